"""The devices' memory, as the traffic reveals it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dissectors.core.devices import Device, Reading, Span
from dissectors.core.frame import Frame
from sniffer.analysis.numbers import words_of
from sniffer.analysis.points import Selection, is_echo, readings_of, station_of

MAX_CELLS = 250_000  # devices; further ones are left out
MAX_HISTORY = 100_000  # changes over all devices, after which long histories are thinned
MAX_PENDING = 10_000  # writes that await their reply

Access = Literal["read", "sent", "write", "unconfirmed write", "refused write"]


class Place(NamedTuple):
    """Whose memory it is."""

    server: str
    station: int | None
    route: str = ""

    def __str__(self) -> str:
        station = "" if self.station is None else f"station {self.station}"
        return ", ".join(filter(None, [self.server, station, self.route]))


class Event(NamedTuple):
    """A frame that carried values. `by` is the end that read or wrote them."""

    no: int
    time: float | None
    access: Access
    by: str


class Sample(NamedTuple):
    place: Place
    event: Event
    reading: Reading


class Sampler:
    """Turns frames into samples. A write comes out once its fate is known, under its request's number and time."""

    def __init__(self, station: int | None = None) -> None:
        self.station = station  # the only one that counts
        self._pending: dict[Frame, None] = {}
        self._order: deque[Frame] = deque()

    def add(self, frame: Frame) -> Iterator[Sample]:
        if is_echo(frame) or (self.station is not None and station_of(frame) != self.station):
            return
        request, readings = frame.request, readings_of(frame)
        if request in self._pending:
            doubtful = frame.intact is False or frame.message.flaw or frame.station not in (None, request.station)
            refused = frame.error and frame.intact is not False
            yield from self._write(
                request, "refused write" if refused else "unconfirmed write" if doubtful else "write"
            )
        if frame.kind == "request":
            if readings:
                self._pending[frame] = None
                self._order.append(frame)
        elif readings:
            written = [reading[:2] for reading in request.message.readings] if request else []
            event = Event(
                frame.no, frame.time, *(("read", frame.dst) if frame.kind == "response" else ("sent", frame.src))
            )
            place = _place(frame, frame.src if frame.kind == "response" else frame.channel.server)
            # The reply to a write may repeat what was written.
            yield from (Sample(place, event, reading) for reading in readings if reading[:2] not in written)
        if frame.kind == "request" and readings and not frame.waiting and frame.answer is None:
            yield from self._write(frame, "unconfirmed write")
        while self._order and self._is_over(self._order[0], frame.no):
            if (oldest := self._order.popleft()) in self._pending:
                yield from self._write(oldest, "unconfirmed write")

    def _is_over(self, request: Frame, now: int) -> bool:
        if request not in self._pending or len(self._order) > MAX_PENDING:
            return True
        return not request.waiting and (request.answer or 0) <= now

    def finish(self) -> Iterator[Sample]:
        """The input has ended, so no write will be confirmed any more."""
        self._order.clear()
        for request in list(self._pending):
            yield from self._write(request, "unconfirmed write")

    def _write(self, request: Frame, access: Access) -> list[Sample]:
        del self._pending[request]
        place, event = _place(request, request.dst), Event(request.no, request.time, access, request.src)
        return [Sample(place, event, reading) for reading in request.message.readings]


def _place(frame: Frame, end: str) -> Place:
    """On a bus whose frames name their ends, the station alone says whose memory it is."""
    lead = frame.request or frame
    return Place(frame.channel.server if lead.message.ends else end, station_of(frame), lead.route)


@dataclass(slots=True, eq=False)
class Cell:
    """One device of one station."""

    place: Place
    device: Device
    number: int
    value: int | None = None  # None while the only news of it is a refused write
    seen: Event | None = None  # what last showed the value
    changes: int = 0
    least: int | None = None
    most: int | None = None
    writes: int = 0  # those that were not refused
    refusals: int = 0
    written: Event | None = None  # the last of them
    history: list[tuple[Event, int]] = field(default_factory=list)  # the first value, changes and refused writes
    thinned: bool = False

    @property
    def name(self) -> str:
        return self.device.point(self.number)

    @property
    def span(self) -> Span:
        return Span(self.device, self.number, 1, self.device.pitch or self.device.bits)

    @property
    def confirmed(self) -> bool:
        """False where the value is only what a write without a reply would have made it."""
        return self.seen is not None and self.seen.access != "unconfirmed write"

    def curve(self) -> list[tuple[float, int]]:
        """The value over time; over frame numbers where the capture has no times."""
        points = [point for point in self.history if point[0].access != "refused write"]
        if self.seen and self.value is not None:
            points.append((self.seen, self.value))
        timed = all(event.time is not None for event, _ in points)
        return [(event.time or 0 if timed else event.no, value) for event, value in points]


