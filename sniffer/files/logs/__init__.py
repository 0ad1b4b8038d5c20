"""Text logs."""

import re

from sniffer.errors import MelsharkError
from sniffer.files.source import Source
from sniffer.packets import Interface, Link, serial_packet

LINE = re.compile(r"^\s*(\d+\.\d+)?\s*([<>]?)((?: *[0-9a-fA-F]{2})+) *\r?$", re.MULTILINE)


def read_log(text: str, source: Source) -> None:
    line = Interface(Link.SERIAL)
    packets = [
        serial_packet(line, round(float(time) * 1e9) if time else None, bytes.fromhex(data), " ><".index(mark or " "))
        for time, mark, data in LINE.findall(text)
    ]
    if not packets:
        raise MelsharkError(f"{source.name} holds no bytes; write them as hex, such as 01 03 00 00")
    source.format, source.packets = "hex transcript", iter(packets)
