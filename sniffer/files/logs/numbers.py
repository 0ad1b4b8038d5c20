"""Find a run of numbers among the words of a line, and read it as bytes only where that is safe."""

import re
from contextlib import suppress
from functools import cached_property
from itertools import dropwhile, takewhile

from sniffer.files.logs.elapsed import SURVEYED
from sniffer.files.logs.labels import direction_of, is_only_label, words_of
from sniffer.files.logs.log import Doubt, quote
from sniffer.files.logs.notations import Found
from sniffer.files.logs.remarks import (
    TWO_PAIRS,
    Number,
    gaps_of,
    is_frame,
    with_checksum,
    without_brackets,
    without_remark,
)

# 01, 0103, 0x1, $01, H01, &H01, 16#01 or 01h; not part of a word, a decimal fraction or a path.
_PREFIX = r"0[xX]|\$|&[hH]|16#|H(?=[0-9A-F]{2})"
_NUMBER = rf"(?:{_PREFIX})?[0-9A-Fa-f]++[hH]?(?![0-9A-Za-z_/=]|\.\d|:\s)"
_GAP = r"""(?:["']?[ \t]*+[,;|][ \t]*+["']?|[ \t]++(?:- )?|[-:])"""
RUN = re.compile(rf"(?<![0-9A-Za-z_#/])(?<!\d\.){_NUMBER}(?:{_GAP}{_NUMBER})*+")
NUMBER = re.compile(rf"({_PREFIX})?([0-9A-Fa-f]+)([hH])?")
GLUED = re.compile(r"(?<=[$xX][0-9A-Fa-f]{2})(?=\$|0[xX])|\((?:byte|u?int8_t|(?:unsigned )?char)\)")  # $01$03, a cast
SIGN_EXTENDED = re.compile(r"(?:0x)?F{6}([89A-F]\w)", re.IGNORECASE)  # printf("%02X") of a signed char
LETTER_FOR_DIGIT = re.compile(r"\b(?=[0-9A-Fa-f]{0,99}[OoIl])(?=[A-Fa-fOoIl]{0,3}\d)[0-9A-Fa-fOoIl]{10,}+\b")
COMMENT = re.compile(r"\s#(?!\d| ?SEND| ?RECV)|//|/\*")
DOTTED = re.compile(r"(?<![\w.])[0-9A-Fa-f]{2}(?:\.[0-9A-Fa-f]{2}){2,}+(?!\.?\w)")
# As programs print an array of bytes, which in Java are signed.
_ITEM = r"(?:0|-?[1-9]\d{0,4})"
LIST = re.compile(rf"[\[{{(] ?({_ITEM}(?:, ?{_ITEM})++),? ?[\]}})]|(?<![^\s:])({_ITEM}(?:(?:, ?| ){_ITEM}){{3,}}+)")
LENGTH = re.compile(r"\b(?:len|length|size|count) ?[=:] ?\d+\b(?! \w\w\s*$)", re.IGNORECASE)
ADDRESS = re.compile(r"0x[0-9A-Fa-f]{8}\s\s")
FIELD = re.compile(r"[A-Za-z] ?[:=] ?(?:0x)?[0-9A-Fa-f]{2}\b")
RULER = re.compile(r"(?:0 )?1 2 3 4 5 6(?: 7(?: 8(?: 9(?: 1\d| [A-Fa-f])*+)?)?)?")
FOUR_PAIRS = re.compile(r"\b(?:[0-9A-Fa-f]{2} ){3}[0-9A-Fa-f]{2}\b")
PAIR = re.compile(r"(?:0[xX])?[0-9A-Fa-f]{2}")
# A slip of the hand, or what stands for a byte that the writer did not know.
_MISTYPED = (
    r"(?:0[xX])?(?:[OoIl][0-9A-F]|[0-9A-F]O|\d[G-Zg-z]|(?=\w{0,3}O)(?=\w{0,3}\d)[0-9A-FO]{4}|\?\?|[Xx]{2,4}|\*\*|__|##)"
)
LOOKS_LIKE_BYTE = re.compile(rf"(?:0[xX])?(?=.?\d)\w{{1,3}}|{_MISTYPED}|\.{{2,3}}")
COULD_BE_TITLE = re.compile(r"[BCDF]\d{1,5}|[A-Fa-f]{4,8}|\d{4,8}")  # D100, face, 9600
NAMES_A_NUMBER = re.compile(
    r"\b(?:mac|bssid|uuid|guid|md5|sha\d*|s/n|serial n\w+|date)\b[ a-z]{0,12}\W*$", re.IGNORECASE
)
NAMES_VALUES = re.compile(r"\b(?:values?|reg(?:ister)?s?|results?|coils?|words?)\W*$", re.IGNORECASE)
REMARK_START = re.compile(r"\s*[(;]|,\S|\s+<?-|\s{2}|\t")
SURE_RUN = 4  # so many numbers in a row are no accident of wording


