"""Printing frames as `decode` and `capture --headless` do."""

import argparse
import sys
from collections.abc import Callable, Iterable

from dissectors.core.frame import Frame
from dissectors.stream.detection import Detection
from sniffer.cli import tell
from sniffer.output.listing import Listing, details, hex_dump, origin_of

MAX_DOUBTS = 10


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    add, form = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("-Y", dest="filter", default="", metavar="FILTER", help="a display filter, such as 'D100 > 500'")
    add("--all", action="store_true", help="list foreign traffic too")
    add("-V", dest="tree", action="store_true", help="show each frame's fields")
    add("-x", dest="dump", action="store_true", help="show each frame's bytes")
    add("--explain", action="store_true", help="show the fields, what each is, and the working")
    form("--json", action="store_true", help="one JSON object per frame")
    form("--csv", action="store_true", help="a table for a spreadsheet")


class Printer:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args, self.listing = args, Listing()
        self.wanted: Callable[[Frame], bool] | None = None
        self.decoded = self.foreign = 0
        self._doubts: set[str] = set()
        self._render: Callable[[Frame], str] = self.listing.line
        if args.json or args.csv:
            from sniffer.output.records import csv_line, csv_row, record, to_json

            fields = args.tree or args.explain
            self._render = (lambda f: to_json(record(f, fields))) if args.json else lambda f: csv_line(csv_row(f))
        elif args.tree or args.dump or args.explain:
            self._render = self._in_full

    def print(self, frames: Iterable[Frame], flush: bool = False) -> None:
        write, render, wanted, everything = sys.stdout.write, self._render, self.wanted, self.args.all
        if self.args.csv:
            from sniffer.output.records import CSV_COLUMNS, csv_line

            write(csv_line(CSV_COLUMNS) + "\n")
        for frame in frames:
            if self.listing.origin is None and frame.nanoseconds is not None:
                self.listing.origin = origin_of(frame.nanoseconds)
            if frame.shape:
                self.decoded += 1
                if frame.problems and frame.channel.detection and "ambiguous-format" in frame.findings:
                    self._tell_doubts(frame.channel.detection)
            elif frame.kind == "other":
                self.foreign += 1
                if not everything:
                    continue
            if wanted is None or wanted(frame):
                write(render(frame) + "\n")
                if flush:
                    sys.stdout.flush()

    def _in_full(self, frame: Frame) -> str:
        args, lines = self.args, [self.listing.line(frame)]
        if args.tree or args.explain:
            lines += details(frame, args.explain)
        if args.dump:
            lines += hex_dump(frame.bytes)
        return "\n".join(lines) + "\n"

    def _tell_doubts(self, detection: Detection) -> None:
        for doubt in detection.doubts:
            if doubt not in self._doubts and len(self._doubts) < MAX_DOUBTS:
                self._doubts.add(doubt)
                tell(f"decoding as {detection.format}, but {doubt}")

    def conclude(self) -> None:
        if not self.decoded and not self.args.all:
            hint = "--all lists the other traffic, and " * bool(self.foreign)
            tell(f"found no frames of a protocol that melshark knows; {hint}--as NAME forces one")
