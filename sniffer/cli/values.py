"""`melshark values`: the devices' memory as a table, the history of some, or a time series."""

import argparse
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from textwrap import wrap
from typing import Any

from dissectors.core.frame import Frame
from sniffer.analysis import plot
from sniffer.analysis.numbers import interpret
from sniffer.analysis.points import Run, Selection
from sniffer.analysis.tags import Tags
from sniffer.analysis.values import MAX_CELLS, Cell, Event, Memory, Sample, Sampler
from sniffer.cli import tell
from sniffer.cli.inputs import add_input, all_frames
from sniffer.cli.printer import add_tags_flag, tags_from
from sniffer.cli.table import screen_width, table
from sniffer.errors import MelsharkError
from sniffer.output.listing import origin_of
from sniffer.output.records import csv_line, to_json

CSV_COLUMNS = ("time", "no", "server", "station", "device", "tag", "value", "access", "by", "route")
SHOWN_CHANGES, SHOWN_WORDS = 20, 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "devices", nargs="*", metavar="DEVICE", help="D100 or a tag for its history; D100-D103 for a run"
    )
    parser.add_argument("--station", type=int, metavar="N", help="only this station's devices")
    add_tags_flag(parser)
    form = parser.add_mutually_exclusive_group().add_argument
    form("--json", action="store_true", help="one JSON object per device")
    form("--csv", action="store_true", help="a time series: one row for each value that was seen")


def run(args: argparse.Namespace) -> int:
    if args.hex and args.file:  # with pasted bytes, every other word is a device
        args.file, args.devices = None, [args.file, *args.devices]
    tags = tags_from(args) or Tags()
    selection = Selection(run for word in args.devices for run in _runs(word, tags)) if args.devices else None
    with all_frames(args) as frames:
        if args.csv:
            found = _print_series(frames, selection, tags, args.station)
        else:
            report = _Report(Memory(selection, args.station), tags)
            report.read(frames)
            for line in map(to_json, report.records()) if args.json else report.lines():
                print(line)
            found = len(report.memory) > 0
    if not found:
        of = f" of {', '.join(args.devices)}" * bool(args.devices) + f" on station {args.station}" * (
            args.station is not None
        )
        tell(f"no frame carries a value{of}; `melshark decode` shows what there is")
    return 0


def _runs(word: str, tags: Tags) -> list[Run]:
    if runs := tags.runs(word):
        return runs
    if run := Run.parse(word):
        return [run]
    raise MelsharkError(f"{word} is no device or tag; write D100, D100-D109, 40001, or a name from --tags FILE")


def _print_series(frames: Iterable[Frame], selection: Selection | None, tags: Tags, station: int | None) -> bool:
    sampler, found = Sampler(station), False

    def samples() -> Iterator[Sample]:
        yield from chain.from_iterable(map(sampler.add, frames))
        yield from sampler.finish()

    print(csv_line(CSV_COLUMNS))
    for place, event, reading in samples():
        values = selection.pick(reading, place.station) if selection else reading.values()
        if values:
            found, names = True, tags.in_span(reading.span, place.station)
            head, tail = csv_line((event.time, event.no, *place[:2])), csv_line((event.access, event.by, place.route))
            labels = {point: csv_line([names[point]]) for point in values if point in names}
            print(
                "\n".join([f"{head},{point},{labels.get(point, '')},{value},{tail}" for point, value in values.items()])
            )
    return found


