"""The ports that the labels of a log name: separate lines, or the two wires of one."""

import re
from collections.abc import Iterable
from functools import lru_cache

from sniffer.files.logs.labels import MAX_LABEL, direction_of
from sniffer.files.logs.log import Doubt, Log
from sniffer.packets import FROM_DEVICE, TO_DEVICE, Interface, Link

MAX_PORTS = 256
PORT = re.compile(
    r"(?<![A-Za-z\d.])(?:(?:COM|tty[A-Z]{1,4}|US?ART|Serial|Port ?|(?-i:(?<![a-z] ))Ch(?:annel)? ?)\d{1,5}"
    r"|\d{1,3}(?:\.\d{1,3}){3})(?![A-Za-z\d])",
    re.IGNORECASE,
)


@lru_cache(maxsize=256)
def port_of(label: str) -> str:
    """A label with two names, such as "COM3 -> COM4", tells a direction and not a line."""
    names = PORT.findall(label)
    return names[0] if len(names) == 1 else ""


class Ports:
    """Keeps the traffic of several lines apart, so that their frames are neither mixed nor paired."""

    def __init__(self, log: Log, labels: Iterable[str]) -> None:
        self._log = log
        ways: dict[str, set[int]] = {}
        for label in labels:
            if port := port_of(label):
                ways.setdefault(port.lower(), set()).add(direction_of(label))
        senders = sum(TO_DEVICE in seen for seen in ways.values())
        two_way = any({TO_DEVICE, FROM_DEVICE} <= seen for seen in ways.values())
        self._several = len(ways) > 1
        self._wires = len(ways) == 2 and not senders  # a tap of two adapters that only listen
        self._one_line = self._several and senders == 1 and not two_way  # each label names the speaker
        self._lines: dict[str, Interface] = {}

    def direction(self, label: str) -> int:
        """Turn the log to the line that a label names, and return the label's direction."""
        direction = direction_of(label)
        if self._one_line or not (port := port_of(label[-MAX_LABEL:])):
            return direction
        if self._wires:
            self._log.source.warn_once("its two ports were taken for the wires of one line, the first for the master's")
            return self._log.side(port.lower())
        if port.lower() not in self._lines:
            if len(self._lines) >= MAX_PORTS:
                raise Doubt(f"the log names more than {MAX_PORTS} ports")
            is_new = self._several or self._lines
            self._lines[port.lower()] = Interface(Link.SERIAL, port) if is_new else self._log.interface
        self._log.flush()
        self._log.interface = self._lines[port.lower()]
        return direction
