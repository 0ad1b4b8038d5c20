"""The logs of socat, interceptty and jpnevulator."""

import re

from sniffer.files.logs.log import Doubt, Log
from sniffer.files.logs.transcript import MARKS, Transcript
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN


class Socat(Log):
    name = "socat log"
    signature = re.compile(r"([<>]) (\d{4}/\d\d/\d\d \d\d:\d\d:\d\d)\.(\d{1,9}) +length=(\d{1,9}) from=")
    ROW = re.compile(r" ?([0-9a-f]{2}(?: [0-9a-f]{2})*+)(?:\s\s|\s*$)")
    NANOSECONDS = re.compile(r":\d\d\.(?!000)\d{9} +length")

    time: int | None = None
    direction = UNKNOWN
    missing = 0  # bytes of this read that are still to come
    true_nanoseconds: bool | None = None

    def read_line(self, line: str) -> bool:
        if header := self.signature.search(line):
            self.finish()
            # Version 1.7.4 prints microseconds in nine digits.
            if self.true_nanoseconds is None:
                self.true_nanoseconds = bool(self.NANOSECONDS.search(self.sample))
            self.true_nanoseconds |= bool(self.NANOSECONDS.search(line))
            fraction = header[3] if self.true_nanoseconds else header[3][-6:]
            self.time, _ = self.clock.take(f"{header[2]}.{fraction}")
            self.direction, self.missing = MARKS[header[1]], int(header[4])
            return True
        if not self.missing or re.match(r"\d{4}/\d\d/\d\d .* socat\[", line[:60]):
            return line.strip() == "--"
        if not (row := self.ROW.match(line)):
            self.missing = 0
            raise Doubt("socat's data is not in hex here (run it with -x)")
        data = bytes.fromhex(row[1])[: self.missing]
        self.add_row(self.time, data, self.direction)
        self.missing -= len(data)
        return True

    def finish(self) -> None:
        self.flush()
        if self.missing:
            self.warn(f"the read before lacks {self.missing} of its bytes")


class Interceptty(Log):
    name = "interceptty log"
    _ROW = r"(?:\[(\d\d:\d\d)[ :](\d\d)\.(\d{1,6})\] *)?([<>])[ \t]+0x([0-9a-f]{2})(?: \(.{0,8}|\s*)$"
    signature = re.compile(rf"^(?=.*(?:> ?\t|0x.. \())(?:{_ROW})", re.MULTILINE)
    ROW = re.compile(_ROW)

    def read_line(self, line: str) -> bool:
        if not (row := self.ROW.match(line)):
            return line.strip() == ")"  # the character in brackets was a line end
        time = self.clock.take(f"{row[1]}:{row[2]}.{row[3]:0>6}")[0] if row[1] else None
        self.add_row(time, bytes.fromhex(row[5]), TO_DEVICE if row[4] == "<" else FROM_DEVICE)
        return True


class Jpnevulator(Transcript):
    name = "jpnevulator log"
    _HEADER = r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}):(?: (\S{1,60}))? *$"
    _ROW = r"(?:[0-9A-F]{8}\t)?([0-9A-F]{2}(?: [0-9A-F]{2})*+) *(?:\t.*)?$"
    signature = re.compile(
        rf"^{_HEADER}\n{_ROW}|\A(?P<name>[\w/.-]{{1,60}})\n(?:{_ROW}\n)++(?!(?P=name)\n)\S+\n(?:{_ROW}\n)++(?P=name)$",
        re.MULTILINE,
    )
    HEADER, ROW = re.compile(_HEADER), re.compile(_ROW)

    def read_line(self, line: str) -> bool:
        if header := self.HEADER.match(line):
            self.set_heading(self.clock.take(header[1])[0], self.side(header[2]) if header[2] else UNKNOWN)
        elif row := self.ROW.match(line):
            self.add_row(self.heading[0], bytes.fromhex(row[1]), self.heading[1])
        elif self.heading[0] is None and " " not in line.strip():  # without --timing-print, only the port's name
            self.set_heading(None, self.side(line.strip()))
        else:
            return super().read_line(line)
        return True
