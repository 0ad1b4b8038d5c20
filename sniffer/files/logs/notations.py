"""Ways of writing bytes that announce themselves: b'..', <Buffer ..>, <STX>, :0103 and 3E ASCII."""

import re
from typing import NamedTuple

from sniffer.files.logs.labels import direction_of, is_only_label, words_of
from sniffer.files.logs.log import Doubt


class Found(NamedTuple):
    label: str  # what stands before the bytes
    data: bytes
    remark: str = ""  # what stands after them
    caution: str = ""


CONTROL_NAMES = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC"
CONTROLS = {name: code for code, name in enumerate(f"{CONTROL_NAMES} FS GS RS US SP".split())}
CONTROLS |= {"TAB": 9, "CL": 12, "NACK": 0x15, "DEL": 0x7F}
# [FF] and <FF> are a byte far more often than a form feed, and [CAN] and [US] are tags.
_NAMES = "|".join(name for name in CONTROLS if name != "FF")
CONTROL = re.compile(
    rf"<({_NAMES}|(?:0x)?[0-9A-F]{{2}}h?)>|[\[{{](STX|ETX|EOT|ENQ|ACK|NAK|DLE|CR|LF)[\]}}]|([␀-␠])",
    re.IGNORECASE | re.ASCII,
)
BARE_CONTROL = re.compile(r"(?<![<\[{\w])(STX|ETX|ENQ|ACK|NAK|CR|LF)(?![>\]}\w])")
BARE_FRAME = re.compile(r"(?:^|[:>< ] ?)(?:STX|ENQ)(?: [0-9A-Z*]++){2,}+\s*$")
OPENERS = b"\x01\x02\x04\x05\x06\x0c\x10\x15\x1b"
LEADING_LABEL = re.compile(r"[\s\[\]]*+(?:[^:<>]{0,40}?(?:: |:(?=:)|\] ?-? ?|> )|[<>] ?|[TR][Xx][: ])?\s*")
TEXT_REMARK = re.compile(r"\s(?:[#;(]|//|<-|--|(?![a-f]+\b)[A-Z]?[a-z]{2}|[^\0-\x7f])")
PROSE = re.compile(r"[g-z]|\b(?![A-F]+\b)(?!FF[A-Z]{2}\b)[A-Z]{3,}\b|[^\w\s*:]")
HEX_OF_DIGITS = re.compile(r"(?:\s*+(?:3\d|4[1-6])\b){4,}+\s*")

LITERAL = re.compile(r"""(?<![\w\\])b(?:'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)")""")
ESCAPES = re.compile(r"""["']?(\\x[0-9A-Fa-f]{2}(?:[^'"\\]|\\.)*+)""")
ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{2})|([0-3]?[0-7]{1,2})|(.))")
ESCAPED = dict(zip("abtnvfr\\'\"", "\a\b\t\n\v\f\r\\'\"", strict=True))
BRACED = re.compile(r"\{([0-9A-Fa-f]{2})\}")
CARET = re.compile(r"(M-)?\^([@-_?])|M-([ -~])")
CARET_START = re.compile(r"\^[@ABEFPU]")  # not ^C and ^D, which a terminal shows when they are typed
BUFFER = re.compile(r"<Buffer((?: [0-9a-f]{2})++)( \.\.\. ?(?:\d+ more bytes?)?)? ?>")
MODBUS_ASCII = re.compile(r"(?<![\w\])])(:[0-9A-Fa-f]{6,}+)(?:\\r\\n)?(?![\w:])")
MC_ASCII = re.compile(r"(?:[5D]000|[5D]400[0-9A-F]{4}0000)[0-9A-F]{4}(?P<unit>[0-9A-F]{4})[0-9A-F]{2}([0-9A-F]{4})")
MC_START = re.compile(r"(?<!\w)(?<![0-9A-F]{2} )[5D][04]00")


def is_mc_ascii(text: str) -> bool:
    """Tell the characters of a 3E or 4E ASCII frame from the hex of a binary one, whose numbers are low byte first."""
    if not (header := MC_ASCII.match(text)):
        return False
    end = header.end() + int(header[2], 16)
    ends_well = end > header.end() and (end == len(text) or MC_ASCII.match(text, end))
    return header["unit"][:3] in ("03D", "03E", "03F") or bool(ends_well)


def python_bytes(line: str) -> Found | None:
    if not (literal := LITERAL.search(line) if "b'" in line or 'b"' in line else ESCAPES.search(line)):
        return None
    text = ESCAPE.sub(_unescape, (literal[1] or "") if literal.lastindex == 1 else literal[2])
    label = line[: literal.start()].removesuffix("bytearray(")
    return Found(label, _bytes(text), line[literal.end() :])


def _unescape(escape: re.Match[str]) -> str:
    if escape[3] is None:
        return chr(int(escape[1], 16) if escape[1] else int(escape[2], 8))
    if escape[3] not in ESCAPED:
        raise Doubt(f"{escape[0]!r} is not a whole escape sequence")
    return ESCAPED[escape[3]]