class Memory:
    """Takes frames in order. With a selection or a station, it keeps only those devices."""

    def __init__(self, selection: Selection | None = None, station: int | None = None) -> None:
        self.selection = selection
        self.full = False  # devices were left out
        self._sampler = Sampler(station)
        self._places: dict[Place, dict[str, Cell]] = {}
        self._size = self._recorded = 0

    def __len__(self) -> int:
        return self._size

    def add(self, frame: Frame) -> None:
        for sample in self._sampler.add(frame):
            self._take(sample)

    def finish(self) -> None:
        for sample in self._sampler.finish():
            self._take(sample)

    def cells(self) -> list[Cell]:
        """Every device, by place and then by name."""
        places = sorted(
            self._places, key=lambda place: (len(place.server), place.server, place.station or 0, place.route)
        )
        by_name = (sorted(self._places[p].values(), key=lambda c: (c.device.name, c.number)) for p in places)
        return [cell for cells in by_name for cell in cells]

    def words(self, cell: Cell, points: int) -> list[int]:
        """The last values of that many points from a cell on, as far as they are known, as 16-bit words."""
        cells, values = self._places[cell.place], []
        for number in range(cell.number, cell.number + points):
            if (each := cells.get(cell.device.point(number))) is None or each.value is None:
                break
            values.append(each.value)
        return words_of(values, cell.device.bits)

    def _take(self, sample: Sample) -> None:
        place, event, reading = sample
        values = self.selection.pick(reading, place.station) if self.selection else reading.values()
        cells, writes = self._places.get(place, {}), event.access.endswith("write")
        for name, value in values.items():
            if (cell := cells.get(name)) is None:
                if self._size >= MAX_CELLS:
                    self.full = True
                    continue
                device = reading.span.device
                number = int(name[len(device.name) :].removesuffix(device.suffix), device.radix)
                cell = cells[name] = Cell(place, device, number)
                self._places[place], self._size = cells, self._size + 1
            if writes and not self._note_write(cell, event, value):
                continue
            if value != cell.value:
                cell.changes += cell.value is not None
                cell.value = value
                cell.least = value if cell.least is None else min(cell.least, value)
                cell.most = max(cell.most or 0, value)
                self._record(cell, event, value)
            elif event.access == "unconfirmed write" and cell.confirmed:
                continue  # it has this value, whether or not the write arrived
            cell.seen = event

    def _note_write(self, cell: Cell, event: Event, value: int) -> bool:
        """Return whether the write sets the value. One that was never answered yields to what was seen since."""
        if event.access == "refused write":
            cell.refusals += 1
            self._record(cell, event, value)
            return False
        cell.writes += 1
        if cell.written is None or cell.written.no < event.no:
            cell.written = event
        return event.access == "write" or cell.seen is None or cell.seen.no < event.no

    def _record(self, cell: Cell, event: Event, value: int) -> None:
        cell.history.append((event, value))
        self._recorded += len(cell.history) > 1
        if self._recorded >= MAX_HISTORY:
            self._recorded = 0
            busy = [each for cells in self._places.values() for each in cells.values() if len(each.history) > 4]
            for each in busy:
                while len(each.history) > max(MAX_HISTORY // len(busy), 6):
                    each.history, each.thinned = _thin(each.history), True


def _thin(history: Sequence[tuple[Event, int]]) -> list[tuple[Event, int]]:
    """Keep the ends, and the lowest and highest of every four between them, so that a plot keeps its peaks."""
    kept, inner = [history[0]], history[1:-1]
    for at in range(0, len(inner), 4):
        group = sorted(inner[at : at + 4], key=lambda point: point[1])
        kept += sorted({group[0], group[-1]}, key=lambda point: point[0].no)
    return [*kept, history[-1]]
