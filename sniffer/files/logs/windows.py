"""The logs of Portmon, Docklight, Modbus Poll and QModMaster."""

import re

from sniffer.files.logs.dates import DATE
from sniffer.files.logs.log import Doubt, Log
from sniffer.files.logs.notations import CONTROL, spell
from sniffer.files.logs.ports import MAX_PORTS
from sniffer.files.logs.transcript import Transcript
from sniffer.files.source import Source
from sniffer.packets import FROM_DEVICE, TO_DEVICE, Interface, Link

MAX_OPEN_CALLS = 1000


class Portmon(Log):
    name = "Portmon log"
    signature = re.compile(r"^\d+\s.{0,120}\s(?:IRP_MJ_[A-Z]+|IOCTL_SERIAL_[A-Z_]+)\s", re.MULTILINE)
    CALL = re.compile(r"(\d+)\s+(\S+(?: [AP]M)?)\s(?:.{0,120}?\b(IRP_MJ_\w+|IOCTL_\w+)\s+(\S+))?")
    DATA = re.compile(r"Length (\d{1,9}): ?(.*)")
    HEX = re.compile(r"(?:[0-9A-F]{2}(?: |$))++")
    SETTINGS = re.compile(r"Rate: (\d+)|StopBits: (\S+) Parity: (\w)\w* WordLength: (\d)")

    def __init__(self, source: Source, sample: str) -> None:
        super().__init__(source, sample)
        self.calls: dict[str, tuple[str, str]] = {}  # in the two-line form, the result comes later under the number
        self.ports: dict[str, Interface] = {}
        self.settings: dict[str, list[str]] = {}

    def read_line(self, line: str) -> bool:
        if not (call := self.CALL.match(line)):
            return False
        if call[3]:
            request, port = self.calls[call[1]] = call[3], call[4]
            if len(self.calls) > MAX_OPEN_CALLS:
                del self.calls[next(iter(self.calls))]
        elif call[1] in self.calls:
            request, port = self.calls.pop(call[1])
        else:
            return False
        if port not in self.ports:
            if len(self.ports) >= MAX_PORTS:
                raise Doubt(f"the log names more than {MAX_PORTS} ports")
            self.ports[port], self.settings[port] = Interface(Link.SERIAL, port), ["", ""]
        self.interface = self.ports[port]
        if "_SET_" in request and (setting := self.SETTINGS.search(line)):
            self.settings[port][0 if setting[1] else 1] = setting[1] or setting[4] + setting[3] + setting[2]
            self.interface.description = " ".join(self.settings[port]).strip()
        elif request in ("IRP_MJ_READ", "IRP_MJ_WRITE") and (entry := self.DATA.search(line)) and int(entry[1]):
            time = self.clock.take(call[2])[0] if ":" in call[2] else None  # otherwise it is how long the call took
            data = self._data(int(entry[1]), entry[2].split("\t")[0])
            self.add(time, data, TO_DEVICE if request == "IRP_MJ_WRITE" else FROM_DEVICE)
        return True

    def _data(self, length: int, text: str) -> bytes:
        if self.HEX.fullmatch(text.rstrip()) and len(text.rstrip()) != length:
            data = bytes.fromhex(text)
        elif "." in text or not text.isascii() or len(text.rstrip()) > length:
            raise Doubt("Portmon shows unprintable bytes as dots (turn on Options, Show Hex)")
        else:
            data = text[:length].encode()
        if len(data) < length:
            self.warn(f"Portmon kept {len(data)} of {length} bytes; raise Max Output Bytes in its filter dialog")
        return data


class Docklight(Transcript):
    name = "Docklight log"
    signature = re.compile(
        rf"^((?:(?:{DATE}) )?\d\d?:\d\d:\d\d[.,]\d{{2,3}}(?: [AP]M)?) "
        rf"\[(?!DEBUG|INFO|WARN|ERROR|TRACE)([^\]\n]{{1,40}})\] - (.*)",
        re.MULTILINE,
    )
    NUMBERS = re.compile(r"(?:[0-9A-F]{2}(?: |$))++|(?:[01]\d\d |2[0-4]\d |25[0-5] )++|(?:[01]{8} )++")

    def read_line(self, line: str) -> bool:
        if not (entry := self.signature.match(line)):
            if CONTROL.search(line) and self.heading[1]:  # an ASCII log starts a new line after each line end
                self.add(self.heading[0], spell(line), self.heading[1])
                return True
            return super().read_line(line)
        time, direction, text = self.clock.take(entry[1])[0], self.side(entry[2]), entry[3]
        self.set_heading(time, direction)
        if not CONTROL.search(text) and (numbers := self.NUMBERS.match(text.rstrip() + " ")):
            tokens = numbers[0].split()
            if not re.match(r"\w\w [0-9A-F]{2}\b", text[numbers.end() :]):  # a typo, for the general reader to name
                self.add(time, bytes(int(token, {2: 16, 3: 10, 8: 2}[len(token)]) for token in tokens), direction)
                return True
        if CONTROL.search(text) or not super().read_line(text):
            self.add(time, spell(text.rstrip()), direction)
        return True


class ModbusPoll(Transcript):
    name = "Modbus Poll log"
    signature = re.compile(r"^ *+(?:([TR]x):\d{3,6}-|\d{3,6}-([TR]x):)", re.MULTILINE)

    def read_line(self, line: str) -> bool:
        return super().read_line(self.signature.sub(r"\1\2: ", line))


class QModMaster(Transcript):
    name = "QModMaster log"
    signature = re.compile(r"^(?:\[(?:RTU|TCP)\]>)?([TR]x) > (\d\d:\d\d:\d\d:\d{3}) [-:] ", re.MULTILINE)

    def read_line(self, line: str) -> bool:
        return "Sys > " not in line and super().read_line(self.signature.sub(r"\2 \1: ", line))