class Numbers:
    """Remembers how this log writes its bytes, for the lines that could be read in two ways."""

    def __init__(self, sample: str) -> None:
        self.spaced = bool(FOUR_PAIRS.search(sample))
        self.radix = 0  # known once a line can be read in one way only
        self._sample = sample

    def find(self, line: str, timed: bool) -> Found | None:
        line = GLUED.sub(" ", LENGTH.sub("", COMMENT.split(line, maxsplit=1)[0]))
        if (items := LIST.search(line)) and _is_list(items):
            return self._list(items)
        line, joined = with_checksum(DOTTED.sub(self._undotted, line))
        line = without_brackets(line)
        if (typo := LETTER_FOR_DIGIT.search(line)) and not TWO_PAIRS.search(line):
            raise Doubt(f"{quote(typo[0])} has a letter that is no hex digit")
        if not (runs := list(RUN.finditer(line))):
            return None
        run = max(reversed(runs), key=_weight)
        numbers, cut = without_remark(_without_row_number(list(NUMBER.finditer(line, *run.span()))))
        label, remark = line[: numbers[0].start()], line[numbers[-1].end() :]
        if len(numbers) > 1:
            _refuse_typos(label, remark)
        if _is_wording(numbers, label, remark) or (self.spaced and re.fullmatch(r"\d\d:\d\d", run[0])):
            return None
        if len(numbers) == 1 and not timed and self._is_title(numbers[0], label):
            return None
        data, caution = self._bytes(numbers)
        if len(FIELD.findall(label)) > 1 or any(other is not run and TWO_PAIRS.search(other[0]) for other in runs):
            caution = "it holds several runs of bytes, and only the longest was read; give each its own line"
        return Found(label, data, remark, caution or joined or cut or _left_out(line[run.end() :]))

    def _undotted(self, run: re.Match[str]) -> str:
        """Open 01.03.00, unless it could be a date, a version or an address."""
        digits = run[0].replace(".", " ")
        if len(digits) > 11 or re.search("[A-Fa-f]", digits):
            return digits
        label = run.string[max(run.start() - 100, 0) : run.start()]
        is_alone = run.end() == len(run.string.rstrip()) and is_only_label(label)
        return digits if is_alone and not self.spaced else run[0]

    def _list(self, items: re.Match[str]) -> Found | None:
        label, values = items.string[: items.start()], re.findall(r"-?\d+", items[0])
        directed = bool(direction_of(label))
        # Beside frames in hex, a list is what the program made of them.
        if not directed and (self.spaced or len(values) < SURE_RUN or NAMES_VALUES.search(label[-60:])):
            return None
        if wrong := [value for value in values if not -128 <= int(value) < 256]:
            raise Doubt(f"{wrong[0]} does not fit in a byte")
        data, caution = self._in_radix([str(int(value) % 256) for value in values], 10)
        return Found(label, data, items.string[items.end() :], caution)

    def _is_title(self, number: Number, label: str) -> bool:
        if not COULD_BE_TITLE.fullmatch(number[0]) or (direction_of(label) and _introduces(label)):
            return False
        if self.spaced and not words_of(label):
            raise Doubt(f"{quote(number[0])} could be a title (if it is bytes, put spaces between them)")
        return bool(words_of(label))  # "Read D100"

    def _bytes(self, numbers: list[Number]) -> tuple[bytes, str]:
        """Return the bytes, and a caution if they were not hex."""
        texts = [number[0] for number in numbers]
        if extended := _sign_extended(numbers):
            return extended, "FFFFFF before a byte was read as its sign, and left out"
        many, widest = len(texts) >= SURE_RUN, max(map(len, texts))
        digits_only = "".join(texts).isdigit()
        # A spreadsheet strips the zero from 03, and leaves it on 0B.
        unpadded = not any(len(text) == 2 and text[0] == "0" and text.isdigit() for text in texts)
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
        if widest == 2 and self.radix != 16 and self._radix_of_sample == 10:
            return self._in_radix(texts, 10)
        if widest == 2 and 16 not in (self.radix, self._radix_of_sample):
            raise Doubt("these numbers could be decimal or hex (write hex with two digits each, or with 0x)")
        return bytes(int(number[2], 16) for number in numbers), ""

    @cached_property
    def _radix_of_sample(self) -> int:
        """Return the radix that a later line shows, or 0."""
        scout = Numbers("")
        for line in self._sample.split("\n", SURVEYED)[:SURVEYED] if self._sample else ():
            with suppress(Doubt):
                scout.find(line, timed=False)
        return scout.radix

    def _in_radix(self, texts: list[str], radix: int) -> tuple[bytes, str]:
        known, self.radix = self.radix == radix, radix
        caution = "" if known else f"the numbers are not hex, and were read as {'binary' if radix == 2 else 'decimal'}"
        return bytes(int(text, radix) for text in texts), caution


