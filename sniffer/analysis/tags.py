"""The user's names for devices."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from dissectors.core.devices import Device, Span, shorten
from dissectors.core.frame import Frame
from sniffer.analysis.points import Run, number_in, spans_of, station_of
from sniffer.text import printable

_MENTION = re.compile(r"\w+(?:\.\w+)?(?:-\w+(?:\.\w+)?)?")  # D100, or D100-D109


class Tag(NamedTuple):
    device: str  # in capitals
    name: str
    station: int | None = None


def identifier(name: str) -> str:
    """A name as a filter spells it: Tank_level for "Tank level"."""
    return re.sub(r"[\W_]+", "_", name).strip("_")


class Tags:
    """Names are safe for a terminal. Where a device has two, the first is shown and both serve in filters."""

    def __init__(self, tags: Iterable[Tag] = (), warnings: Iterable[str] = ()) -> None:
        self.tags = [tag._replace(name=printable(tag.name)) for tag in tags]
        self.warnings = list(warnings)
        self._runs: dict[str, list[Run]] = {}
        self._by_letter: dict[str, list[Tag]] = {}
        for tag in self.tags:
            self._runs.setdefault(_key(tag.name), []).append(Run(tag.device, tag.device, tag.station))
            self._by_letter.setdefault(tag.device[0], []).append(tag)
        self._table = lru_cache(256)(self._resolve)
        self.in_span = lru_cache(1024)(self._names_in)

    def __len__(self) -> int:
        return len(self.tags)

    def runs(self, name: str) -> list[Run]:
        """The devices of that name, in any case, with any marks between its words."""
        return self._runs.get(_key(name), [])

    def name(self, device: Device, number: int, station: int | None = None) -> str:
        table = self._table(device)
        return table.get((station, number)) or table.get((None, number), "")

    def of(self, frame: Frame) -> dict[str, str]:
        """The names of the devices that a frame touches: {"D100": "Speed"}."""
        station = station_of(frame)
        return {point: name for span in spans_of(frame) for point, name in self.in_span(span, station).items()}

    def annotate(self, text: str, frame: Frame) -> str:
        """Put names after the devices in a frame's summary, or in the label of one of its nodes."""
        names, station = self.of(frame), station_of(frame)
        if not names:
            return text
        for span in spans_of(frame):
            if inside := self.in_span(span, station):
                names[str(span)] = shorten(list(inside.values()), ", ")
        return _MENTION.sub(lambda found: f"{found[0]} ({names[found[0]]})" if found[0] in names else found[0], text)

    def _resolve(self, device: Device) -> dict[tuple[int | None, int], str]:
        tags = reversed(self._by_letter.get(device.name[:1].upper(), []))
        return {(tag.station, at): tag.name for tag in tags if (at := number_in(tag.device, device)) is not None}

    def _names_in(self, span: Span, station: int | None) -> dict[str, str]:
        table = self._table(span.device)
        numbers: Iterable[int] = range(span.start, span.start + span.points)
        if span.points > len(table):  # a request of a few bytes can name a million points
            numbers = sorted({number for _, number in table if number in numbers})
        return {span.device.point(at): name for at in numbers if (name := self.name(span.device, at, station))}


def _key(name: str) -> str:
    return (identifier(name) or name).casefold()
