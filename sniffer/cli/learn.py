"""`melshark learn`: the lessons in the viewer, or as text."""

import argparse
import sys

from sniffer.learn import course
from sniffer.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topic", nargs="?", metavar="TOPIC", help="a lesson's name or number, a topic, or a file")
    parser.add_argument("--text", action="store_true", help="print the list or the lesson, as without a terminal")


def run(args: argparse.Namespace) -> int:
    lesson = course.find_lesson(args.topic) if args.topic else None
    if args.text or not (sys.stdout.isatty() and sys.stdin.isatty()):
        print("\n".join(map(printable, course.handout(lesson) if lesson else course.listing())))
        return 0
    if lesson:
        course.frames_of(lesson)  # a fault in the file is told before the screen is taken

    from sniffer.tui.app import Melshark
    from sniffer.tui.lessons.contents import Contents

    app = Melshark(Contents(lesson))
    app.run()
    if app.failure:
        raise app.failure
    return 0
