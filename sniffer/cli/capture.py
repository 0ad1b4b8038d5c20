"""`melshark capture`: a live capture in the viewer, or its frames printed as they come."""

import argparse
import signal
import sys
from collections.abc import Iterator

from dissectors.core.frame import Frame
from dissectors.stream.choice import Choice
from sniffer.capture import choice_for, read_frames
from sniffer.capture.reading import without_effect
from sniffer.cli import tap_flags, tell, view
from sniffer.cli.inputs import add_protocol_flags
from sniffer.cli.printer import Printer, add_output_flags
from sniffer.network.flaws import watched
from sniffer.packets import Packet
from sniffer.taps import LiveCapture
from sniffer.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tap_flags.add_arguments(parser)
    add_protocol_flags(parser)
    add_output_flags(parser)


def run(args: argparse.Namespace) -> int:
    choice_for(None, args.decode_as, args.options)  # a wrong flag is told before anything is opened
    printer = Printer(args)
    if not (args.headless or view.wants_text(args)):
        return view.show(args, printer, view.start_capture(args))
    with tap_flags.open_live(args) as live:
        choice = choice_for(live, args.decode_as, args.options)
        _print_live(live, choice, printer, tap_flags.frame_limit(args))
    for warning in without_effect(choice):
        tell(warning)
    return 0


def _print_live(live: LiveCapture, choice: Choice, printer: Printer, limit: int | None) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: live.stop())
    print(f"Capturing on {printable(live.name)}", file=sys.stderr, flush=True)
    printer.print(_up_to(limit, read_frames(_with_notices(live), choice, live=True)), flush=True)


def _with_notices(live: LiveCapture) -> Iterator[Packet | None]:
    told = 0
    try:
        for packet in watched(live, live.warnings):
            for notice in live.warnings[told:]:
                tell(notice)
                told += 1
            yield packet
    finally:
        for notice in live.warnings[told:]:
            tell(notice)


def _up_to(limit: int | None, frames: Iterator[Frame]) -> Iterator[Frame]:
    count = 0
    for frame in frames:
        yield frame
        count += frame.kind != "other"
        if count == limit:
            return
