"""Read pcapng."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

from sniffer.errors import MelsharkError
from sniffer.files import blocks
from sniffer.files.chunks import CUT_SHORT, Chunks
from sniffer.files.pcap import LINK_ALIASES, MAX_BLOCK_SIZE, damage
from sniffer.files.source import Source
from sniffer.packets import Interface, Packet

MAGIC = b"\n\r\r\n"
BYTE_ORDERS = {struct.pack(order + "I", blocks.BYTE_ORDER_MAGIC): order for order in "<>"}
MAX_INTERFACES = 65_536
SMALLEST_BLOCK = 12
PACKET_HEADER_SIZE = 28
BLOCK_START, PACKET_START, OPTION_START = (
    {order: struct.Struct(order + layout).unpack_from for order in "<>"} for layout in ("II", "8xIIIII", "HH")
)


class Port(NamedTuple):
    """An interface and its clock: nanoseconds = ticks * multiplier // divisor + offset."""

    interface: Interface
    multiplier: int
    divisor: int
    offset: int
    snap_length: int


def is_pcapng(chunks: Chunks) -> bool:
    """A text can start with these line ends too, so look at the byte-order magic where the file is long enough."""
    return chunks.starts_with(MAGIC) and (len(head := chunks.peek(12)) < 12 or head[8:] in BYTE_ORDERS)


def read_pcapng(chunks: Chunks, source: Source) -> None:
    reader = _Reader(source)
    try:  # the first section header holds the Decode As choice, which callers need before the first packet
        head = chunks.peek(SMALLEST_BLOCK)
        (size,) = struct.unpack_from(BYTE_ORDERS[head[8:]] + "I", head, 4)
        if size > MAX_BLOCK_SIZE or len(block := chunks.peek(size)) < size:
            raise ValueError
        notes = _texts(reader.start_section(block), blocks.COMMENT)
    except (KeyError, ValueError, struct.error):
        raise MelsharkError(
            f"the pcapng header of {source.name} is cut short, damaged or of an unknown version; copy or save it again"
        ) from None
    for note in notes:
        if note.startswith(blocks.DECODE_AS_NOTE):
            source.decode_as.append(note.removeprefix(blocks.DECODE_AS_NOTE))
        elif note.startswith(blocks.OPTION_NOTE):
            key, _, value = note.removeprefix(blocks.OPTION_NOTE).partition("=")
            source.options[key] = value
    source.format = "pcapng"
    source.packets = reader.packets(chunks)


