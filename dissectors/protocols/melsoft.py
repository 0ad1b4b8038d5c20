"""MELSOFT: how GX Works and a GOT talk to a PLC. No specification is public, so only the framing is decoded."""

from collections.abc import Hashable

from construct import Bytes, Int8ub, Int16ub, Int16ul, OneOf, Rebuild

from dissectors.core.body import Body, Command, command_names
from dissectors.core.characters import counted, spell
from dissectors.core.envelope import Counted, Extent, Kind, Shape, body_field
from dissectors.core.format import Format, Options, Protocol
from dissectors.core.layout import Field, Fields, Layout, Marker
from dissectors.core.wire import Octets, Rest, in_hex

_REPLY_BIT = 0x80
_LONGEST = 16_384


def _unexplained(name: str, wire: object) -> Field:
    return Field(name, wire, "No public source explains these bytes, so they stay raw.", label="Unexplained")


_DATA = Layout(_unexplained("data", Rest()))


def _says(this: Fields) -> str:
    return f"Command {this['command']:04X}h, {counted(len(this['data']), 'byte')} not explained"


class _Commands(Body):
    family = "melsoft"

    def __init__(self) -> None:
        model = Layout(
            _unexplained("before_model", Bytes(3)),
            Field("model", Bytes(16), "The CPU's model name, padded with spaces."),
            Field("model_code", Int16ul, "The model's number.", show=in_hex(4)),
        )
        read_model = Command(
            "Read CPU model",
            "other",
            _DATA,
            model + _DATA,
            answers=lambda this: "CPU " + spell(this["model"].rstrip(b" \0")),
        )
        commands = {
            0x0101: read_model,
            0x0121: read_model,
            None: Command(
                "Not explained", "other", _DATA, _DATA, says=_says, answers=lambda this: f"Reply: {_says(this)}"
            ),
        }
        opening = Layout(
            Field("inner_header", Int8ub, "1Ch in a request, 9Ch in a reply.", show=in_hex(2), default=0x1C),
            _unexplained("inner_flags", Int8ub),
            Field("command_offset", Int8ub, "How far from this byte the command lies, as inferred from captures."),
            _unexplained("before_command", Octets(lambda this: this["command_offset"] - 1)),
            Field("command", Int16ub, "The command's number, high byte first.", show=command_names(commands, 4)),
            Field("sequence", Int8ub, "A counter that the reply repeats, as inferred from captures."),
        )
        super().__init__(opening, commands)
        self.reply_opening = opening

    def key(self, this: Fields) -> Hashable:
        return this["command"] if this["command"] in self.commands else None

    def answers(self, reply: Fields, request: Fields) -> bool:
        return all(request.get(name, reply[name]) == reply[name] for name in ("command", "sequence"))


def _make(_: Options) -> Format:
    def frame(kind: Kind, marker: int) -> Shape:
        layout = Layout(
            Field("marker", Marker(bytes([marker])), "57h opens a request, D7h a reply."),
            _unexplained("variant", OneOf(Int8ub, range(4))),
            _unexplained("counter", Int8ub),
            Field("constant", Marker(b"\x00\x00\x11\x11"), "The same in every capture seen."),
            Field("route", Bytes(12), "Probably the route to the CPU. No public source explains it."),
            Field("length", Rebuild(Int16ul, lambda this: len(this.body)), "The number of bytes after this field."),
            body_field(Counted(lambda this: this["length"] if this["length"] < _LONGEST else -1)),
        )
        return Shape(kind, kind, layout, 48)

    kind = Layout(Field("command", Int8ub, "The kind of greeting; the answer repeats it.", show=in_hex(2)))
    hello = Command(
        "Greeting", reply=_DATA, says="Greeting {command:02X}h", answers="Answer to greeting {command:02X}h"
    )
    greetings = Body(kind, dict.fromkeys(range(256), hello))
    greetings.reply_opening = kind

    def greeting(kind: Kind, marker: int, size: Extent) -> Shape:
        opening = Field("marker", Marker(bytes([marker, 0, 0])), "5Ah opens a greeting, DAh its answer.")
        return Shape(f"greeting {kind}", kind, Layout(opening, body_field(size)), 32, body=greetings)

    shapes = [
        frame("request", 0x57),
        frame("response", 0x57 | _REPLY_BIT),
        greeting("request", 0x5A, Counted(lambda _: 1)),
        greeting("response", 0x5A | _REPLY_BIT, _GreetingAnswer()),
        greeting("response", 0x5A | _REPLY_BIT, Counted(lambda _: 1)),
    ]
    return Format(shapes, _Commands(), _LONGEST, shared=True, many_replies=True)


class _GreetingAnswer(Extent):
    """It has no length field. These are the two sizes seen."""

    def size(self, data: bytes, start: int, this: Fields) -> int:
        return 25 if data[start : start + 1] == b"\xff" else 11


PROTOCOLS = [
    Protocol(
        "melsoft",
        "MELSOFT (engineering tool or GOT)",
        _make,
        signature=rb"[\x57\xd7]..\0\0\x11\x11|[\x5a\xda]\0\0",
        confirmed={"framing, pairing, CPU model": "a real recording", "the meaning of other fields": "inference"},
    )
]
