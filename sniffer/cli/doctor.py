"""`melshark doctor`: what is wrong, why, and what to check."""

import argparse
import json
import os
import shutil
import sys

from sniffer.analysis.doctor import Doctor
from sniffer.analysis.doctor.report import as_html, as_text
from sniffer.cli import INTERRUPTED, tell
from sniffer.cli.inputs import add_input, all_frames
from sniffer.errors import MelsharkError
from sniffer.files import create

WIDEST = 120  # columns


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="one JSON object per finding")
    add("--html", metavar="FILE", help="also write a self-contained report")
    add("--force", action="store_true", help="let --html overwrite a file")


def run(args: argparse.Namespace) -> int:
    if args.html and os.path.exists(args.html):  # said before the work, not after it
        if args.file and os.path.exists(args.file) and os.path.samefile(args.file, args.html):
            raise MelsharkError(f"{args.html} is the input; give the report another name")
        if not args.force:
            raise MelsharkError(f"{args.html} exists; give another name, or --force to overwrite it")
    doctor, interrupted = Doctor(), False
    try:
        with all_frames(args) as frames:
            for frame in frames:
                doctor.add(frame)
    except KeyboardInterrupt:  # the only way to end a live pipe
        interrupted = True
    findings = doctor.findings()
    verdict = "Interrupted. So far: " * interrupted + doctor.verdict(findings)
    try:
        if args.json:
            for finding in findings:
                print(json.dumps(finding.record()))
            tell(verdict)
        else:
            width = min(shutil.get_terminal_size().columns, WIDEST) if sys.stdout.isatty() else None
            print(*as_text(findings, verdict, width), sep="\n")
    finally:  # also if the reader of the output has gone
        if args.html:
            name = "pasted bytes" if args.hex else "standard input" if args.file == "-" else os.path.basename(args.file)
            with create(args.html, args.force) as report:
                report.write(as_html(findings, verdict, name).encode())
    return INTERRUPTED if interrupted else int(any(finding.severity == "error" for finding in findings))
