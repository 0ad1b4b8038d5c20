"""`melshark ports`: what there is to listen to on this machine."""

import argparse
import json

from sniffer.taps import network_interfaces, serial_ports
from sniffer.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="one JSON object per port")


def run(args: argparse.Namespace) -> int:
    groups = (
        ("serial", "Serial ports (melshark capture --serial PORT)", serial_ports(), "plug in an adapter"),
        ("network", "Network interfaces (melshark capture -i NAME)", network_interfaces(), "install Wireshark"),
    )
    for kind, title, ports, cure in groups:
        if args.json:
            for name, description in ports:
                print(json.dumps({"kind": kind, "name": name, "description": description}))
            continue
        print(title)
        for name, description in ports:
            print(f"  {printable(name):<20} {printable(description)}".rstrip())
        if not ports:
            print(f"  none found: {cure}")
    return 0
