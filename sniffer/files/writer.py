"""Write pcapng, with standard blocks only."""

import struct
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Protocol

from sniffer.errors import MelsharkError
from sniffer.files import blocks
from sniffer.packets import Interface, Link, Packet, serial_packet

NO_OPTIONS: Mapping[str, str] = MappingProxyType({})
MAX_OPTION_SIZE = 0xFFFC
MAX_STAMP = 2**64 - 1
FOLLOW_FILE_ORDER = (Link.USB_LINUX, Link.USB_LINUX_MMAPPED)  # their headers are in the byte order of the section


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class PcapngWriter:
    """Each packet, with the blocks that must precede it, goes to the stream in one write."""

    def __init__(self, stream: Writable, decode_as: Iterable[str] = (), options: Mapping[str, str] = NO_OPTIONS):
        self._stream = stream
        self._notes = [blocks.DECODE_AS_NOTE + choice for choice in decode_as]
        self._notes += [f"{blocks.OPTION_NOTE}{key}={value}" for key, value in options.items()]
        self._numbers: dict[Interface, int] = {}
        self._dropped: dict[Interface, int] = {}  # as last written
        self._stamp = 0
        self._send(self._section("<"))

    def write(self, packet: Packet) -> None:
        interface, data, before = packet.interface, packet.data, b""
        if interface not in self._numbers:
            before = self._describe(interface)
        if interface.link_type == Link.PROFIBUS:
            data = serial_packet(interface, packet.time, data, packet.direction).data
        stamp = self._stamp = min(max(packet.time or 0, 0), MAX_STAMP)
        comments = packet.comments if stamp or packet.time is None else (*packet.comments, blocks.TIME_ZERO_NOTE)
        options = [(blocks.COMMENT, _text(comment)) for comment in comments]
        if packet.direction:
            flags = blocks.DIRECTIONS.index(packet.direction)
            options.append((blocks.PACKET_FLAGS, struct.pack(self._order + "I", flags)))
        size = len(data)
        body = self._stamped(interface) + struct.pack(self._order + "II", size, max(packet.length, size)) + data
        self._send(before + self._block(blocks.PACKET, body, options) + self._statistics(interface))

    def write_drops(self) -> None:
        """Record the drops that were reported after an interface's last packet."""
        if news := b"".join(map(self._statistics, self._numbers)):
            self._send(news)

    def _send(self, data: bytes) -> None:
        try:
            self._stream.write(data)
        except BrokenPipeError:
            raise  # the reader has had enough, which is no fault
        except OSError as error:
            raise write_error(getattr(self._stream, "name", "the capture"), error) from None

    def _section(self, order: str) -> bytes:
        self._order = order
        self._numbers.clear()
        options = [(blocks.COMMENT, _text(note)) for note in self._notes]
        options.append((blocks.SECTION_APPLICATION, _text(blocks.APPLICATION)))
        return self._block(blocks.SECTION, struct.pack(order + "IHHq", blocks.BYTE_ORDER_MAGIC, 1, 0, -1), options)

    def _describe(self, interface: Interface) -> bytes:
        order = ">" if interface.big_endian else "<"
        section = self._section(order) if order != self._order and interface.link_type in FOLLOW_FILE_ORDER else b""
        self._numbers[interface] = len(self._numbers)
        # Wireshark has no dissector for link type 257, and shows the bytes of type 250.
        link_type = Link.SERIAL if interface.link_type == Link.PROFIBUS else interface.link_type
        texts = (blocks.INTERFACE_NAME, interface.name), (blocks.INTERFACE_DESCRIPTION, interface.description)
        options = [(code, _text(text)) for code, text in texts if text] + [(blocks.TIME_RESOLUTION, b"\x09")]
        return section + self._block(blocks.INTERFACE, struct.pack(self._order + "HHI", link_type, 0, 0), options)

    def _statistics(self, interface: Interface) -> bytes:
        if (dropped := interface.dropped) == self._dropped.get(interface, 0):
            return b""
        self._dropped[interface] = dropped
        drops = struct.pack(self._order + "Q", min(dropped, MAX_STAMP))
        return self._block(blocks.STATISTICS, self._stamped(interface), [(blocks.INTERFACE_DROPS, drops)])

    def _stamped(self, interface: Interface) -> bytes:
        return struct.pack(self._order + "III", self._numbers[interface], self._stamp >> 32, self._stamp & 0xFFFFFFFF)

    def _block(self, kind: int, body: bytes, options: list[tuple[int, bytes]]) -> bytes:
        body += bytes(-len(body) % 4)
        for code, value in options:
            body += struct.pack(self._order + "HH", code, len(value)) + value + bytes(-len(value) % 4)
        if options:
            body += bytes(4)
        total = struct.pack(self._order + "I", len(body) + 12)
        return struct.pack(self._order + "I", kind) + total + body + total


def _text(text: str) -> bytes:
    """Encode an option, cut to whole characters where it is too long for one."""
    return text.encode(errors="replace")[:MAX_OPTION_SIZE].decode(errors="ignore").encode()


def write_error(name: object, error: OSError) -> MelsharkError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return MelsharkError(f"cannot write {name}: its folder does not exist; create it or choose another")
    cure = "choose another name or folder" if error.filename else "free some space or choose another drive"
    return MelsharkError(f"cannot write {name}: {error.strerror or error}; {cure}")