def node_buffer(line: str) -> Found | None:
    if not (buffer := BUFFER.search(line)):
        return None
    caution = "Node printed only the start of this buffer; log it with toString('hex')" if buffer[2] else ""
    return Found(line[: buffer.start()], bytes.fromhex(buffer[1]), caution=caution)


def braced(line: str) -> Found | None:
    """Read {01}{03}*, as Hercules writes it: printable characters stand for themselves."""
    if not (first := BRACED.search(line)) or not (parts := _split(line, first.start(), BRACED)):
        return None
    label, text, remark = parts
    if not BRACED.sub("", text).strip(" ,") and not re.search(r"\}\{", text):
        text = re.sub("[ ,]", "", text)
    return Found(label, _bytes(BRACED.sub(lambda byte: chr(int(byte[1], 16)), text)), remark)


def carets(line: str) -> Found | None:
    """Read ^B010F604^C74, as `cat -v` and editors show it."""
    if not (first := CARET_START.search(line)) or not (parts := _split(line, first.start(), CARET)):
        return None
    label, text, remark = parts
    return Found(label, _bytes(CARET.sub(_uncaret, text)), remark) if CARET.match(text) else None


def _uncaret(mark: re.Match[str]) -> str:
    return chr(ord(mark[3]) + 0x80 if mark[3] else (ord(mark[2]) ^ 0x40) + (0x80 if mark[1] else 0))


def _split(line: str, first: int, marks: re.Pattern[str]) -> tuple[str, str, str] | None:
    """Return the label, the frame and the remark of a line whose first mark is at `first`."""
    label = line[:first]
    if not (label[-1:] in " \t:=<>]" and (is_only_label(label) or label.rstrip().endswith((":", "=")))):
        if " " in label.strip():
            return None  # a sentence
        label = ""
    remark = TEXT_REMARK.search(line, max(mark.end() for mark in marks.finditer(line)))
    end = remark.start() if remark else len(line)
    return label, line[len(label) : end].strip(), line[end:]


def named_controls(line: str) -> Found | None:
    """Read <STX>0 10F6 04<ETX>74. Spaces separate the fields of a frame, but belong to words of plain text."""
    if BARE_FRAME.search(line, 0, 1000):
        line = BARE_CONTROL.sub(r"<\1>", line)
    if not (marks := list(CONTROL.finditer(line))):
        return None
    if _control(marks[0]) in OPENERS:
        start = marks[0].start()
    else:
        label = LEADING_LABEL.match(line[: marks[0].start()])
        start = label.end() if label and (direction_of(label[0]) or not words_of(label[0])) else 0
    label_text = line[:start]
    if not (is_only_label(label_text) or label_text.rstrip().endswith((":", "="))):
        return None  # a sentence about <STX>
    remark = TEXT_REMARK.search(line, marks[-1].end())
    end = remark.start() if remark else len(line)
    text = line[start:end].strip()
    between = CONTROL.sub(" ", text)
    if HEX_OF_DIGITS.fullmatch(between):  # <STX> 30 31 30 46 <ETX>
        data = bytes.fromhex(CONTROL.sub(lambda mark: f" {_control(mark):02x} ", text))
    else:
        data = spell(text if PROSE.search(between) else "".join(text.split()))
    return Found(label_text, data, line[end:])


def spell(text: str) -> bytes:
    """Return the characters of a text, with <STX> and the like as the bytes that they name."""
    return _bytes(CONTROL.sub(lambda mark: chr(_control(mark)), text))


def _control(mark: re.Match[str]) -> int:
    if mark[3]:
        return ord(mark[3]) - ord("␀")
    name = (mark[1] or mark[2]).upper()
    return CONTROLS[name] if name in CONTROLS and name != "FF" else int(name.removesuffix("H"), 16)


def _bytes(text: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise Doubt(f"{text[error.start]!r} is not a single byte") from None


def modbus_ascii(line: str) -> Found | None:
    if not (frame := MODBUS_ASCII.search(line)):
        return None
    label, digits = line[: frame.start()], frame[1][1:]
    # In "TX :0103.." the colon may end the label instead. The frame's own checksum settles it.
    if words_of(label) and ":" not in label and (len(digits) % 2 or sum(bytes.fromhex(digits)) % 256):
        return None
    return Found(label, frame[1].encode() + b"\r\n", line[frame.end() :])


def mc_ascii(line: str) -> Found | None:
    if not (start := MC_START.search(line, 0, 200)):
        return None
    remark = TEXT_REMARK.search(line, start.end())
    text = line[start.start() : remark.start() if remark else None].rstrip("\"' \t")
    if not MC_ASCII.match(text):  # with spaces between the fields
        text = "".join(text.split())
    return Found(line[: start.start()], _bytes(text)) if is_mc_ascii(text) else None


NOTATIONS = (python_bytes, node_buffer, named_controls, braced, carets, modbus_ascii, mc_ascii)
