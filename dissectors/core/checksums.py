"""Sums, LRC and CRC: their values, their bytes on the wire, and their working."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

_STEPS_SHOWN = 24


class Verdict(NamedTuple):
    """A frame's checksum. `found` and `expected` are hex digits in wire order; `start:end` are the bytes covered."""

    ok: bool
    found: str
    expected: str
    start: int
    end: int


@dataclass(frozen=True)
class Checksum:
    """`compute` gives the check bytes in wire order. With `ascii` each of them is sent as two hex digits."""

    name: str
    compute: Callable[[bytes], bytes]
    working: Callable[[bytes], list[str]] = lambda _: []
    ascii: bool = False

    @property
    def bits(self) -> int:
        return 8 * len(self.compute(b""))

    @property
    def size(self) -> int:
        return self.bits // 8 << self.ascii

    def wire(self, covered: bytes) -> bytes:
        value = self.compute(covered)
        return value.hex().upper().encode() if self.ascii else value


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


@lru_cache(4096)  # polling repeats itself, and so does the search for a frame
def crc16(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def _pairs(digits: bytes) -> bytes:
    """The bytes that hex digits stand for. Damaged digits stand for nothing, which fails the check."""
    try:
        return bytes.fromhex(digits.decode("ascii"))
    except ValueError:
        return b""


def _addition(data: bytes) -> str:
    terms = [f"{byte:02X}" for byte in data[:_STEPS_SHOWN]] + ["..."] * (len(data) > _STEPS_SHOWN)
    return f"Add the {len(data)} covered bytes: {' + '.join(terms)} = {sum(data):X}h."


def _sum_working(data: bytes) -> list[str]:
    return [_addition(data), f"Keep the low byte: {sum(data) & 0xFF:02X}h."]


def _lrc_working(digits: bytes) -> list[str]:
    data = _pairs(digits)
    low = sum(data) & 0xFF
    return [
        "Take each pair of hex digits as one byte.",
        _addition(data),
        f"Negate the low byte: 100h - {low:02X}h leaves {-low & 0xFF:02X}h.",
    ]


def _crc_working(data: bytes) -> list[str]:
    lines = ["Start with FFFFh. XOR in each byte, then 8 times: shift right, and XOR A001h if a 1 fell out."]
    crc = 0xFFFF
    for byte in data[:_STEPS_SHOWN]:
        mixed, before = crc ^ byte, crc
        crc = _crc_of_byte(mixed)
        lines.append(f"{before:04X} XOR {byte:02X} = {mixed:04X}, after 8 shifts {crc:04X}")
    if len(data) > _STEPS_SHOWN:
        lines.append(f"... and so on for {len(data) - _STEPS_SHOWN} more bytes.")
    crc = crc16(data)
    return [*lines, f"The CRC is {crc:04X}h, sent low byte first: {crc & 0xFF:02X} {crc >> 8:02X}."]


SUM = Checksum("Sum", lambda data: bytes([sum(data) & 0xFF]), _sum_working)
ASCII_SUM = Checksum("Sum", SUM.compute, _sum_working, ascii=True)
XOR = Checksum("XOR", lambda data: bytes([reduce(xor, data, 0)]), lambda _: ["XOR all the covered bytes together."])
LRC = Checksum("LRC", lambda digits: bytes([-sum(_pairs(digits)) & 0xFF]), _lrc_working, ascii=True)
CRC16 = Checksum("CRC", lambda data: crc16(data).to_bytes(2, "little"), _crc_working)