def _sign_extended(numbers: list[Number]) -> bytes:
    """Return the bytes if all those from 80h up, and no others, are written as FFFFFF80."""
    wide = [number[0] for number in numbers if len(number[2]) > 2 or int(number[2], 16) > 0x7F]
    if 0 < len(wide) < len(numbers) - 2 and all(map(SIGN_EXTENDED.fullmatch, wide)):
        return bytes(int(number[2][-2:], 16) for number in numbers)
    return b""


def _padded(number: Number) -> str:
    digits = number[2]
    if len(digits) == 3 and number[3] and digits[0] == "0":  # assemblers write 0FFh
        return digits[1:]
    if len(digits) % 2 and len(digits) > 1:
        raise Doubt(f"{quote(number[0])} has an odd number of hex digits")
    return digits.zfill(2)


def _is_list(items: re.Match[str]) -> bool:
    """Brackets or a minus sign show numbers to be decimal, unless other bytes stand beside them."""
    rest = items.string[: items.start()] + items.string[items.end() :]
    return bool(items[1] or "-" in items[2]) and not FOUR_PAIRS.search(rest)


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
    if not directed and _are_values(numbers, label):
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
    in_sentence = in_sentence and not _left_out(remark)
    return in_sentence or (is_odd and size < 7)  # "10 registers", a page number, "add"


def _are_values(numbers: list[Number], label: str) -> bool:
    """Tell "[1]: 42", "Registers: 10 20 30 40" and a row of column numbers from bytes."""
    texts = [number[0] for number in numbers]
    if len(texts) == 1 and re.search(r"\d[\])]? ?[:=]\W*$", label[-60:]):
        return not re.fullmatch(r"0\w|\d[A-Fa-f]|[A-Fa-f]\w|\w{8,}", texts[0])
    decimal = all(re.fullmatch(r"0|[1-9]\d*", text) for text in texts)
    return bool((decimal and NAMES_VALUES.search(label[-60:])) or RULER.fullmatch(" ".join(texts)))


def _without_row_number(numbers: list[Number]) -> list[Number]:
    """Drop the numbers in front that are set off as columns of their own."""
    for _ in range(2):
        if len(numbers) < 3 or not (numbers[0][0].isdigit() or ADDRESS.match(numbers[0].string, numbers[0].start())):
            break
        gap, last_gap = gaps_of(numbers[:2] + numbers[-2:])[::2]
        first = numbers[0][0]
        is_length = first == str(len(numbers) - 1) and bool(re.fullmatch(r"0\w", numbers[1][0]))  # "TX 8 01 03 .."
        is_counter = (
            len(first) > 3 and (len(first) % 2 or len(first) > 8) and len(numbers[1][0]) == len(numbers[-1][0]) == 2
        )
        if len(first) > 2 and not is_counter:
            is_counter = is_frame("".join(number[2] for number in numbers[1:]))
        set_off = (gap != " " or is_counter or is_length) if len(first) != 2 else gap in "\t,;" and first[0] != "0"
        if not set_off or last_gap != " ":
            break
        numbers = numbers[1:]
    return numbers


def _left_out(remark: str) -> str:
    """Return a caution if the bytes end in tokens that are meant as more of them."""
    tokens = list(takewhile(LOOKS_LIKE_BYTE.fullmatch, re.split(r"[ ,-]+", remark[1:100].strip())))
    is_last = remark[1:].strip() == " ".join(tokens)
    if not tokens or not re.match(r"(?:, |[ ,-])\S", remark) or not (is_last or re.fullmatch(_MISTYPED, tokens[0])):
        return ""
    return f"{quote(' '.join(tokens))} at the end is not a hex byte and was left out"


def _refuse_typos(label: str, remark: str) -> None:
    """Refuse a run that bad tokens have cut off from more bytes, as in "01 03 0G 00 02"."""
    before = re.split(r"[\s,-]+", label[-100:].strip(" ,-"))[::-1]
    after = re.split(r"[\s,-]+", remark[:100].strip(" ,-"))
    for near, *beyond in (before, after):
        beyond = list(dropwhile(re.compile(_MISTYPED).fullmatch, beyond))
        pairs = len(list(takewhile(PAIR.fullmatch, beyond)))
        sized_like_byte = LOOKS_LIKE_BYTE.fullmatch(near) or (
            len(near) == 2 and near.isalnum() and pairs == len(beyond)
        )
        if pairs and not direction_of(near) and (sized_like_byte or (pairs > 1 and re.fullmatch(r"\w{1,5}", near))):
            raise Doubt(f"{'what stands beside ' if PAIR.fullmatch(near) else ''}{quote(near)} is not a hex byte")
    if re.fullmatch(_MISTYPED, before[0].rpartition(":")[2]):
        raise Doubt(f"{quote(before[0].rpartition(':')[2])} is not a hex byte")
