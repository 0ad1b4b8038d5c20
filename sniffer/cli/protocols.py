"""`melshark protocols`: the reference, from the registry."""

import argparse

from sniffer.capture import choice_for
from sniffer.capture.reading import idle_options
from sniffer.cli import tell
from sniffer.cli.inputs import add_protocol_flags
from sniffer.learn.pages import listing, page
from sniffer.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a protocol or a GOT preset; without it, the list")
    add_protocol_flags(parser, decode_as=False)


def run(args: argparse.Namespace) -> int:
    choice_for(None, [], args.options)  # a wrong option is told even where the list has no use for it
    print("\n".join(map(printable, page(args.name, args.options) if args.name else listing())).rstrip())
    for warning in idle_options([args.name], args.options) if args.name else ():
        tell(f"warning: {warning}")
    return 0
