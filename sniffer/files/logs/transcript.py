"""The hex transcript, and hex as people paste it: bytes with or without times, labels, titles and remarks."""

import re

from sniffer.files.logs.clock import DATE, nanoseconds
from sniffer.files.logs.labels import OPPOSITE, direction_of, is_only_label, words_of
from sniffer.files.logs.log import Log
from sniffer.files.logs.notations import NOTATIONS, Found
from sniffer.files.logs.numbers import Numbers
from sniffer.files.source import Source
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN

PLAIN = re.compile(r"(?:(\d{1,12}\.\d{1,18}) )?(?:([<>]) )?([0-9A-Fa-f]{2}(?: [0-9A-Fa-f]{2})*+)\s*")
LABELLED = re.compile(r"(\D{1,40}[:>\]]) *+([0-9A-Fa-f]{2}(?: [0-9A-Fa-f]{2}){3,}+)\s*")  # most lines of most logs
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
TRAILING_LABEL = re.compile(r"\W*+([TR]X|sen[dt]|recv|received?|request|response|reply)\W*", re.IGNORECASE)


class Transcript(Log):
    name = "hex transcript"
    signature = re.compile("")

    def __init__(self, source: Source, sample: str) -> None:
        super().__init__(source, sample)
        self.numbers = Numbers(sample)
        self.serves = "Waiting for an indication" in sample or "Waiting for a indication" in sample
        # "Write:" and "Read:" label the two halves of an exchange, unless their order shows them to be titles.
        lone = [word.lower() for word in READ_OR_WRITE.findall(sample)]
        self.titled = bool(lone) and (lone[0] == "read" or lone[:2] == ["write", "write"])
        # A label or a time alone on a line heads the rows below it, up to a blank line or a title.
        self.heading: tuple[int | None, int] = (None, UNKNOWN)
        self.rows = 0

    def blank_line(self) -> None:
        if self.rows:
            self.set_heading(None, UNKNOWN)

    def set_heading(self, time: int | None, direction: int) -> None:
        self.flush()
        self.heading, self.rows = (time, direction), 0

    def read_line(self, line: str) -> bool:
        if (plain := PLAIN.fullmatch(line)) and self.numbers.radix != 10:
            self.take(nanoseconds(plain[1]) if plain[1] else None, bytes.fromhex(plain[3]), MARKS.get(plain[2], 0))
            return True
        if line.lstrip().startswith(("#", "//")):
            return True
        time, line = self.clock.take(line)
        if (
            (labelled := LABELLED.fullmatch(line))
            and (direction := direction_of(labelled[1]))
            and not self.numbers.radix
        ):
            self.take(time, bytes.fromhex(labelled[2]), direction)
            return True
        if answer := ANSWER.search(line):
            return self.read_words(time, line[: answer.start()]) | self.read_words(time, line[answer.end() :])
        return self.read_words(time, line)

    def read_words(self, time: int | None, line: str) -> bool:
        line = LONE_DATE.sub(" ", line)
        if self.read_brackets(time, line):
            return True
        if found := self.find(line, time is not None):
            if found.caution:
                self.warn(found.caution)
            after = TRAILING_LABEL.fullmatch(found.remark)
            self.take(time, found.data, direction_of(found.label) or direction_of(after[1] if after else ""))
            return True
        is_label = is_only_label(line) and not (self.titled and READ_OR_WRITE.match(line))
        direction = direction_of(line) if is_label else UNKNOWN
        if direction or (time is not None and not words_of(line)):
            earlier_time, earlier_direction = (None, UNKNOWN) if self.rows else self.heading
            self.set_heading(earlier_time if time is None else time, direction or earlier_direction)
            return True
        self.blank_line()
        return False

    def find(self, line: str, timed: bool) -> Found | None:
        for notation in NOTATIONS:
            if (found := notation(line)) and not HEX_BEFORE.search(found.label[-200:]):
                return found
        return self.numbers.find(line, timed)

    def read_brackets(self, time: int | None, line: str) -> bool:
        runs = list(BRACKETS.finditer(line))
        if not runs or re.match(r"\w", line[runs[0].end() :]) or "<" in line[: runs[0].start()][:-2]:
            return False
        for run in runs:
            direction = TO_DEVICE if run[0][0] == "[" else FROM_DEVICE
            direction = direction_of(line[: runs[0].start()]) or (OPPOSITE[direction] if self.serves else direction)
            self.take(time, bytes.fromhex(re.sub(r"\W", "", run[0])), direction)
        return True

    def take(self, time: int | None, data: bytes, direction: int) -> None:
        if direction and self.heading[1]:
            self.heading = (None if self.rows else self.heading[0], UNKNOWN)
        self.rows += 1
        self.add(self.heading[0] if time is None else time, data, direction or self.heading[1])
