"""The hex transcript, and hex as people paste it: bytes with or without times, labels, titles and remarks."""

import re

from sniffer.files.logs.dates import DATE
from sniffer.files.logs.elapsed import SECOND, SURVEYED
from sniffer.files.logs.labels import OPPOSITE, direction_of, is_only_label, words_of
from sniffer.files.logs.log import Log, quote
from sniffer.files.logs.notations import NOTATIONS, Found, mc_ascii, named_controls
from sniffer.files.logs.numbers import Numbers
from sniffer.files.logs.ports import Ports
from sniffer.files.logs.wrapping import FULL_ROW, Row, continues, is_set_in
from sniffer.files.source import Source
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN

PLAIN = re.compile(r"(?:(\d{1,12}\.\d{1,18}) )?(?:([<>]) )?([0-9A-Fa-f]{2}(?: [0-9A-Fa-f]{2})*+)\s*")
LABELLED = re.compile(r"(\D{1,40}[:>\]]) *+([0-9A-Fa-f]{2}(?: [0-9A-Fa-f]{2}){3,}+)\s*")  # most lines of most logs
# Digits that run together after a label are bytes even if all are decimal, where a count would be shorter.
RUN_TOGETHER = re.compile(r"\s*([TR][Xx]) ++((?:[0-9A-Fa-f]{2}){2,}+)\s*")
WHOLE_SECONDS = re.compile(r"(0|[1-9]\d{0,11})(?=(?: [0-9A-Fa-f]{2})++\s*$)")
FRACTIONS = re.compile(r"^\d{1,12}\.\d{1,18} [0-9A-Fa-f]{2}\b", re.MULTILINE)
# Where an answer follows its request on the same line.
ANSWER = re.compile(
    r"(?<=\b[0-9A-F]{2} [0-9A-F]{2})[\s,;|]++"
    r"(?:(?:[-=]>|→)|(?=rx|recv|receive|response|reply))(?=\w{0,9}[:\s]*+[0-9A-F]{2}(?: [0-9A-F]{2}){3})",
    re.IGNORECASE,
)
MARKS = {">": TO_DEVICE, "<": FROM_DEVICE}
# libmodbus prints what it sends as [01][03], and what it receives as <01><03>.
BRACKETS = re.compile(r"(?:\[[0-9A-Fa-f]{2}\] ?){2,}+|(?:<[0-9A-Fa-f]{2}> ?){2,}+")
LONE_DATE = re.compile(rf"(?<![\w-])(?:{DATE})(?![\w-])")
# After plain hex, another notation is only a remark on it: "02 30 03  <STX>0<ETX>", "06 <ACK>".
HEX_BEFORE = re.compile(r"(?:\b[0-9A-Fa-f]{2} +){2}[0-9A-Fa-f]{2}\b|(?:^|[:<>]) *[01][0-9A-Fa-f] +[(;]?$|\s#\s|//")
READ_OR_WRITE = re.compile(r"^ *+(read|write)[ \d():]*+$", re.IGNORECASE | re.MULTILINE)
# A title over a request and its answer, which start alike.
OVER_EXCHANGE = re.compile(r"^ *+(?:read|write)[ \d():]*+\n(\w\w \w\w ).*\n\1", re.IGNORECASE | re.MULTILINE)
FIRST_BYTES = re.compile(r"\b(?:0x)?[0-9A-Fa-f]{2}(?:[ ,]+(?:0x)?[0-9A-Fa-f]{2}\b|[0-9A-Fa-f]{6})|<[A-Z]{3}>|\\x")
# The Arduino monitor puts this between its time and every line.
MONITOR_ARROW = re.compile(r"^(\d\d:\d\d:\d\d\.\d{3}) ->")
# The column numbers of a hex editor or a table.
RULER = re.compile(
    r"\D{0,40}?\b0?0\s+0?1\s+0?2\s+0?3\s+0?4\s+0?5\s+0?6\s+0?7(?:\s+0?8\s.{1,40}\b(?:0?[Ff]|15))?\b(?!\s+\d)"
)
CHARACTERS = re.compile(r"\s++[0-9A-Z*]++\s*")
UNREAD_TIME = re.compile(
    r"(?<![\w.:])(?:\d{1,12}(?:\.\d\d\.\d\d)?\.\d{1,9}|\d{1,12} ?[mμu]s|\d\d?h\d\d\w{0,9})(?![\w.])"
)
TRAILING_LABEL = re.compile(r"\W*+([TR]X|sen[dt]|recv|received?|request|response|reply)\W*", re.IGNORECASE)


