"""The working behind a field's value, in sentences with the frame's own numbers."""

from construct import BytesInteger, Const, Construct, FormatField, Validator

from dissectors.core.characters import hexed, spell
from dissectors.core.checksums import Checksum, Verdict
from dissectors.core.coding import Coding
from dissectors.core.devices import Span
from dissectors.core.layout import Mark
from dissectors.core.wire import Digits

_RADIX_NAMES = {8: "octal", 10: "decimal", 16: "hex"}


def of_field(mark: Mark, wire: Construct, raw: bytes) -> list[str]:
    lines = [_of_wire(wire, raw, mark.value)]
    if mark.field.working:
        try:
            lines.append(mark.field.working(mark.value, mark.this))
        except KeyError:
            lines.append("The frame ends before the fields that give this one its meaning.")
    return [line for line in lines if line]


def _of_wire(wire: Construct, raw: bytes, value: object) -> str:
    while isinstance(wire, Const | Validator):
        wire = wire.subcon
    if not isinstance(value, int):
        readable = raw.isascii() and (isinstance(value, str) or len(raw) == 1 or raw.isalnum())
        return f"In ASCII, {hexed(raw, 16)} is {spell(raw, 16)}." if readable else ""
    if isinstance(wire, Digits):
        read = f"{hexed(raw)} are the ASCII characters {spell(raw)}"
        if wire.order == "little" and len(raw) > 2:
            return f"{read}. The low byte comes first, so {spell(raw)} is {value:0{len(raw)}X}h = {value}."
        result = f"{value:X}h = {value}" if wire.radix == 16 else str(value)
        return f"{read}, read as {_RADIX_NAMES[wire.radix]} digits: {result}."
    if not isinstance(wire, FormatField | BytesInteger):
        return ""
    if len(raw) == 1:
        return f"One byte: {hexed(raw)}h = {value}."
    low_first = wire.swapped if isinstance(wire, BytesInteger) else wire.fmtstr[0] == "<"
    first = "low" if low_first else "high"
    return f"The {first} byte comes first, so {hexed(raw)} is {value:0{2 * len(raw)}X}h = {value}."


def of_item(coding: Coding, span: Span, index: int, raw: bytes, item: int) -> list[str]:
    if span.width > 1:
        lines = [_of_wire(coding.number(span.width // 8), raw, item)]
        if span.width == span.device.bits and item >> span.width - 1:
            lines.append(f"Taken as signed, that is {item} - {1 << span.width} = {item - (1 << span.width)}.")
        return lines
    if coding.bits == "character":
        return [f"Each point is one character, 0 or 1: {hexed(raw)} is {spell(raw)}."]
    if coding.bits == "nibble":
        half = "low" if index % 2 else "high"
        return [f"A byte holds two points, the first in its high digit. The {half} digit of {hexed(raw)}h is {item}."]
    byte = int(raw, 16) if coding.ascii else raw[0]
    return of_point(byte, 8, index % 8, 1)


def of_point(item: int, width: int, place: int, bits: int) -> list[str]:
    shift = place * bits
    value = item >> shift & (1 << bits) - 1
    if bits > 1:
        return [f"The lower device is the low word: bits {shift}-{shift + bits - 1} of {item:08X}h are {value}."]
    return [
        f"The lowest device is in bit 0, at the right. {item:0{width // 4}X}h is {item:0{width}b} in binary, "
        f"and its bit {shift} is {value}."
    ]


def of_checksum(algorithm: Checksum, covered: bytes, verdict: Verdict) -> list[str]:
    lines = algorithm.working(covered)
    if algorithm.ascii:
        lines.append(f"It is sent as the characters {verdict.expected}: {hexed(verdict.expected.encode())}.")
    return [*lines, f"The frame has {verdict.found}, which is {'right' if verdict.ok else 'wrong'}."]
