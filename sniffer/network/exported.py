"""Wireshark's exported PDUs, link type 252: a list of tags that says what the payload is, then the payload."""

import struct

from sniffer.network import addresses, can
from sniffer.network.fragments import UDP
from sniffer.network.ip import TCP, Internet
from sniffer.network.lines import Lines, cut_off
from sniffer.network.links import Links
from sniffer.network.outlet import Outlet
from sniffer.network.streams import Stream, Transport
from sniffer.network.udp import Envelope
from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN, Packet

TAG = struct.Struct(">HH")
NAME, HEURISTIC_NAME, PORT_TYPE, SOURCE_PORT, TARGET_PORT, DIRECTION = 12, 13, 24, 25, 26, 35
ADDRESS_TAGS = ((20, 21, 4), (22, 23, 16))  # source, target, size
NO_ADDRESSES = bytes(8)
UDP_PORTS = b"\0\0\0\3"
DIRECTIONS = {b"\0\0\0\0": TO_DEVICE, b"\0\0\0\1": FROM_DEVICE}  # sent, received
PROTOCOLS = {"mbrtu": "modbus-rtu", "mbtcp": "modbus-tcp", "mbudp": "modbus-tcp"}
TRANSPORTS: dict[str, Transport] = {"mbtcp": "tcp", "mbudp": "udp"}


class Exported:
    def __init__(self, out: Outlet, links: Links, internet: Internet, lines: Lines) -> None:
        self._out, self._links, self._internet, self._lines = out, links, internet, lines

    def receive(self, packet: Packet) -> None:
        out = self._out
        tags, data = _split(packet.data)
        if data is None:
            out.foreign("damaged exported PDU")
            return
        name = (tags.get(NAME) or tags.get(HEURISTIC_NAME, b"")).rstrip(b"\0").decode("latin-1")
        hosts = _addresses(tags)
        if name in ("ip", "ipv6"):
            self._internet.receive(data)
        elif name in ("tcp", "udp"):
            protocol = TCP if name == "tcp" else UDP
            self._internet.transport(protocol, hosts or NO_ADDRESSES, data, cut_off(packet), Envelope(b""))
        elif name.startswith("eth_"):
            self._links.frame(data)
        elif name in ("can-hostendian", "can-bigendian"):
            can.receive(out, data, "big" if name == "can-bigendian" or packet.interface.big_endian else "little")
        else:
            self._payload(packet, name, tags, hosts, data)

    def _payload(self, packet: Packet, name: str, tags: dict[int, bytes], hosts: bytes, data: bytes) -> None:
        """Put out an application's bytes: of a serial line, unless addresses or the protocol say otherwise."""
        ports = b"".join(tags.get(tag, b"")[2:4].ljust(2, b"\0") for tag in (SOURCE_PORT, TARGET_PORT))
        key, protocol = (hosts or NO_ADDRESSES) + ports, PROTOCOLS.get(name)
        source, target = addresses.ends(key)
        forward, backward = addresses.from_client(source, target), addresses.from_client(target, source)
        if forward != backward:
            side = TO_DEVICE if forward else FROM_DEVICE
        else:
            side = packet.direction or DIRECTIONS.get(tags.get(DIRECTION, b""), UNKNOWN)
        if not hosts and name not in TRANSPORTS:
            self._lines.bare(self._lines.line(packet, protocol), side, data)
            return
        transport = TRANSPORTS.get(name) or ("udp" if tags.get(PORT_TYPE) == UDP_PORTS else "tcp")
        ends = (target, source) if side == FROM_DEVICE else (source, target)
        stream = self._out.stream(
            (transport, protocol, min(key, addresses.reverse(key))),
            lambda: Stream(transport, *ends, datagrams=transport == "udp", protocol=protocol),
        )
        if source != target:
            side = TO_DEVICE if source == stream.client else FROM_DEVICE
        self._lines.bare(stream, side, data)


def _split(data: bytes) -> tuple[dict[int, bytes], bytes | None]:
    """Return the tags and the payload, which is None if the tags do not end."""
    tags: dict[int, bytes] = {}
    at = 0
    while at + TAG.size <= len(data):
        tag, size = TAG.unpack_from(data, at)
        at += TAG.size + size
        if not tag:
            return tags, data[at:]
        tags[tag] = data[at - size : at]
    return tags, None


def _addresses(tags: dict[int, bytes]) -> bytes:
    for source, target, size in ADDRESS_TAGS:
        if len(tags.get(source, b"")) == len(tags.get(target, b"")) == size:
            return tags[source] + tags[target]
    return b""
