"""The packet headers of USBPcap (Windows) and usbmon (Linux), read into one form."""

import struct
from typing import NamedTuple

from sniffer.packets import Link, Packet

ISOCHRONOUS, INTERRUPT, CONTROL, BULK = range(4)
IN = 0x80  # in an endpoint's address and in a request's type
SETUP_SIZE = 8

USBPCAP = struct.Struct("<H14xBHHBBI")  # header size, completed, bus, device, endpoint, type, data size
USBMON = "8xcBBBHB17xI4x8s"  # event, type, endpoint, device, bus, no setup, data size, setup
USBMON_BY_ORDER = {False: struct.Struct("<" + USBMON), True: struct.Struct(">" + USBMON)}
USBMON_SIZES: dict[int, int] = {Link.USB_LINUX: 48, Link.USB_LINUX_MMAPPED: 64}


class Transfer(NamedTuple):
    bus: int
    device: int
    endpoint: int
    kind: int
    completed: bool
    setup: bytes  # of a control request, when it is submitted
    data: bytes
    size: int  # of the data before the capture cut it


def usbpcap(packet: Packet) -> Transfer | None:
    data = packet.data
    if len(data) < USBPCAP.size:
        return None
    start, info, bus, device, endpoint, kind, size = USBPCAP.unpack_from(data)
    if start < USBPCAP.size:
        return None
    body, setup = data[start : start + size], b""
    if kind == CONTROL and start > USBPCAP.size and data[USBPCAP.size : USBPCAP.size + 1] == b"\0":  # the setup stage
        setup, body = body[:SETUP_SIZE], body[SETUP_SIZE:]
    return Transfer(bus, device, endpoint, kind, bool(info & 1), setup, body, size)


def usbmon(packet: Packet) -> Transfer | None:
    data, start = packet.data, USBMON_SIZES[packet.interface.link_type]
    if len(data) < start:
        return None
    header = USBMON_BY_ORDER[packet.interface.big_endian]
    event, kind, endpoint, device, bus, no_setup, size, setup = header.unpack_from(data)
    if event not in b"SC":  # the request could not be submitted
        size = 0
    setup = setup if event == b"S" and not no_setup else b""
    return Transfer(bus, device, endpoint, kind, event != b"S", setup, data[start : start + size], size)
