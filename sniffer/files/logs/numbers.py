"""Find a run of numbers among the words of a line, and read it as bytes only where that is safe."""

import re
from itertools import pairwise

from sniffer.files.logs.labels import direction_of, is_only_label, words_of
from sniffer.files.logs.log import Doubt, quote
from sniffer.files.logs.notations import Found

Number = re.Match[str]  # its groups are the prefix, the digits and the suffix

# 01, 0103, 0x1, $01, H01, &H01, 16#01 or 01h; not part of a word, a decimal fraction or a path.
_PREFIX = r"0[xX]|\$|&[hH]|16#|H(?=[0-9A-F]{2})"
_NUMBER = rf"(?:{_PREFIX})?[0-9A-Fa-f]++[hH]?(?![0-9A-Za-z_/=]|\.\d|:\s)"
_GAP = r"""(?:["']?[ \t]*+[,;|][ \t]*+["']?|[ \t]++(?:- )?|[-:])"""
RUN = re.compile(rf"(?<![0-9A-Za-z_#/])(?<!\d\.){_NUMBER}(?:{_GAP}{_NUMBER})*+")
NUMBER = re.compile(rf"({_PREFIX})?([0-9A-Fa-f]+)([hH])?")
GLUED = re.compile(r"(?<=[$xX][0-9A-Fa-f]{2})(?=\$|0[xX])")  # $01$03
COMMENT = re.compile(r"\s#(?!\d| ?SEND| ?RECV)|//|/\*")
FIELD_BRACKETS = re.compile(r"(?:\[|\((?!\d+\)))((?:[0-9A-Fa-f]{2} ?){1,64})[\])]")  # "(10)" is a remark
LENGTH = re.compile(r"\b(?:len|length|size|count) ?[=:] ?\d+\b", re.IGNORECASE)
TWO_PAIRS = re.compile(r"\b[0-9A-Fa-f]{2} [0-9A-Fa-f]{2}\b")
FOUR_PAIRS = re.compile(r"\b(?:[0-9A-Fa-f]{2} ){3}[0-9A-Fa-f]{2}\b")
PAIR = re.compile(r"(?:0[xX])?[0-9A-Fa-f]{2}")
LOOKS_LIKE_BYTE = re.compile(r"(?:0[xX])?(?=.?\d)\w{1,3}|\?\?|[Xx]{2}|\.{3}")
COULD_BE_TITLE = re.compile(r"[BCDF]\d{1,5}|[A-Fa-f]{4,8}|\d{4,8}")  # D100, face, 9600
NAMES_A_NUMBER = re.compile(
    r"\b(?:mac|bssid|uuid|guid|md5|sha\d*|s/n|serial n\w+|date)\b[ a-z]{0,12}\W*$", re.IGNORECASE
)
COLUMN_GAP = re.compile(r"\t| {2}| - |[;|]")
REMARK_START = re.compile(r"\s*[(;]|,\S|\s+<?-|\s{2}|\t")
SURE_RUN = 4  # so many numbers in a row are no accident of wording


