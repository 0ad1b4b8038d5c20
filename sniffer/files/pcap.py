"""Read classic pcap."""

import struct
from collections.abc import Iterator

from sniffer.errors import MelsharkError
from sniffer.files.chunks import CUT_SHORT, Chunks
from sniffer.files.source import Source
from sniffer.packets import Interface, Link, Packet

MAX_BLOCK_SIZE = 16 << 20  # of a packet or a pcapng block; a larger length means damage
FILE_HEADER_SIZE = 24

# Magic number: nanoseconds per tick, and the extra bytes that a record header may have. Old Nokia, Red Hat and
# SuSE systems lengthened the header without saying so.
VARIANTS = {0xA1B2C3D4: (1000, (0, 4, 8)), 0xA1B23C4D: (1, (0,)), 0xA1B2CD34: (1000, (8, 12))}
MAGICS = tuple(struct.pack(order + "I", magic) for magic in VARIANTS for order in "<>")
LINK_ALIASES = {12: Link.RAW_IP.value, 14: Link.RAW_IP.value}  # what some systems write for raw IP


def read_pcap(chunks: Chunks, source: Source) -> None:
    header = chunks.peek(FILE_HEADER_SIZE)
    if len(header) < FILE_HEADER_SIZE:
        raise MelsharkError(f"{source.name} is cut short inside its pcap header; copy or record it again")
    order = ">" if header[0] == 0xA1 else "<"
    magic, link_type = struct.unpack(order + "I16xI", header)
    link_type &= 0xFFFF  # the upper bits give the length of the FCS
    interface = Interface(LINK_ALIASES.get(link_type, link_type), big_endian=order == ">")
    tick, extras = VARIANTS[magic]
    layouts = [struct.Struct(f"{order}IIII{extra}x") for extra in extras]
    record = max(layouts, key=lambda layout: _sound_records(chunks.head, layout))
    source.format = "pcap"
    source.packets = _packets(chunks, source, interface, record, tick)


def _sound_records(head: bytes, record: struct.Struct) -> int:
    """Count the plausible records at the start, up to a few. One alone proves nothing."""
    at, count = FILE_HEADER_SIZE, 0
    while count < 4 and at + record.size <= len(head):
        _, _, captured, length = record.unpack_from(head, at)
        if not 0 < captured <= length <= MAX_BLOCK_SIZE:
            break
        at, count = at + record.size + captured, count + 1
    return count if count > 1 else 0


def _packets(
    chunks: Chunks, source: Source, interface: Interface, record: struct.Struct, tick: int
) -> Iterator[Packet]:
    unpack, header_size = record.unpack_from, record.size
    buffer, at, passed, missing = b"", FILE_HEADER_SIZE, 0, 1
    while chunk := chunks.read(missing):
        buffer += chunk
        size, missing = len(buffer), 1
        while (start := at + header_size) <= size:
            seconds, ticks, captured, length = unpack(buffer, at)
            if (end := start + captured) > size:
                if captured > MAX_BLOCK_SIZE:
                    source.warn_once(damage(passed + at, f"a packet claims {captured:,} bytes"))
                    return
                missing = end - size
                break
            at = end
            if captured or length:
                time = seconds * 1_000_000_000 + ticks * tick
                yield Packet(interface, time, buffer[start:end], length if length > captured else 0)
            else:
                source.warn_once("the file holds empty records, as a crash leaves them; they were skipped")
        buffer, passed, at = buffer[at:], passed + at, 0
    if buffer:
        source.warn_once(CUT_SHORT)


def damage(offset: int, cause: str) -> str:
    return f"the file is damaged at byte {offset:,} ({cause}); what comes before was read"
