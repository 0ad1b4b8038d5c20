"""Where the bytes of a line end and a remark begins, when the remark looks like hex: "add 10", "(D100)"."""

import re
from contextlib import suppress
from itertools import pairwise

from dissectors.core.checksums import crc16
from sniffer.files.logs.log import quote

Number = re.Match[str]  # its groups are the prefix, the digits and the suffix

LONGEST = 5  # words of a remark that can all look like hex
_PAIR = "[0-9A-Fa-f]{2}"
TWO_PAIRS = re.compile(rf"\b{_PAIR} {_PAIR}\b")
PAIRS = re.compile(rf"\b{_PAIR}(?: {_PAIR}\b)*+")
FIRST_FIELD = re.compile(rf"\b{_PAIR} (?:\([^()]{{1,40}}\) )?{_PAIR}\b|^ *+{_PAIR}(?= \()")
BRACKETS = re.compile(r"\[([^\[\]]{1,200})\]|\(([^()]{1,200})\)")
CHECKSUM = re.compile(
    rf"(?<=\b{_PAIR} {_PAIR})[ ,;|+]{{1,8}}\(?(?i:CRC(?:-?16)?|LRC|BCC|FCS|(?:check)?sum)[:= ]{{1,3}}"
    rf"(?:0x)?({_PAIR}(?: ?{_PAIR})?)\b\)?"
)
COLUMN_GAP = re.compile(r"\t| {2}| - |[;|]")
DEVICE = re.compile(r"[BCDF]\d{2,5}")
WORD = re.compile(rf"[1-9]\d{{0,7}}|(?![A-F]{{2}}$)[A-Fa-f]{{1,8}}|{DEVICE.pattern}|[BCDF]\d|[1-4][CE]")
# What makes the number before it a part of the remark.
COUNTED = re.compile(
    r" (?:(?:time|byte|word|bit|reg|register|coil|point|value|device|char|character|retrie|trie|cycle|sec|second)s?"
    r"|[mμu]?s|x|rpm|hz|mm|bar|deg|degrees|percent|(?:and|or|to|of) \d+)\b| ?[%°]",
    re.IGNORECASE,
)


def is_frame(digits: str) -> bool:
    """Modbus RTU has no end mark, so its CRC is the one witness of where its bytes end."""
    with suppress(ValueError):
        return crc16(bytes.fromhex(digits)) == 0
    return False


def without_brackets(line: str) -> str:
    """Open the brackets of "00 02 [C4 0B]", and drop those of "64 00 00 (D100) A8". A length in front stays."""
    if not (first := FIRST_FIELD.search(line)):
        return line
    at = max(first.start() - 1, 0)
    return line[:at] + BRACKETS.sub(lambda found: _opened(found, line[first.start() : first.start() + 800]), line[at:])


def _opened(found: re.Match[str], start: str) -> str:
    text = (found[1] or found[2]).strip()
    if re.fullmatch(rf"(?:{_PAIR} ?)++", text):
        is_wording = DEVICE.fullmatch(text) or re.fullmatch(r"[A-Fa-f][a-f]{3,}", text) or (found[2] and text.isdigit())
        before = PAIRS.match(start) if found.start() < 800 else None
        if before and is_frame(before[0]) and not found.string[found.end() : found.end() + 3].strip():
            return found[0].replace(" ", "_")  # values after a whole frame
        if not is_wording or (before and is_frame(before[0] + text)):
            return text
    follows = re.match(rf" +{_PAIR}(?: {_PAIR}\b| ?[(\[]|\s*$)", found.string[found.end() : found.end() + 20])
    return "" if follows else found[0]


def with_checksum(line: str) -> tuple[str, str]:
    """Join "00 02 CRC: C4 0B", unless it only comments on the bytes. Return a caution too."""
    if not (found := CHECKSUM.search(line)):
        return line, ""
    before, after = line[: found.start()], line[found.end() :]
    digits, checksum = PAIRS.findall(before)[-1], bytes.fromhex(found[1])
    orders = checksum, checksum[::-1]  # as one number, a CRC is printed high byte first
    if is_frame(digits) or bytes.fromhex(digits).endswith(orders):
        return before, ""
    if right := [order for order in orders if is_frame(digits + order.hex())]:
        return f"{before} {right[0].hex(' ')}{after}", ""
    return f"{before} {checksum.hex(' ')}{after}", f"{quote(found[0].strip())} was taken for the end of the frame"


def gaps_of(numbers: list[Number]) -> list[str]:
    return [before.string[before.end() : after.start()] for before, after in pairwise(numbers)]


def without_remark(numbers: list[Number]) -> tuple[list[Number], str]:
    """Drop what a run took from a text column, or from a remark. Return a caution if that could be bytes."""
    line, gaps = numbers[0].string, gaps_of(numbers)
    words_follow = bool(re.match(r"\s*[^\W\d_]| ?[%°]", line[numbers[-1].end() :]))
    counts = range(max(len(numbers) - LONGEST, 2), len(numbers))
    for count in reversed(counts):
        is_set_off = COLUMN_GAP.search(gaps[count - 1]) and gaps[count - 1] not in gaps[: count - 1]
        if is_set_off and (words_follow or _is_text_column(numbers[:count], line[numbers[count].start() :].strip())):
            return numbers[:count], ""
    texts = [number[0] for number in numbers]
    width = len(texts[0])
    cuts = [count for count in counts if all(map(WORD.fullmatch, texts[count:]))]
    if not cuts or width < 2 or len(texts[1]) != width:
        return numbers, ""
    if not words_follow and all(len(text) == width for text in texts[cuts[0] :]):
        return numbers, ""
    framed = (count for count in (len(texts), *cuts) if is_frame("".join(number[2] for number in numbers[:count])))
    if (count := next(framed, 0)) > 3:
        could_be_byte = count < len(texts) and len(texts[count]) == width and not texts[count].islower()
        return _cut(numbers, count, could_be_byte and not COUNTED.match(line, numbers[count].end()))
    for count in cuts:
        text, body = texts[count], "".join(texts[:count])
        is_word = text.isalpha() and not text.isupper()
        is_phrase = is_word and len("".join(texts[count:])) > 2  # a lone "b" is half a byte
        if len(text) != width and (words_follow or (is_phrase and len(text) % 2)):
            return _cut(numbers, count, doubtful=False)
        if is_word and body == body.upper() and (words_follow or len(text) > width):
            return _cut(numbers, count, doubtful=not (words_follow and body.isupper()))
        is_device = DEVICE.fullmatch(text) and len(body) == 2 * count > 6 and count == len(texts) - 1
        is_counted = text.isdigit() and COUNTED.match(line, numbers[count].end())
        if is_device or is_counted or (words_follow and text == "be"):
            return _cut(numbers, count, doubtful=True)
    return numbers, ""


def _cut(numbers: list[Number], count: int, doubtful: bool) -> tuple[list[Number], str]:
    return numbers[:count], f"{quote(numbers[count][0])} was read as a remark, not as bytes" if doubtful else ""


def _is_text_column(numbers: list[Number], rest: str) -> bool:
    shown = "".join(chr(int(number[2], 16)) for number in numbers if len(number[2]) == 2)
    return len(shown) == len(rest) and all(b in (a, ".") for a, b in zip(shown, rest, strict=True))