class Numbers:
    """Remembers how this log writes its bytes, for the lines that could be read in two ways."""

    def __init__(self, sample: str) -> None:
        self.spaced = bool(FOUR_PAIRS.search(sample))
        self.radix = 0  # known once a line can be read in one way only

    def find(self, line: str, timed: bool) -> Found | None:
        line = COMMENT.split(line, maxsplit=1)[0]
        line = _without_field_brackets(GLUED.sub(" ", LENGTH.sub("", line)))
        if not (runs := list(RUN.finditer(line))):
            return None
        run = max(reversed(runs), key=_weight)
        numbers = _without_remark(_without_row_number(list(NUMBER.finditer(line, *run.span()))))
        label, remark = line[: numbers[0].start()], line[numbers[-1].end() :]
        if len(numbers) > 1:
            _refuse_typos(label, remark)
        if _is_wording(numbers, label, remark) or (
            len(numbers) == 1 and not timed and self._is_title(numbers[0], label)
        ):
            return None
        data, caution = self._bytes(numbers)
        if remark[:1] == " " and LOOKS_LIKE_BYTE.fullmatch(remark[1:].rstrip()):
            caution = f"{quote(remark.strip())} at the end is not a hex byte and was left out"
        if any(other is not run and FOUR_PAIRS.search(other[0]) for other in runs):
            caution = "it holds several runs of bytes, and only the longest was read; give each its own line"
        return Found(label, data, remark, caution)

    def _is_title(self, number: Number, label: str) -> bool:
        if not COULD_BE_TITLE.fullmatch(number[0]) or (direction_of(label) and _introduces(label)):
            return False
        if self.spaced and not words_of(label):
            raise Doubt(f"{quote(number[0])} could be a title (if it is bytes, put spaces between them)")
        return bool(words_of(label))  # "Read D100"

    def _bytes(self, numbers: list[Number]) -> tuple[bytes, str]:
        """Return the bytes, and a caution if they were not hex."""
        texts = [number[0] for number in numbers]
        many, widest = len(texts) >= SURE_RUN, max(map(len, texts))
        digits_only = "".join(texts).isdigit()
        unpadded = not any(len(text) == 2 and text[0] == "0" for text in texts)
        if many and all(re.fullmatch("[01]{8}", text) for text in texts):
            return self._in_radix(texts, 2)
        fits_decimal = digits_only and unpadded and widest <= 3 and max(map(int, texts)) < 256
        if fits_decimal and (self.radix == 10 or (many and widest == 3)):
            return self._in_radix(texts, 10)
        odd = [number[0] for number in numbers if len(number[2]) % 2 and not (number[1] or number[3])]
        if not odd:
            return bytes.fromhex("".join(map(_padded, numbers))), ""
        if widest > 2 or not unpadded or not (many or self.radix == 16):
            raise Doubt(f"{quote(odd[0])} has an odd number of hex digits")
        if not digits_only:  # as printf("%X") writes them
            self.radix = 16
        if widest == 2 and self.radix != 16:
            raise Doubt("these numbers could be decimal or hex (write hex with two digits each, or with 0x)")
        return bytes(int(number[2], 16) for number in numbers), ""

    def _in_radix(self, texts: list[str], radix: int) -> tuple[bytes, str]:
        known, self.radix = self.radix == radix, radix
        caution = "" if known else f"the numbers are not hex, and were read as {'binary' if radix == 2 else 'decimal'}"
        return bytes(int(text, radix) for text in texts), caution


def _padded(number: Number) -> str:
    digits = number[2]
    if len(digits) == 3 and number[3] and digits[0] == "0":  # assemblers write 0FFh
        return digits[1:]
    if len(digits) % 2 and len(digits) > 1:
        raise Doubt(f"{quote(number[0])} has an odd number of hex digits")
    return digits.zfill(2)


def _weight(run: re.Match[str]) -> tuple[bool, int]:
    """The longest run holds the bytes, but a short one in round brackets is a remark, such as "(100)"."""
    return run.string[run.start() - 1 : run.start()] != "(" or len(run[0]) > 10, len(run[0])


def _introduces(label: str) -> bool:
    return label.rstrip().endswith((":", "=", ">", "<", "]", "→", "←", ",", ";")) or not words_of(label)


def _is_wording(numbers: list[Number], label: str, remark: str) -> bool:
    """Tell whether the numbers belong to a title or a sentence."""
    digits = [number[2] for number in numbers]
    size = sum(map(len, digits))
    directed = bool(direction_of(label)) and (_introduces(label) or is_only_label(label))
    in_sentence = bool(words_of(remark[:200])) and not REMARK_START.match(remark)
    if not directed and NAMES_A_NUMBER.search(label[-60:]):
        return True
    if remark.startswith((":", "):")):  # "readword(D230,1,2,6):"
        return not all(len(text) == 2 for text in digits) or len(digits) < SURE_RUN
    if len(digits) >= SURE_RUN or size >= 16:
        return in_sentence and not _introduces(label) and not directed and all(text.isdigit() for text in digits)
    if remark.startswith((".", ")")) and "(" not in label and len(digits) == 1:  # "12."
        return True
    if directed and _introduces(label):
        return in_sentence and len(digits) == 1 and digits[0].isdigit() and digits[0][0] != "0"  # "RX: 12 bytes"
    if words_of(label) and not directed:
        return not _introduces(label) or size < 12  # "Station: 01"
    is_odd = all(len(number[0]) % 2 and number[0] == number[2] for number in numbers)
    return in_sentence or (is_odd and size < 7)  # "10 registers", a page number, "add"


