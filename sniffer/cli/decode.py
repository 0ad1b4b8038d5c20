"""`melshark decode`: the frames of a file as text, JSON or CSV."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO

from sniffer.capture import read_frames
from sniffer.cli.inputs import add_input, is_pipe, opened, with_progress
from sniffer.cli.printer import Printer, add_output_flags
from sniffer.errors import MelsharkError
from sniffer.files import PcapngWriter, create
from sniffer.packets import Packet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_output_flags(parser)
    add = parser.add_argument_group("saving").add_argument
    add("-w", dest="write", metavar="OUT.pcapng", help="also save the input as pcapng")
    add("--export", metavar="OUT.pcapng", help="also save the listed frames so that Wireshark decodes serial Modbus")
    add("--force", action="store_true", help="let -w and --export overwrite a file")


def run(args: argparse.Namespace) -> int:
    printer = Printer(args)
    with opened(args) as (source, choice), ExitStack() as stack:
        packets: Iterable[Packet] = source
        if args.write:
            writer = PcapngWriter(stack.enter_context(_output(args.write, args)), choice.decode_as, choice.options)
            packets = _saved(packets, writer)
        if args.export:
            from sniffer.output.export import Exporter

            printer.also = Exporter(stack.enter_context(_output(args.export, args))).write
        if is_pipe(args):
            from sniffer.capture.pipe import with_pauses

            printer.print(read_frames(with_pauses(packets), choice, live=True), flush=True)
        else:
            printer.print(read_frames(packets if sys.stdout.isatty() else with_progress(packets, source), choice))
    printer.conclude()
    return 0


def _output(path: str, args: argparse.Namespace) -> IO[bytes]:
    if args.file and os.path.exists(args.file) and os.path.exists(path) and os.path.samefile(args.file, path):
        raise MelsharkError(f"{path} is the input; save under another name")
    return create(path, args.force)


def _saved(packets: Iterable[Packet], writer: PcapngWriter) -> Iterator[Packet]:
    for packet in packets:
        writer.write(packet)
        yield packet