class _Report:
    def __init__(self, memory: Memory, tags: Tags) -> None:
        self.memory, self.tags = memory, tags
        self.origin: float | None = None

    def read(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            if self.origin is None and frame.nanoseconds is not None:
                self.origin = origin_of(frame.nanoseconds) / 1e9
            self.memory.add(frame)
        self.memory.finish()
        if self.memory.full:
            tell(f"only the first {MAX_CELLS:,} devices are shown; name the devices that you want, or use --csv")

    def records(self) -> Iterator[dict[str, Any]]:
        for cell in self.memory.cells():
            record = {
                **cell.place._asdict(),
                "device": cell.name,
                "tag": self._tag(cell) or None,
                "value": cell.value,
                "confirmed": cell.confirmed,
                "changes": cell.changes,
                "min": cell.least,
                "max": cell.most,
                "writes": cell.writes,
                "refused_writes": cell.refusals,
                "seen": cell.seen and cell.seen._asdict(),
                "written": cell.written and cell.written._asdict(),
            }
            if self.memory.selection:
                record["history"] = [event._asdict() | {"value": value} for event, value in cell.history]
                record["thinned"] = cell.thinned
            yield record

    def lines(self) -> Iterator[str]:
        cells, selection = self.memory.cells(), self.memory.selection
        for index, (place, group) in enumerate(groupby(cells, lambda cell: cell.place)):
            yield "\n" * bool(index) + str(place)
            own = list(group)
            yield from self._table(own)
            if selection:
                alone = Selection(run for run in selection.runs if run.first == run.last)
                for run in _neighbours(own):
                    yield from self._readings(run)
                for cell in own:
                    if any(alone.within(cell.span, place.station)):
                        yield from self._history(cell)
        if any(cell.seen and not cell.confirmed for cell in cells):
            yield "\n? marks a value that was written, but that no reply confirmed."

    def _tag(self, cell: Cell) -> str:
        return self.tags.name(cell.device, cell.number, cell.place.station)

    def _when(self, event: Event) -> str:
        return f"frame {event.no}" if event.time is None else f"{event.time - (self.origin or 0):.3f} s"

    def _table(self, cells: list[Cell]) -> Iterator[str]:
        rows: list[tuple[object, ...]] = [
            ("Device", "Tag", "Value ", "Min", "Max", "Changes", "Refused", "Last written")
        ]
        for cell in cells:
            value = "- " if cell.value is None else f"{cell.value}{' ' if cell.confirmed else '?'}"
            extremes = (cell.least, cell.most) if cell.changes else (None, None)
            written = cell.written and f"{self._when(cell.written)} by {cell.written.by}"
            rows.append((cell.name, self._tag(cell), value, *extremes, cell.changes, cell.refusals or None, written))
        return (f"  {line}" for line in table(rows, left=(0, 1, 7)))

    def _readings(self, run: list[Cell]) -> Iterator[str]:
        if len(run) * run[0].device.bits == 1:
            return
        words = self.memory.words(run[0], len(run))
        name = run[0].name + f"-{run[-1].name}" * (len(run) > 1)
        yield f"\n  {name}" + f", the first {SHOWN_WORDS} words," * (len(words) > SHOWN_WORDS) + " as"
        readings = interpret(words[:SHOWN_WORDS])
        indent = max(map(len, readings)) + 6
        for label, texts in readings.items():
            start, width = f"    {label}".ljust(indent), max(screen_width(), indent + 20)
            yield from wrap("  ".join(texts), width, initial_indent=start, subsequent_indent=" " * indent)

    def _history(self, cell: Cell) -> Iterator[str]:
        yield f"\n  History of {cell.name}"
        if cell.changes and cell.seen:
            ends = self._when(cell.history[0][0]), self._when(cell.seen)
            yield from plot.draw(plot.steps(cell.curve(), screen_width() - plot.AXIS), *ends)
        if cell.thinned or len(cell.history) > SHOWN_CHANGES:
            yield "  Only the last changes are listed; --csv gives every value."
        rows: list[tuple[object, ...]] = [("Frame", "Time", "Value", "How")]
        for event, value in cell.history[-SHOWN_CHANGES:]:
            rows.append(
                (event.no, None if event.time is None else self._when(event), value, f"{event.access} by {event.by}")
            )
        yield from (f"    {line}" for line in table(rows, left=(3,)))


def _neighbours(cells: list[Cell]) -> Iterator[list[Cell]]:
    """The runs of devices that follow each other and have a value."""
    known = enumerate(cell for cell in cells if cell.value is not None)
    for _, run in groupby(known, lambda pair: (pair[1].device.name, pair[1].number - pair[0])):
        yield [cell for _, cell in run]
