"""The control requests with which each family of chips is given its baud rate and framing."""

import struct
from typing import NamedTuple

USUAL_RATES = (
    *(110, 300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200, 230400, 460800, 921600),
    *(31250, 45450, 93750, 187500, 500000, 1500000),  # PROFIBUS
)
RATE_TOLERANCE = 0.02  # a divisor seldom gives the rate that was asked for exactly
FTDI_EIGHTHS = (0, 4, 2, 1, 3, 5, 6, 7)  # the fraction of the divisor, by its code
FTDI_FASTEST = {0.0: 1.0, 1.0: 1.5}  # two divisors that stand for others
SETUP = struct.Struct("<BBHHH")


class Request(NamedTuple):
    kind: int
    number: int
    value: int
    where: int  # wIndex
    length: int


class Setting(NamedTuple):
    chip: str
    interface: int
    rate: int = 0
    framing: str = ""
    escape: int | None = None  # the byte with which a CP210x marks events among its data; 0 for none


def read(request: Request, data: bytes) -> Setting | None:
    """Return what a request sets, if it is a line setting of a known chip."""
    value, where = request.value, request.where
    match request.kind, request.number:
        case (0x21, 0x20) | (0xA1, 0x21) if len(data) == 7:  # set and get; the PL2303 uses them too
            rate, stop, parity, bits = struct.unpack("<IBBB", data)
            return Setting("cdc", where, rate if rate < 1 << 31 else 0, _framing(bits, parity, stop))
        case 0x40, 0x03 if not request.length:
            return _ftdi_rate(value, where)
        case 0x40, 0x04 if framing := _framing(value & 0xFF, value >> 8 & 7, value >> 11 & 7):
            return Setting("ftdi", max((where & 0xFF) - 1, 0), framing=framing)
        case 0x40, 0x9A if value == 0x1312:
            return Setting("ch340", 0, _ch340_rate(where))
        case 0x40, 0x9A if value & 0xFF == 0x18:
            return Setting("ch340", 0, framing=_ch340_framing(where))
        case 0x40, 0xA1 if value & 0xFF == 0x9C:  # the maker's driver sets both as it starts the chip
            return Setting("ch340", 0, _ch340_rate(where), _ch340_framing(value >> 8))
        case (0x40 | 0x41, 0x1E) if len(data) == 4:
            return Setting("cp210x", where, int.from_bytes(data, "little"))
        case 0x41, 0x01 if value:
            return Setting("cp210x", where, _usual(3_686_400 / value))
        case 0x41, 0x03 if framing := _framing(value >> 8, value >> 4 & 15, value & 15):
            return Setting("cp210x", where, framing=framing)
        case 0x41, 0x15:
            return Setting("cp210x", where, escape=value & 0xFF)
    return None


def _framing(bits: int, parity: int, stop: int) -> str:
    if 5 <= bits <= 8 and parity <= 4 and stop <= 2:
        return f"{bits}{'NOEMS'[parity]}{('1', '1.5', '2')[stop]}"
    return ""


def _error(rate: float) -> tuple[float, int]:
    """The nearest usual rate, after how far off it is."""
    return min((abs(rate / usual - 1), usual) for usual in USUAL_RATES)


def _usual(rate: float) -> int:
    error, usual = _error(rate)
    return usual if error <= RATE_TOLERANCE else round(rate)


def _ftdi_rate(value: int, where: int) -> Setting:
    def rate(high: int) -> float:
        divisor = (value & 0x3FFF) + FTDI_EIGHTHS[value >> 14 | (high & 1) << 2] / 8
        return (12_000_000 if high & 2 else 3_000_000) / FTDI_FASTEST.get(divisor, divisor)

    # An index of 1 is the first port on newer chips, but a bit of the divisor on the FT232B and FT232R.
    rates = (rate(0), rate(1)) if where == 1 else (rate(where >> 8),)
    return Setting("ftdi", max((where & 0xFF) - 1, 0), _usual(min(rates, key=_error)))


def _ch340_rate(registers: int) -> int:
    prescaler = 1 << (12 - 3 * (registers & 3) - (registers >> 2 & 1))
    return _usual(48_000_000 / (prescaler * (256 - (registers >> 8))))


def _ch340_framing(register: int) -> str:
    parity = 1 + (register >> 4 & 3) if register & 0x08 else 0
    return _framing(5 + (register & 3), parity, 2 if register & 0x04 else 0)
