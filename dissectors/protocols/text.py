"""Lines of text, as barcode readers, RFID readers and serial printers send them."""

import re

from construct import StreamError

from dissectors.core.body import Body
from dissectors.core.characters import CONTROL_NAMES, spell
from dissectors.core.envelope import Extent, Shape, body_field
from dissectors.core.format import Format, Option, Options, Protocol
from dissectors.core.layout import Field, Fields, Layout, Marker
from dissectors.core.message import Message
from dissectors.core.wire import Rest

_CODES = {name: code for code, name in CONTROL_NAMES.items()} | {r"\F": 12, r"\R": 13, r"\N": 10, r"\T": 9}
_NAME = "|".join(map(re.escape, sorted(_CODES, key=len, reverse=True)))
_TOKEN = re.compile(rf"[ ,+]*<?(?:({_NAME})|(?:0X|\\X)?([0-9A-F]{{2}}))>?", re.IGNORECASE)
_TEXT = Layout(Field("text", Rest(), "What was read or is to be printed.", show=lambda text, _: spell(text, 200)))


def marker_bytes(setting: str) -> bytes:
    """Read `CRLF`, `<STX>`, `0d0a` or `\\r\\n`. Anything else stands for itself, and `none` for no bytes."""
    tokens = list(_TOKEN.finditer(setting))
    if sum(len(token[0]) for token in tokens) == len(setting):
        return bytes(_CODES[token[1].upper()] if token[1] else int(token[2], 16) for token in tokens)
    return b"" if setting.lower() == "none" else setting.encode()


class _Until(Extent):
    def __init__(self, terminator: bytes) -> None:
        super().__init__()
        self.terminator = terminator

    def size(self, data: bytes, start: int, this: Fields) -> int:
        if (end := data.find(self.terminator, start)) < 0:
            raise StreamError
        return end - start


class _TextBody(Body):
    family = "text"

    def unasked(self, shape: Shape, this: Fields, text: str) -> Message:
        line = this["body"]
        framing_left = any(code in line for code in b"\x02\x03\r\n")  # then another header or terminator fits better
        return Message(line, text=spell(line, 200) or "(empty)", layouts=(_TEXT,), doubtful=framing_left)


def _make(options: Options) -> Format:
    header, terminator = marker_bytes(options.get("header", "")), marker_bytes(options["terminator"])
    if not terminator:
        raise ValueError("text needs a terminator, such as -o terminator=CR")
    layout = Layout(
        *[Field("header", Marker(header), "It opens every line.")] * bool(header),
        body_field(_Until(terminator)),
        Field("terminator", Marker(terminator), "It ends every line."),
    )
    return Format([Shape("line", "message", layout, 16)], _TextBody(_TEXT, {}), longest=8192, text=True)


PROTOCOLS = [
    Protocol(
        "text",
        "Text: barcode, RFID, printer",
        _make,
        [
            *({"terminator": end} for end in ("CR", "CRLF", "LF")),
            *({"header": "STX", "terminator": end} for end in ("ETX", "CR", "CRLF", "ETX+CR", "ETX+CRLF")),
        ],
        (
            Option("header", "What opens a line: names such as STX, hex such as 02, other text, or none."),
            Option("terminator", "What ends a line, such as CR, CRLF, ETX or 0d0a."),
        ),
        signature=None,  # any text would do, so it has to be asked for
        confirmed={"all": "the manual only"},
    )
]
