"""Rows with an offset in front: hexdump, xxd, od, tcpdump, and Wireshark's byte view and Follow Stream."""

import re

from sniffer.files.logs.log import Doubt
from sniffer.files.logs.transcript import RULER, Transcript
from sniffer.files.source import Source
from sniffer.packets import FROM_DEVICE, TO_DEVICE

MAX_REPEAT = 16 << 20  # bytes that all the * rows of a file may stand for
ROW = re.compile(r"([ \t]*+)(?:0x)?([0-9A-Fa-f]{4,10})(?:h?:[ \t]*+|[ \t]++|$)(.*)")
# The hex ends at the first gap that is wider than those inside it.
PAIRS = re.compile(r"[0-9A-Fa-f]{2}(?:(?:  ?|-| - )[0-9A-Fa-f]{2}(?![^\s-]))*+(?![^\s-])")
GROUPS = re.compile(r"(?:[0-9A-Fa-f]{2}){2,}+(?: (?:[0-9A-Fa-f]{2})++(?!\S))*+(?!\S)")
BANNER = re.compile(r"={20,}|(?:Follow|Filter|Node [01]): ")
TCPDUMP = re.compile(r"\bIP6? \S+ > \S+: ")
_START = r"(?:0x)?(?:0{4,10}|[0-9A-Fa-f]{6,7}0|0[0-9A-Fa-f]{2}0(?=h?:|  ))"


def row_bytes(text: str) -> bytes:
    """Return the bytes of a row, without its text column even where that looks like hex."""
    if not (run := PAIRS.match(text) or GROUPS.match(text)):
        raise Doubt("no hex follows the offset")
    digits = run[0].replace("-", " ")
    data = bytes.fromhex(digits)
    if len(data) > 16 and (column := re.match(r"(?:\w\w +){15}\w\w(?= )", digits)):
        shown = text[column.end() :].strip()
        if len(shown) <= 17 and shown.encode()[:2] == data[:16].lstrip()[:2]:
            return data[:16]
    if typo := re.match(r" (\w{1,4}) [0-9A-Fa-f]{2}", text[run.end() :]):
        raise Doubt(f"{typo[1]!r} is not a hex byte")
    return data


def _counts_in_octal(sample: str) -> bool:
    """Tell od from hexdump, which both have seven-digit offsets, by a row of 16 bytes that advances by 20."""
    offsets = re.findall(r"^([0-9a-f]{7})(?: |$)", sample, re.MULTILINE)
    if not all(re.fullmatch("[0-7]+", offset) for offset in offsets):
        return False
    if re.search(r"^0{7}(?: [0-9a-f]{2}){16}.*\n\*", sample, re.MULTILINE):  # hexdump prints words
        return True
    rows = re.finditer(r"^([0-7]{7}) (.*)\n(?=([0-7]{7}))", sample, re.MULTILINE)
    return any(int(row[3], 16) - int(row[1], 16) > len(row[2].replace(" ", "")) // 2 for row in rows)


class Dump(Transcript):
    name = "hex dump"
    signature = re.compile(
        rf"^[ \t]*+(?:{_START}(?:h?:[ \t]*+|[ \t]++)[0-9A-Fa-f]{{2}}(?: [0-9A-Fa-f]{{2}}\b|\s{{2}}|$)"
        rf"|{_START}:[ \t]++[0-9A-Fa-f]{{4}}|0{{7}} [0-9a-f]{{4}}|Follow: \w+,hex)",
        re.MULTILINE,
    )

    def __init__(self, source: Source, sample: str) -> None:
        super().__init__(source, sample)
        indents = {row[1] for line in sample.split("\n") if (row := ROW.match(line)) and row[3]}
        self.follows = "Follow: " in sample or ("" in indents and len(indents) > 1)
        if self.follows:
            self.name = "Wireshark Follow Stream"
        self.expected: dict[bool, int] = {}  # the next offset, of plain rows and of indented ones
        self.octal = _counts_in_octal(sample)
        self.last = b""
        self.repeating = False
        self.repeated = 0
        self.swapped = False

    def read_line(self, line: str) -> bool:
        if line.strip() == "*":
            self.repeating = True
            return True
        row = ROW.match(line.rstrip())
        if not row or not (row[3] or (self.last and len(row[2]) > 5)):
            if TCPDUMP.search(line, 0, 200):
                self.source.warn_once("tcpdump's rows include the IP headers; record with tcpdump -w instead")
            return bool(BANNER.match(line) or RULER.match(line)) or super().read_line(line)
        if re.fullmatch(r"[0-7]{6}(?: [0-7]{6})*|[0-7]{3}(?: [0-7]{3})*", row[3]) and len(row[2]) == 7:
            raise Doubt("od wrote this in octal (run it as od -Ax -tx1)")
        indented = self.follows and bool(row[1])
        time, direction = (None, FROM_DEVICE if indented else TO_DEVICE) if self.follows else self.heading
        expected = self.expected.get(indented, 0)
        offset = int(row[2], 8 if self.octal and re.fullmatch("[0-7]+", row[2]) else 16)
        if self.repeating and self.last and offset > expected:
            self._repeat(offset - expected, time, direction)
        elif not row[3] and self.swapped and offset == expected - 1:
            self.last = self.last[:-1]  # the last word was padded
        elif offset not in (0, expected) and indented in self.expected:
            self.warn(f"offset {row[2]} does not follow from the row before; rows are missing")
        self.repeating = False
        if self.swapped:  # a row of words waits for the next offset, which tells whether it was padded
            self.add_row(time, self.last, direction)
        if offset == 0 or len(self.last) < 16:
            self.flush()
        self.last = row_bytes(row[3]) if row[3] else b""
        self.swapped = len(row[2]) == 7 and ":" not in line and bool(re.match(r"\w{4}\b", row[3]))
        if self.swapped:
            self.name = "hex dump of 16-bit words, low byte first"
            self.last = bytes(byte for at in range(0, len(self.last), 2) for byte in self.last[at : at + 2][::-1])
        else:
            self.add_row(time, self.last, direction)
        self.expected[indented] = offset + len(self.last)
        self.rows += 1
        return True

    def finish(self) -> None:
        if self.swapped:
            self.add_row(self.heading[0], self.last, self.heading[1])

    def _repeat(self, size: int, time: int | None, direction: int) -> None:
        self.repeated += size
        if self.repeated > MAX_REPEAT:
            self.warn(f"the * rows stand for more than {MAX_REPEAT:,} bytes and were left out; dump with -v")
        else:
            self.add_row(time, (self.last * (size // len(self.last) + 1))[:size], direction)
