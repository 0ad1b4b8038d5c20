"""Packets for tests, built without the code under test."""

import ipaddress
import struct
import subprocess

from sniffer.network import Event, Reassembler
from sniffer.packets import FROM_DEVICE, TO_DEVICE, Interface, Packet
from tests.support import program

FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16
MS, START = 1_000_000, 1_700_000_000_000_000_000
CLIENT, SERVER = ("192.0.2.1", 40000), ("192.0.2.2", 502)
MAC, OTHER_MAC = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")


def ethernet(payload, kind=None, sender=MAC, tags=()):
    kind = kind or (0x0800 if payload[0] >> 4 == 4 else 0x86DD)
    head = b"\xff" * 6 + sender + b"".join(struct.pack(">HH", tag, 5) for tag in tags)
    return (head + struct.pack(">H", kind) + payload).ljust(60, b"\0")


def ip(source, target, protocol, payload, ident=1, offset=0, more=False, hops=64, options=b""):
    """An IPv4 or IPv6 packet. `options` are IPv4 options, or the body of an IPv6 hop-by-hop header."""
    hosts = ipaddress.ip_address(source).packed + ipaddress.ip_address(target).packed
    if len(hosts) == 8:
        size = 20 + len(options)
        fields = 0x40 + size // 4, size + len(payload), ident, more << 13 | offset // 8, hops, protocol
        return struct.pack(">BxHHHBB2x", *fields) + hosts + options + payload
    if offset or more:
        protocol, payload = 44, struct.pack(">BxHI", protocol, offset | more, ident) + payload
    if options:
        protocol, payload = 0, bytes([protocol, len(options) // 8]) + options + payload
    return struct.pack(">IHBB", 6 << 28, len(payload), protocol, hops) + hosts + payload


def udp_header(source, target, data):
    return struct.pack(">HHHH", source[1], target[1], 8 + len(data), 0) + data


def udp(data, source=CLIENT, target=SERVER, **fields):
    return ip(source[0], target[0], 17, udp_header(source, target, data), **fields)


def tcp(data, sequence, ack=0, flags=PSH | ACK, source=CLIENT, target=SERVER, **fields):
    header = struct.pack(">HHIIBBH4x", source[1], target[1], sequence % 2**32, ack % 2**32, 0x50, flags, 8192)
    return ip(source[0], target[0], 6, header + data, **fields)


class Talk:
    """A TCP connection that counts its own numbers. Its methods return Ethernet frames."""

    def __init__(self, client=CLIENT, server=SERVER, first=(1000, 500_000)):
        self.ends = {TO_DEVICE: (client, server), FROM_DEVICE: (server, client)}
        self.next = dict(zip(self.ends, first, strict=True))

    def send(self, side, data=b"", flags=ACK):
        sequence, ack = self.next[side], self.next[TO_DEVICE + FROM_DEVICE - side] if flags & ACK else 0
        self.next[side] += len(data) + bool(flags & SYN) + bool(flags & FIN)
        return ethernet(tcp(data, sequence, ack, flags | (PSH if data else 0), *self.ends[side]))

    def ask(self, data=b"", flags=ACK):
        return self.send(TO_DEVICE, data, flags)

    def answer(self, data=b"", flags=ACK):
        return self.send(FROM_DEVICE, data, flags)

    def open(self):
        return [self.ask(flags=SYN), self.answer(flags=SYN | ACK), self.ask()]

    def close(self):
        return [self.ask(flags=FIN | ACK), self.answer(flags=FIN | ACK), self.ask()]


def packets(frames, link_type=1, step=MS, **interface):
    """Give frames an interface and times. A number among them is a pause in milliseconds."""
    interface, time, result = Interface(link_type, **interface), START, []
    for frame in frames:
        if isinstance(frame, int):
            time += frame * MS
        else:
            result.append(Packet(interface, time, frame))
            time += step
    return result


def cut(packet, size):
    """Cut a packet as a snap length does."""
    packet.length, packet.data = len(packet.data), packet.data[:size]


def reassemble(packets, others=True):
    reassembler = Reassembler(others)
    return [segment for packet in packets for segment in reassembler.feed(packet)] + reassembler.flush()


def story(segments):
    """Segments in short: '>abc' and '<abc' for data, '> gap' for events. Without OTHER and END."""
    return [
        "?><"[s.side] + (f" {s.event.value}" if s.event else s.data.decode("latin-1"))
        for s in segments
        if s.event not in (Event.OTHER, Event.END)
    ]


def told(frames, **how):
    return story(reassemble(packets(frames, **how)))


def notes(segments, event=Event.OTHER):
    return [segment.note for segment in segments if segment.event is event]


def write_pcap(path, packets):
    with open(path, "wb") as out:
        out.write(struct.pack("<IHH8xII", 0xA1B23C4D, 2, 4, 262144, packets[0].interface.link_type))
        for packet in packets:
            size = len(packet.data)
            out.write(struct.pack("<IIII", *divmod(packet.time, 10**9), size, packet.length or size) + packet.data)
    return path


def tshark(path, *args):
    command = [program("tshark"), "-n", "-r", path, *args]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 or "cut short" in done.stderr, done.stderr
    return done.stdout.splitlines()


class Usb:
    """Device 1.5 as USBPcap (249) or usbmon (189, 220) records it. Each method returns the frames of a transfer."""

    def __init__(self, link_type):
        self.link_type = link_type

    def frame(self, kind, endpoint, completed, data=b"", setup=b""):
        if self.link_type == 249:
            stage = bytes([3 if completed else 0]) if kind == 2 else b""
            fields = 27 + len(stage), 1, 0, 9, completed, 1, 5, endpoint, kind, len(setup + data)
            return struct.pack("<HQIHBHHBBI", *fields) + stage + setup + data
        flags = b"\0" if setup else b"-", b"\0" if data else b"<"
        fields = 1, b"C" if completed else b"S", kind, endpoint, 5, 1, *flags, len(data), len(data), setup
        return struct.pack("<QcBBBHcc16xII8s", *fields) + bytes(16 if self.link_type == 220 else 0) + data

    def transfer(self, kind, endpoint, data, setup=b""):
        sent, received = (b"", data) if endpoint & 0x80 else (data, b"")
        return [self.frame(kind, endpoint, False, sent, setup), self.frame(kind, endpoint, True, received)]

    def control(self, kind, request, value, index=0, data=b""):
        return self.transfer(2, kind & 0x80, data, struct.pack("<BBHHH", kind, request, value, index, len(data)))

    def bulk(self, endpoint, data):
        return self.transfer(3, endpoint, data)

    def describe(self, vendor, product, *interfaces, size=64):
        """Each interface is its class, its subclass and its bulk endpoints."""
        device = struct.pack("<BBH3xBHHH3xB", 18, 1, 0x200, 64, vendor, product, 0x600, 1)
        body = b""
        for number, (kind, subclass, *endpoints) in enumerate(interfaces):
            body += bytes([9, 4, number, 0, len(endpoints), kind, subclass, 0xFF if kind == 0xFF else 0, 0])
            body += b"".join(struct.pack("<BBBBHx", 7, 5, endpoint, 2, size) for endpoint in endpoints)
        configuration = struct.pack("<BBHBBxBB", 9, 2, 9 + len(body), len(interfaces), 1, 0x80, 50) + body
        return self.control(0x80, 6, 0x100, data=device) + self.control(0x80, 6, 0x200, data=configuration)