def _without_field_brackets(line: str) -> str:
    """Join "01 03 00 02 [C4 0B]", but not the length in "[08] 01 03"."""
    if not (first := TWO_PAIRS.search(line)):
        return line
    at = max(first.start() - 1, 0)
    return line[:at] + FIELD_BRACKETS.sub(r"\1", line[at:])


def _gaps(numbers: list[Number]) -> list[str]:
    return [before.string[before.end() : after.start()] for before, after in pairwise(numbers)]


def _without_row_number(numbers: list[Number]) -> list[Number]:
    """Drop the numbers in front that are set off as columns of their own."""
    for _ in range(2):
        if len(numbers) < 3 or not numbers[0][0].isdigit():
            break
        gap, last_gap = _gaps(numbers[:2] + numbers[-2:])[::2]
        first = numbers[0][0]
        is_length = first == str(len(numbers) - 1) and bool(re.fullmatch(r"0\w", numbers[1][0]))  # "TX 8 01 03 .."
        is_counter = (
            len(first) > 3 and (len(first) % 2 or len(first) > 8) and len(numbers[1][0]) == len(numbers[-1][0]) == 2
        )
        set_off = (gap != " " or is_counter or is_length) if len(first) != 2 else gap in "\t,;" and first[0] != "0"
        if not set_off or last_gap != " ":
            break
        numbers = numbers[1:]
    return numbers


def _without_remark(numbers: list[Number]) -> list[Number]:
    """Drop what the run took from a text column, or from a remark that starts like hex."""
    line, gaps = numbers[0].string, _gaps(numbers)
    words_follow = bool(re.match(r"\s*[^\W\d_]", line[numbers[-1].end() :]))
    for count in range(len(numbers) - 1, max(len(numbers) - 5, 1), -1):
        is_set_off = COLUMN_GAP.search(gaps[count - 1]) and gaps[count - 1] not in gaps[: count - 1]
        if is_set_off and (words_follow or _is_text_column(numbers[:count], line[numbers[count].start() :].strip())):
            return numbers[:count]
    usual = len(numbers[0][0]) if len(numbers) > 2 and len(numbers[0][0]) == len(numbers[1][0]) else 0
    for _ in range(2):
        last = numbers[-1][0]
        could_be_word = (
            last == numbers[-1][2] and len(last) <= 8 and (last.isalpha() or last[1:].isdigit() or last.isdigit())
        )
        is_odd_word = len(last) % 2 and last.isalpha() and last != last.upper() and len(last) > 1
        if usual > 1 and len(last) != usual and could_be_word and (words_follow or is_odd_word):
            numbers = numbers[:-1]
    return numbers


def _is_text_column(numbers: list[Number], rest: str) -> bool:
    shown = "".join(chr(int(number[2], 16)) for number in numbers if len(number[2]) == 2)
    return len(shown) == len(rest) and all(b in (a, ".") for a, b in zip(shown, rest, strict=True))


def _refuse_typos(label: str, remark: str) -> None:
    """Refuse a run that one bad token has cut off from more bytes, as in "01 03 0G 00 02"."""
    before = re.split(r"[\s,-]+", label[-100:].strip(" ,-"))[::-1]
    after = re.split(r"[\s,-]+", remark[:100].strip(" ,-"))
    for near, *beyond in (before, after):
        pairs = next((count for count, token in enumerate([*beyond, ""]) if not PAIR.fullmatch(token)), 0)
        sized_like_byte = LOOKS_LIKE_BYTE.fullmatch(near) or (
            len(near) == 2 and near.isalnum() and pairs == len(beyond)
        )
        if pairs and not direction_of(near) and (sized_like_byte or (pairs > 1 and re.fullmatch(r"\w{1,5}", near))):
            raise Doubt(f"{quote(near)} is not a hex byte")
    if re.fullmatch(r"[OoIl][0-9A-F]|\d[G-Zg-z]", before[0]):
        raise Doubt(f"{quote(before[0])} is not a hex byte")
