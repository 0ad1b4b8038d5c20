"""What the readers of all logs share: line numbers, skipped and doubtful lines, and making packets."""

import re
from collections.abc import Iterable, Iterator
from typing import ClassVar

from sniffer.files.logs.clock import Clock
from sniffer.files.logs.labels import ACTIONS, OPPOSITE
from sniffer.files.logs.lines import MAX_LINE
from sniffer.files.source import Source
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN, Interface, LineEvent, Link, Packet, serial_packet

MAX_READ = 65_000  # bytes in a packet; a longer read is split, so that Wireshark opens the converted file
SIDES = ACTIONS | {"master": TO_DEVICE, "slave": FROM_DEVICE}


class Doubt(Exception):
    """A line seems meant to hold bytes, but they cannot be read with certainty."""


def quote(text: str) -> str:
    """Show a piece of a line in a message, short and with its control characters escaped."""
    return repr(text if len(text) <= 30 else text[:27] + "...")


class Log:
    """A format gives its name, a pattern that only its lines match, and `read_line`."""

    name: str
    signature: ClassVar[re.Pattern[str]]

    def __init__(self, source: Source, sample: str) -> None:
        self.source = source
        self.sample = sample  # the first lines, for what one line cannot tell
        self.interface = Interface(Link.SERIAL)
        self.clock = Clock(sample, self.warn)
        self.number = 0
        self.first_doubt = ""
        self.ready: list[Packet] = []
        self.first_skipped: tuple[int, str] | None = None
        self._skipped = 0
        self._sides: dict[str, int] = {}
        self._held = bytearray()
        self._held_for: tuple[int | None, int] = (None, UNKNOWN)

    def read_line(self, line: str) -> bool:
        """Take in a line that is not blank. Return False to count it as skipped, or raise Doubt."""
        raise NotImplementedError

    def blank_line(self) -> None:
        """Most formats give it no meaning."""

    def finish(self) -> None:
        """Add what is still pending at the end of the log."""

    def packets(self, batches: Iterable[list[str]], live: bool = False) -> Iterator[Packet]:
        for lines in batches:
            for line in lines:
                self.number += 1
                if not line or line.isspace():
                    self.blank_line()
                elif not self._understood(line):
                    self._skipped += 1
                    self.first_skipped = self.first_skipped or (self.number, line)
                if self.ready:
                    yield from self.ready
                    self.ready.clear()
            if live:  # the next row may be long in coming
                yield from self._drain()
        self.finish()
        yield from self._drain()
        if self.first_skipped:
            count = "1 line was skipped:" if self._skipped == 1 else f"{self._skipped:,} lines were skipped, the first"
            self.source.warn_once(f"{count} line {self.first_skipped[0]}, {quote(self.first_skipped[1].strip())}")

    def _understood(self, line: str) -> bool:
        try:
            if len(line) > MAX_LINE:
                raise Doubt(f"it is longer than {MAX_LINE:,} characters")
            return self.read_line(line)
        except Doubt as doubt:
            self.first_doubt = self.first_doubt or f"line {self.number}: {doubt}"
            self.warn(f"{doubt}; the line was skipped")
            return False

    def _drain(self) -> list[Packet]:
        self.flush()
        ready, self.ready = self.ready, []
        return ready

    def warn(self, message: str) -> None:
        self.source.warn(f"line {self.number}: {message}")

    def add(self, time: int | None, data: bytes, direction: int = UNKNOWN) -> None:
        """Add one read."""
        if self._held:
            self.flush()
        for at in range(0, len(data), MAX_READ):
            self.ready.append(serial_packet(self.interface, time, data[at : at + MAX_READ], direction))

    def add_event(self, time: int | None, event: LineEvent, direction: int = UNKNOWN) -> None:
        self.flush()
        self.ready.append(serial_packet(self.interface, time, b"", direction, event))

    def add_row(self, time: int | None, data: bytes, direction: int = UNKNOWN) -> None:
        """Add a part of a read, which goes on until `flush` or another time or direction."""
        if (time, direction) != self._held_for or len(self._held) + len(data) > MAX_READ:
            self.flush()
        self._held_for = time, direction
        self._held += data

    def flush(self) -> None:
        data = bytes(self._held)
        self._held.clear()
        self.add(self._held_for[0], data, self._held_for[1])

    def side(self, name: str) -> int:
        """Return the direction of a named wire. Unless the name tells, the first to speak is taken for the master."""
        if name not in self._sides and len(self._sides) < 2:
            told = [SIDES[word] for word in re.findall("[a-z]+", name.lower()) if word in SIDES]
            other = [OPPOSITE[side] for side in self._sides.values()]
            self._sides[name] = (other or told or [TO_DEVICE])[0]
        elif name not in self._sides:
            self.source.warn_once("the log names more than two wires; those after the second have no direction")
        return self._sides.get(name, UNKNOWN)
