"""The logs of Python libraries: pymodbus and pyserial's spy."""

import re

from sniffer.files.logs.elapsed import nanoseconds
from sniffer.files.logs.log import Log
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN


class Pymodbus(Log):
    name = "pymodbus debug log"
    _BYTES = r": ((?:0x[0-9a-f]{1,2}\b ?)++)"
    signature = re.compile(
        rf"(?:DEBUG|pymodbus).{{0,80}}\b(?:send|SEND|recv|RECV){_BYTES}|\bProcessing{_BYTES}"
        rf"|\brecv{_BYTES} ?(?:extra data|old_data)"
    )
    DATA = re.compile(rf"\b(send|SEND|recv|RECV|Processing){_BYTES}")

    has_reads: bool | None = None
    processed = b""

    def read_line(self, line: str) -> bool:
        if "Repeating...." in line:
            self.warn("pymodbus left out repeated lines here, so retries are missing")
        if ">>>>>" in line or not (entry := self.DATA.search(line)):  # an error report replays earlier frames
            return False
        time, _ = self.clock.take(line[: entry.start()])
        kind, data = entry[1].lower(), bytes(int(byte, 16) for byte in entry[2].split())
        if self.has_reads is None or kind == "recv":
            self.has_reads = kind == "recv" or bool(re.search(r"(?<!>>>>> )\b(?:recv|RECV): 0x", self.sample))
        if kind != "processing":
            self.add(time, data, TO_DEVICE if kind == "send" else FROM_DEVICE)
            self.processed = b""
        elif not self.has_reads:  # some clients log only their buffer, each time it grows
            self.source.warn_once("this pymodbus client logs only the bytes it processed; requests may be missing")
            grown = len(data) > len(self.processed) and data.startswith(self.processed)
            self.add(time, data[len(self.processed) :] if grown else data, FROM_DEVICE)
            self.processed = data
        return True


class Spy(Log):
    name = "pyserial spy log"
    signature = re.compile(r"^\d{6}\.\d{3} (?:[TR]X   [0-9A-F]{4}  |Q-[TR]X )", re.MULTILINE)
    ROW = re.compile(r"(\d{6,12}\.\d{3}) (\S{2,4}) +(?:([0-9A-F]{4,})  ((?:[0-9A-F]{2} {0,2}){1,16}))?")

    time: int | None = None

    def read_line(self, line: str) -> bool:
        if not (row := self.ROW.match(line)):
            return False
        direction = {"TX": TO_DEVICE, "RX": FROM_DEVICE}.get(row[2], UNKNOWN)
        if direction and row[4]:
            if int(row[3], 16) == 0:
                self.flush()
                self.time = nanoseconds(row[1])
            self.add_row(self.time, bytes.fromhex(row[4]), direction)
        return True
