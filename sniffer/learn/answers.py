"""Whether what a student typed is the answer, in any reasonable notation."""

import re
from decimal import Decimal

from sniffer.files.logs.lines import normalized
from sniffer.learn.words import integer

MAX_ANSWER = 500  # characters in an answer or a choice

_BYTES = re.compile(r"[0-9a-f]{2}( [0-9a-f]{2})+")
_FRACTION = re.compile(r"[-+]?(?<!\d)\d+[.,]\d+")
_ADDRESS = re.compile(r"(?<!\d)\d+\.\d+\.\d+\.\d+")
_DEVICE = re.compile(r"([a-z]+) ?0*(\d[0-9a-f]*+)")
_NUMBER_WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_THOUSANDS = re.compile(r"(?<=\d)[, '_](?=\d{3}\b)")


def matches(typed: str, answer: str) -> bool:
    """How `answer` is written says what it is: bytes `C4 0B`, a number `123` or `7Bh`, a device `D123`, or words."""
    if len(typed) > 2 * MAX_ANSWER:  # room for another notation
        return False
    typed, answer = _plain(typed), _plain(answer)
    if _BYTES.fullmatch(answer):
        parts = re.split(r"(?:0x|\\x|h\b|[\s,:-])+", typed)
        return "".join(part.zfill(2) for part in parts if part) == answer.replace(" ", "")
    if _ADDRESS.fullmatch(answer):
        return _ADDRESS.findall(typed) == [answer]
    if (number := integer(answer)) is not None and answer[0] != "k":
        return number in _readings(typed, in_hex=not answer.lstrip("+-").isdigit())
    if _FRACTION.fullmatch(answer):
        found = _FRACTION.findall(typed)
        return len(found) == 1 and Decimal(found[0].replace(",", ".")) == Decimal(answer.replace(",", "."))
    if (device := _DEVICE.fullmatch(answer)) and (given := _DEVICE.fullmatch(typed)):
        return device.groups() == given.groups()
    return _squeezed(typed) == _squeezed(answer)


def _plain(text: str) -> str:
    text = normalized(text).casefold().replace("−", "-")
    return " ".join(text.strip(" .!\"'`<>").split())


def _squeezed(text: str) -> str:
    return re.sub(r"\band\b|[\W_]", "", text) or text


def _readings(typed: str, in_hex: bool) -> set[int | None]:
    """What may be meant by the one number in a text such as `4 bytes`. Bare digits may be hex if the answer is."""
    typed = re.sub(r"(?<=[0-9a-f]) (h|hex)\b", "h", _THOUSANDS.sub("", typed.rpartition("=")[2]))
    words = re.split(r"[\s#]+|(?<=\d)(?=m?s\b)", typed.strip())
    numbers = [word for word in words if word in _NUMBER_WORDS or re.search(r"\d", word) or len(words) == 1]
    if len(numbers) != 1:
        return set()
    word = numbers[0]
    if word in _NUMBER_WORDS:
        return {_NUMBER_WORDS.index(word)}
    return {integer(word), integer(word + "h") if in_hex or not word.isdigit() else None}
