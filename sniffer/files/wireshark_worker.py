"""The process in which pyshark runs: `python -m sniffer.files.wireshark_worker layers|convert TSHARK FILE`."""

import asyncio
import json
import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import pyshark

from sniffer.files.writer import PcapngWriter
from sniffer.packets import Interface, Link, Packet

# Wireshark's name for the first layer that we can read. What a format puts before it is left out.
LINK_TYPES = {
    "eth": Link.ETHERNET,
    "sll": Link.LINUX_SLL,
    "null": Link.NULL,
    "raw": Link.RAW_IP,
    "ip": Link.IPV4,
    "ipv6": Link.IPV6,
    "can": Link.SOCKETCAN,
    "canfd": Link.SOCKETCAN,
    "rtacser": Link.SERIAL,
    "exported_pdu": Link.EXPORTED_PDU,
}
OTHER_LINK = 0xFFFF  # reserved, so no decoder takes it for its own
NOT_ON_THE_WIRE = ("geninfo", "frame", "pkt_comment")


class Capture(pyshark.FileCapture):  # type: ignore[misc]
    """A capture that yields `parse` of tshark's text for each packet; pyshark's own packets flatten the tree."""

    def __init__(self, path: str, tshark: str, parse: Callable[[bytes], object], **settings: object) -> None:
        self.parse = parse
        self.status = 0
        loop = asyncio.new_event_loop()  # given a loop, pyshark skips the set-up that Python 3.14 has broken
        asyncio.set_event_loop(loop)
        super().__init__(path, keep_packets=False, tshark_path=tshark, eventloop=loop, **settings)

    def _setup_tshark_output_parser(self) -> Any:
        parser = super()._setup_tshark_output_parser()
        parser._parse_single_packet = self.parse
        return parser

    async def _cleanup_subprocess(self, process: asyncio.subprocess.Process) -> None:
        """Let a finished tshark exit. Pyshark would kill it, and at random lose its status or report a crash."""
        if not self._eof_reached and process.returncode is None:
            process.kill()
        assert process.stdout
        await process.stdout.read()
        self.status = await process.wait()

    def results(self) -> Iterator[Any]:
        with self:
            yield from self
        if self.status:
            raise RuntimeError(self._last_error_line or f"tshark ended with status {self.status}")


def print_layers(path: str, tshark: str) -> None:
    # A lone TCP segment is to be dissected as it is, and not wait for the rest of its message.
    preferences = {"tcp.desegment_tcp_streams": "FALSE", "tcp.analyze_sequence_numbers": "FALSE"}
    (protocols,) = Capture(path, tshark, _protocols, override_prefs=preferences).results()
    json.dump([layer for protocol in protocols for layer in _layers(protocol)], sys.stdout)


def _protocols(pdml: bytes) -> list[ElementTree.Element]:
    text = pdml.decode(errors="replace").translate(dict.fromkeys([*range(9), 11, 12, *range(14, 32), 0xFFFE, 0xFFFF]))
    return [protocol for protocol in ElementTree.fromstring(text) if protocol.get("name") not in NOT_ON_THE_WIRE] or [
        ElementTree.Element("proto", name="data", showname="Wireshark has no dissector for this packet")
    ]


def _layers(element: ElementTree.Element) -> list[dict[str, object]]:
    if element.get("hide") == "yes":
        return []
    children = [layer for child in element for layer in _layers(child)]
    name, length = element.get("name", ""), int(element.get("size", 0))
    if name == "fake-field-wrapper":
        return children
    label = element.get("showname") or element.get("show") or name
    offset = int(element.get("pos", 0)) if length and "pos" in element.attrib else None
    if name == "data" and children:  # bytes that no dissector took: only the first child says where they are
        return [children[0] | {"name": name, "label": f"Data ({children[0]['length']} bytes)", "children": children}]
    return [{"name": name, "label": label, "offset": offset, "length": length, "children": children}]


def convert(path: str, tshark: str) -> None:
    # Only the link layer is wanted, and tshark is much faster without the rest.
    quick = ["--disable-protocol=tcp", "--disable-protocol=udp", "-j", " ".join(["frame", *LINK_TYPES])]
    capture = Capture(path, tshark, json.loads, use_json=True, include_raw=True, custom_parameters=quick)
    interfaces = {link: Interface(link) for link in (*LINK_TYPES.values(), OTHER_LINK)}
    writer = None  # nothing is written for a file that Wireshark refuses
    for entry in capture.results():
        layers = entry["_source"]["layers"]
        frame, data = layers["frame"], bytes.fromhex(layers["frame_raw"][0])
        link, start = _link_layer(layers)
        writer = writer or PcapngWriter(sys.stdout.buffer)
        missing = int(frame["frame.len"]) - len(data)
        length = len(data) - start + missing if missing > 0 else 0
        writer.write(Packet(interfaces[link], _time(frame.get("frame.time_epoch")), data[start:], length))
    if writer is None:
        PcapngWriter(sys.stdout.buffer)


def _link_layer(layers: dict[str, Any]) -> tuple[int, int]:
    """Return the link type and the offset of the first layer that we can read."""
    for name in layers:
        if name in LINK_TYPES:
            raw = layers[name + "_raw"]
            return LINK_TYPES[name], (raw[0] if isinstance(raw[0], list) else raw)[1]
    return OTHER_LINK, 0


def _time(text: str | None) -> int | None:
    """Read seconds since 1970, which newer versions of tshark print as an ISO date."""
    if not text:
        return None
    whole, _, fraction = text.removesuffix("Z").partition(".")
    seconds = int(datetime.fromisoformat(whole + "Z").timestamp() if "T" in whole else whole)
    return seconds * 1_000_000_000 + int(fraction[:9].ljust(9, "0"))


if __name__ == "__main__":
    job, program, file = sys.argv[1:]
    try:
        {"layers": print_layers, "convert": convert}[job](file, program)
    except (Exception, KeyboardInterrupt) as error:  # the parent shows the last line to the user
        sys.exit(" ".join(str(error).removeprefix("tshark: ").split()) or type(error).__name__)
