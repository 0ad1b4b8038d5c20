"""The same bits read as each kind of number that a PLC program might mean."""

import struct
from collections.abc import Sequence

from dissectors.core.characters import spell

# How two words make 32 bits: the order of the words, and of the bytes in each. A is the most significant byte.
_ORDERS = {
    "CDAB, low word first": ("<", "<"),
    "ABCD, high word first": (">", ">"),
    "DCBA": ("<", ">"),
    "BADC": (">", "<"),
}


def interpret(words: Sequence[int]) -> dict[str, list[str]]:
    """Neighbouring 16-bit words in every reading, by the reading's name."""
    readings = {
        "unsigned": [str(word) for word in words],
        "signed": [str(signed(word)) for word in words],
        "hex": [f"{word:04X}h" for word in words],
        "binary": [f"{word:019_b}" for word in words],
        "BCD": [str(int(digits)) if (digits := f"{word:x}").isdigit() else "-" for word in words],
    }
    if pairs := len(words) // 2:
        for kind, code in (("uint32", "L"), ("int32", "l"), ("float", "f")):
            for name, (whole, each) in _ORDERS.items():
                numbers = struct.unpack(
                    f"{whole}{pairs}{code}", struct.pack(f"{each}{pairs * 2}H", *words[: pairs * 2])
                )
                readings[f"{kind} {name}"] = [f"{number:.7g}" if code == "f" else str(number) for number in numbers]
    for name, order in (("low", "<"), ("high", ">")):
        readings[f"text, {name} byte first"] = [spell(struct.pack(f"{order}{len(words)}H", *words))]
    return readings


def words_of(values: Sequence[int], bits: int) -> list[int]:
    """Neighbouring points of that many bits as 16-bit words, the first point lowest."""
    if bits >= 16:
        return [value >> shift & 0xFFFF for value in values for shift in range(0, bits, 16)]
    groups = (values[at : at + 16 // bits] for at in range(0, len(values), 16 // bits))
    return [sum(value << place * bits for place, value in enumerate(group)) for group in groups]


def signed(value: int, bits: int = 16) -> int:
    return value - (1 << bits) if value >> (bits - 1) == 1 else value