def _labels(sample: str) -> set[str]:
    """Return what stands before the bytes of the first lines, or alone above them."""
    lines = (line[:200] for line in sample.split("\n", SURVEYED)[:SURVEYED])
    parts = (FIRST_BYTES.split(line, maxsplit=1) for line in lines)
    return {label for label, *data in parts if data or is_only_label(label)}


class Transcript(Log):
    name = "hex transcript"
    signature = re.compile("")

    def __init__(self, source: Source, sample: str) -> None:
        super().__init__(source, sample)
        self.numbers = Numbers(sample)
        self.serves = "Waiting for an indication" in sample or "Waiting for a indication" in sample
        # "Write:" and "Read:" label the two halves of an exchange, unless their order shows them to be titles.
        lone = [word.lower() for word in READ_OR_WRITE.findall(sample)]
        self.titled = bool(lone) and (
            lone[0] == "read" or lone[:2] == ["write", "write"] or bool(OVER_EXCHANGE.search(sample))
        )
        self.has_left_arrows = "<-" in sample
        labels = _labels(sample)
        self.ports = Ports(self, labels)
        self.marks_both_ways = {TO_DEVICE, FROM_DEVICE} <= set(map(direction_of, labels))
        parties = {word for label in labels if len(words := words_of(label)) == 1 for word in words}
        self.plc_asks = "plc" in parties and not parties.isdisjoint(("dev", "device", "slave"))
        self.has_fractions = bool(FRACTIONS.search(sample))
        self.line = ""
        self.spelled = False  # whether the last row gave characters rather than hex
        self.last_time: int | None = None
        self.wrapping: tuple[Row, Row] | None = None  # the first and the last row of a read that may go on
        # A label or a time alone on a line heads the rows below it, up to a blank line or a title.
        self.heading: tuple[int | None, int] = (None, UNKNOWN)
        self.rows = 0

    def blank_line(self) -> None:
        self.wrapping = None
        if self.rows:
            self.set_heading(None, UNKNOWN)

    def set_heading(self, time: int | None, direction: int) -> None:
        self.flush()
        self.heading, self.rows, self.wrapping = (time, direction), 0, None

    def read_line(self, line: str) -> bool:
        self.line = line
        if self.has_fractions and (whole := WHOLE_SECONDS.match(line)) and self.is_next_time(whole[1]):
            line = f"{whole[1]}.0{line[whole.end() :]}"
        if (plain := PLAIN.fullmatch(line)) and self.numbers.radix != 10:
            time = self.clock.elapsed.seconds(plain[1]) if plain[1] else None
            self.spelled = False
            self.take(time, bytes.fromhex(plain[3]), MARKS.get(plain[2], 0))
            return True
        if line.lstrip().startswith(("#", "//")):
            return True
        if self.spelled and self.wrapping and CHARACTERS.fullmatch(line):
            self.take(None, line.strip().encode(), UNKNOWN)
            return True
        self.spelled = False
        if self.is_ruler(line):
            return False
        if labelled := RUN_TOGETHER.fullmatch(line):
            self.take(None, bytes.fromhex(labelled[2]), self.ports.direction(labelled[1]))
            return True
        time, line = self.clock.take(line if self.has_left_arrows else MONITOR_ARROW.sub(r"\1", line))
        if (
            (labelled := LABELLED.fullmatch(line))
            and (direction := self.ports.direction(labelled[1]))
            and not self.numbers.radix
        ):
            self.take(time, bytes.fromhex(labelled[2]), direction)
            return True
        if answer := ANSWER.search(line):
            return self.read_words(time, line[: answer.start()]) | self.read_words(time, line[answer.end() :])
        return self.read_words(time, line)

    def is_next_time(self, number: str) -> bool:
        """Among times with fractions, a whole one may lack its point. With two digits it could be a byte."""
        return len(number) != 2 or (self.last_time is not None and 0 <= int(number) - self.last_time / SECOND <= 2)

    def is_ruler(self, line: str) -> bool:
        """Under a mark, or with nothing else in the text, 00 01 02 ... is a test pattern."""
        if self.wrapping or self.heading[1] or not RULER.match(line, 0, 200):
            return False
        return not direction_of(line) and "\n" in self.sample.strip()

    def read_words(self, time: int | None, line: str) -> bool:
        line = LONE_DATE.sub(" ", line)
        if self.read_brackets(time, line):
            return True
        if found := self.find(line, time is not None):
            if found.caution:
                self.warn(found.caution)
            if time is None and self.last_time is None:
                self.mention_time(found)
            after = TRAILING_LABEL.fullmatch(found.remark)
            direction = self.ports.direction(found.label) or direction_of(after[1] if after else "")
            if words_of(found.label):
                self.wrapping = None
            self.take(time, found.data, direction)
            return True
        # A logger's line that ends in the label: "10:15:02 <dbg> link: tx".
        is_label = is_only_label(line if time is None else line.rpartition(": ")[2] or line) and not (
            self.titled and READ_OR_WRITE.match(line)
        )
        direction = self.ports.direction(line) if is_label else UNKNOWN
        if self.plc_asks and words_of(line) == ["plc"]:
            direction = TO_DEVICE
        if direction or (time is not None and not words_of(line)):
            earlier_time, earlier_direction = (None, UNKNOWN) if self.rows else self.heading
            self.set_heading(earlier_time if time is None else time, direction or earlier_direction)
            return True
        self.blank_line()
        return False

    def mention_time(self, found: Found) -> None:
        column = found.remark[:100] if found.remark[:1] in ",;\t" else ""
        if unread := UNREAD_TIME.search(f"{found.label[-100:]} {column}"):
            self.last_time = 0  # once is enough
            self.warn(
                f"{quote(unread[0])} was not read as a time; if it is one, put it first, as 0.125 or 10:15:02.285"
            )

    def find(self, line: str, timed: bool) -> Found | None:
        for notation in NOTATIONS:
            if (found := notation(line)) and not HEX_BEFORE.search(found.label[-200:]):
                self.spelled = notation in (named_controls, mc_ascii)
                return found
        return self.numbers.find(line, timed)

    def read_brackets(self, time: int | None, line: str) -> bool:
        runs = list(BRACKETS.finditer(line))
        if not runs or re.match(r"\w", line[runs[0].end() :]) or "<" in line[: runs[0].start()][:-2]:
            return False
        for run in runs:
            direction = TO_DEVICE if run[0][0] == "[" else FROM_DEVICE
            direction = self.ports.direction(line[: runs[0].start()]) or (
                OPPOSITE[direction] if self.serves else direction
            )
            self.take(time, bytes.fromhex(re.sub(r"\W", "", run[0])), direction)
        return True

    def follow(self, row: Row) -> tuple[int | None, int]:
        """Return a row's time and direction, which the rest of a wrapped read takes from its first row."""
        first = row
        if row.time is not None or row.direction:
            self.wrapping = row, row
        elif self.wrapping and continues(row, *self.wrapping, self.marks_both_ways):
            first, above = self.wrapping
            self.wrapping = first, row
            if not is_set_in(row, first, above) and len(above.data) < FULL_ROW:
                self.warn("it has no mark, and was read as the rest of the line above")
        else:
            self.wrapping = None
        return first.time, first.direction

    def take(self, time: int | None, data: bytes, direction: int) -> None:
        if time is not None:
            if self.last_time is not None and time < self.last_time - SECOND:
                self.warn("its time is earlier than that of the line before")
            self.last_time = time
        time, direction = self.follow(Row(self.line, data, time, direction))
        if direction and self.heading[1]:
            self.heading = (None if self.rows else self.heading[0], UNKNOWN)
        self.rows += 1
        self.add(self.heading[0] if time is None else time, data, direction or self.heading[1])
