"""Interrupts: the 1, 2 or 4 raw bytes that a GOT sends unasked."""

import re
from collections.abc import Callable

from construct import Construct

from dissectors.core.characters import hexed
from dissectors.core.envelope import Shape
from dissectors.core.format import Option, Options
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.wire import Rest

INTERRUPT = Option(
    "interrupt", "The bytes in an interrupt, as set on the panel. Without it they are guessed.", ("1", "2", "4")
)

_EVENTS = {
    0x20: "the screen changed",
    0x21: "numeric or text entry is done",
    0x22: "a recipe transfer is done",
    0x23: "a barcode or RFID tag was read",
    **{0x50 + step: f"SM{step // 2} turned {'off' if step % 2 else 'on'}" for step in range(100)},
}
_LONGEST_BURST = 64
_FRAME_REMAINS = re.compile(rb"\x03[0-9A-F]{2}\Z|[0-9A-F]{2}\r\n?\Z|[0-9A-F]{5}")


def explain(data: bytes) -> str:
    """What an interrupt says. Any of them can also be a value that the screen wrote to D13."""
    number = int.from_bytes(data, "big")
    written = {
        1: f"D13's low byte is {number:02X}h",
        2: f"D13={number} ({number:04X}h)",
        4: f"D14={number >> 16:04X}h D13={number & 0xFFFF:04X}h",
    }.get(len(data), "not a size that a GOT sends")
    return f"{_EVENTS[number]}, or {written}" if number in _EVENTS else written


def interrupt_field(wire: Construct) -> Field:
    doc = "Sent unasked when the screen writes to D13 and D14, or switches one of SM0 to SM49."
    return Field("interrupt", wire, doc, show=lambda data, _: f"{hexed(data)} ({explain(data)})")


def says(this: Fields) -> str:
    return f"Interrupt {hexed(this['interrupt'])}: {explain(this['interrupt'])}"


BARE_INTERRUPT = Shape(
    "interrupt",
    "interrupt",
    Layout(interrupt_field(Rest())),
    says=says,
    bare=True,
    doubtful=lambda this: int.from_bytes(this["interrupt"], "big") not in _EVENTS,
)


def sizer(options: Options) -> Callable[[bytes], int]:
    """A Format's `interrupt_size`."""
    declared = int(options.get("interrupt", 0))

    def size(leftover: bytes) -> int:
        if len(leftover) > _LONGEST_BURST or (len(leftover) != declared and _FRAME_REMAINS.search(leftover)):
            return 0
        if declared:
            return 0 if len(leftover) % declared else declared
        events = sum(byte in _EVENTS for byte in leftover)
        if len(leftover) in (1, 2, 4) and events < len(leftover):
            return len(leftover)
        return int(len(leftover) == 3 or 3 * events >= 2 * len(leftover) or (events > 1 and len(leftover) < 8))

    return size
