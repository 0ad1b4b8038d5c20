"""A GOT's virtual devices: their addresses in each family of formats, and those with a fixed purpose."""

from dissectors.core.address_map import HALF_WORD, UNMAPPED, AddressMap, Area
from dissectors.core.devices import Device
from dissectors.core.message import Message

D, R = Device("D", title="data register"), Device("R", title="file register")
L, M = Device("L", 1, title="latch relay"), Device("M", 1, title="internal relay")
SD, SM = Device("SD", title="special register"), Device("SM", 1, title="special relay")
POINTS = {"D": 4096, "R": 4096, "L": 2048, "M": 2048, "SD": 16, "SM": 64}

_BY_WORD = [Area(0, 0x0FFF, D), Area(0x1000, 0x1FFF, R), Area(0x2000, 0x207F, L), Area(0x2080, 0x20FF, M),
            Area(0x2100, 0x210F, SD), Area(0x2110, 0x2113, SM)]  # fmt: skip
A900_MAP = AddressMap(16, _BY_WORD, radix=10)
MEMORY_LINK_MAP = AddressMap(16, _BY_WORD)
F900_MAP = AddressMap(
    8,
    [Area(0, 0x1FFF, R), Area(0x2000, 0x20FF, M), Area(0x2100, 0x211F, SD), Area(0x2200, 0x2207, SM),
     Area(0x3000, 0x300D, SD, 3), Area(0x8000, 0x9FFF, D), Area(0xA000, 0xA0FF, L)],
)  # fmt: skip

_CLOCK = ("year", "month", "day", "hour", "minute", "second")
_PURPOSES = {
    "D3": "error status: bits 4-6 are serial errors, bit 7 is DTR off",
    **{f"D{4 + step}": f"the clock's {part}, in BCD" for step, part in enumerate((*_CLOCK, "weekday"))},
    **{f"SD{3 + step}": f"the clock's {part}" for step, part in enumerate((*_CLOCK[::-1], "weekday"))},
    **{f"SM{n}": f"sends interrupt {0x50 + 2 * n:02X}h on turning on, {0x51 + 2 * n:02X}h off" for n in range(50)},
    **dict.fromkeys(("D13", "D14"), "interrupt output"),
    **dict.fromkeys(("SD0", "SD1"), "half of the 100 ms counter"),
    "D2035": "seconds counter",
    "SM50": "1 s clock",
    "SM51": "2 s clock",
    "SM52": "inhibits interrupts",
}
_LINE_ERRORS = {1: "parity", 2: "framing", 3: "overrun", 4: "no terminator before the buffer filled"}
_LAST_ERROR = {
    0: "none",
    **_LINE_ERRORS,
    5: "unsupported command",
    6: "bad clock value",
    **{100 + code: f"{name}, at another panel in the chain" for code, name in _LINE_ERRORS.items()},
    105: "timeout, or no such station",
    106: "the RS-232 port is taken",
    107: "bad clock value, at another panel in the chain",
}


def describe_special(point: str, value: int) -> str:
    return f"last error: {_LAST_ERROR.get(value, 'unknown')}" if point == "SD2" else _PURPOSES.get(point, "")


def review_got_range(message: Message) -> None:
    """For requests that name their devices, as MC frames do."""
    for span in message.spans:
        name = span.device.name
        if name and span.start + span.points > POINTS.get(name, 0):
            have = f"{name}0-{name}{POINTS[name] - 1}" if name in POINTS else ", ".join(POINTS)
            message.note("out-of-range", f"it names {span}; a GOT has {have}")
            return


def review_got_addresses(message: Message, batch: bool) -> None:
    """For requests that give addresses. A `batch` must stay within one device."""
    devices = {span.device for span in message.spans}
    message.doubtful |= HALF_WORD in devices
    if UNMAPPED in devices:
        message.note("out-of-range", "it names addresses at which a GOT has no device")
    elif batch and len(devices - {HALF_WORD}) > 1:
        message.note("out-of-range", "its range crosses from one device into the next, which a GOT refuses")