def _texts(options: list[tuple[int, bytes]], wanted: int) -> list[str]:
    return [value.rstrip(b"\0").decode(errors="replace") for code, value in options if code == wanted]


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.order = "<"
        self.ours = False  # whether melshark wrote this section
        self.ports: list[Port] = []
        self.known: dict[tuple[object, ...], Interface] = {}

    def packets(self, chunks: Chunks) -> Iterator[Packet]:
        buffer, at, passed, missing, ports = b"", 0, 0, 1, self.ports
        unpack_start, unpack_packet = BLOCK_START[self.order], PACKET_START[self.order]
        try:
            while chunk := chunks.read(missing):
                buffer += chunk
                size, missing = len(buffer), 1
                while at + SMALLEST_BLOCK <= size:
                    kind, total = unpack_start(buffer, at)
                    if kind == blocks.SECTION:
                        self.order = BYTE_ORDERS.get(buffer[at + 8 : at + 12], self.order)
                        unpack_start, unpack_packet = BLOCK_START[self.order], PACKET_START[self.order]
                        kind, total = unpack_start(buffer, at)
                    if not SMALLEST_BLOCK <= total <= MAX_BLOCK_SIZE:
                        raise ValueError(f"a block claims {total:,} bytes")
                    if (end := at + total) > size:
                        missing = end - size
                        break
                    if buffer[end - 4 : end] != buffer[at + 4 : at + 8]:
                        raise ValueError("the two lengths of a block differ")
                    if kind == blocks.PACKET or kind == blocks.OBSOLETE_PACKET:
                        number, high, low, captured, length = unpack_packet(buffer, at)
                        if kind == blocks.OBSOLETE_PACKET:  # half of its interface field is a drop count
                            (number,) = struct.unpack_from(self.order + "H", buffer, at + 8)
                        interface, multiplier, divisor, offset, _ = ports[number]
                        time = (high << 32 | low) * multiplier
                        if divisor > 1 or offset:
                            time = time // divisor + offset
                        start = at + PACKET_HEADER_SIZE
                        stop = start + captured
                        packet = Packet(interface, time, buffer[start:stop], length if length > captured else 0)
                        if not (4 <= end - stop < 8 and time):  # more than padding follows, or the stamp is 0
                            self._finish(packet, buffer, stop + -captured % 4, end)
                        yield packet
                    elif simple := self._other_block(kind, buffer[at:end]):
                        yield simple
                    at = end
                buffer, passed, at = buffer[at:], passed + at, 0
        except IndexError:
            self.source.warn_once(damage(passed + at, "a block names an interface that the file does not describe"))
        except struct.error:
            self.source.warn_once(damage(passed + at, "a block is too short"))
        except ValueError as error:
            self.source.warn_once(damage(passed + at, str(error)))
        else:
            if buffer:
                self.source.warn_once(CUT_SHORT)

    def _options(self, buffer: bytes, at: int, end: int) -> list[tuple[int, bytes]]:
        """Return the options from `at` on, of the block that ends at `end`."""
        options = []
        while at + 8 <= end:
            code, size = OPTION_START[self.order](buffer, at)
            at += 4
            if code == 0 or at + size + 4 > end:
                break
            options.append((code, buffer[at : at + size]))
            at += size + -size % 4
        return options

    def _finish(self, packet: Packet, buffer: bytes, at: int, end: int) -> None:
        """Apply a packet's options."""
        if at + 4 > end:
            raise ValueError("a packet is longer than its block")
        options = self._options(buffer, at, end)
        commented = False
        for code, value in options:
            if code == blocks.PACKET_FLAGS and len(value) == 4:
                packet.direction = blocks.DIRECTIONS[value[0 if self.order == "<" else 3] & 3]
            elif code == blocks.COMMENT:
                commented = True
        if commented:
            packet.comments = tuple(_texts(options, blocks.COMMENT))
        if packet.time == 0:
            if blocks.TIME_ZERO_NOTE in packet.comments:
                packet.comments = tuple(text for text in packet.comments if text != blocks.TIME_ZERO_NOTE)
            elif self.ours:
                packet.time = None

    def _other_block(self, kind: int, block: bytes) -> Packet | None:
        if kind == blocks.SECTION:
            self.start_section(block)
        elif kind == blocks.INTERFACE:
            self._add_interface(block)
        elif kind == blocks.STATISTICS:
            (number,) = struct.unpack_from(self.order + "I", block, 8)
            options = dict(self._options(block, 20, len(block)))
            drops = self._number(options, blocks.INTERFACE_DROPS, "Q") + self._number(options, blocks.SYSTEM_DROPS, "Q")
            if number < len(self.ports):
                interface = self.ports[number].interface
                interface.dropped = max(interface.dropped, drops)
        elif kind == blocks.SIMPLE_PACKET:
            (length,) = struct.unpack_from(self.order + "I", block, 8)
            port = self.ports[0]
            data = block[12:-4][: min(length, port.snap_length or length)]
            return Packet(port.interface, None, data, length if length > len(data) else 0)
        return None

    def start_section(self, block: bytes) -> list[tuple[int, bytes]]:
        """Begin a section and return its options."""
        order = BYTE_ORDERS.get(block[8:12])
        if order is None or struct.unpack_from(order + "H", block, 12) != (1,):
            raise ValueError("a section is of an unknown version")
        self.order = order
        self.ports.clear()
        options = self._options(block, 24, len(block))
        self.ours = blocks.APPLICATION in _texts(options, blocks.SECTION_APPLICATION)
        return options

    def _add_interface(self, block: bytes) -> None:
        if len(self.known) >= MAX_INTERFACES:
            raise ValueError(f"more than {MAX_INTERFACES:,} interfaces")
        link_type, snap_length = struct.unpack_from(self.order + "H2xI", block, 8)
        options = self._options(block, 16, len(block))
        name, description = (
            "".join(_texts(options, code)[:1]) for code in (blocks.INTERFACE_NAME, blocks.INTERFACE_DESCRIPTION)
        )
        # Rotated files joined end to end describe the same interfaces again; their conversations carry on.
        facts = (LINK_ALIASES.get(link_type, link_type), name, description, self.order == ">")
        interface = self.known.setdefault((len(self.ports), *facts), Interface(*facts))
        resolution = self._number(dict(options), blocks.TIME_RESOLUTION, "B", default=6)
        per_second = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
        common = math.gcd(1_000_000_000, per_second)
        offset = self._number(dict(options), blocks.TIME_OFFSET, "q") * 1_000_000_000
        self.ports.append(Port(interface, 1_000_000_000 // common, per_second // common, offset, snap_length))

    def _number(self, options: dict[int, bytes], code: int, layout: str, default: int = 0) -> int:
        value = options.get(code, b"")
        return struct.unpack(self.order + layout, value)[0] if len(value) == struct.calcsize(layout) else default
