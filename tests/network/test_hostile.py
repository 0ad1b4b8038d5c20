"""Damaged packets raise nothing and are all accounted for; hostile ones cost work in proportion to their number."""

import random
import sys

import pytest

from sniffer.network import Event
from sniffer.packets import Link
from tests.network.build import CLIENT, MS, SERVER, Talk, Usb, ethernet, ip, packets, reassemble, tcp, udp


def samples(link_type):
    if link_type in (189, 220, 249):
        usb = Usb(link_type)
        requests = [(0x40, 3, 0x4138), (0x40, 0x9A, 0x1312, 0xB282), (0x41, 0x15, 0xEC), (0x21, 0x20, 0, 0, bytes(7))]
        frames = usb.describe(1, 1, (0xFF, 0, 0x81, 2)) + usb.bulk(0x81, b"\x01\x60\xec\x01" * 40) + usb.bulk(2, b"a")
        return frames + [frame for request in requests for frame in usb.control(*request)]
    talk = Talk()
    frames = [*talk.open(), talk.ask(b"abc"), talk.answer(b"def"), talk.ask(b"g"), *talk.close()]
    inner = [frame[14:] for frame in frames] + [udp(b"a"), ip(SERVER[0], CLIENT[0], 1, b"\3\3" + bytes(6) + udp(b"a"))]
    for hosts in ((CLIENT[0], SERVER[0]), ("::1", "::2")):
        inner += [ip(*hosts, 17, b"\0\1\0\2\0\x20\0\0" * 2, offset=at, more=not at) for at in (0, 16)]
    if link_type == 252:
        names = b"ip\0\0", b"tcp\0", b"udp\0", b"data", b"eth_"
        return [b"\0\x0c\0\4" + name + bytes(4) + packet for name in names for packet in inner]
    return [ethernet(packet) for packet in inner] if link_type == 1 else inner


def damaged(rng, frame):
    frame = bytearray(frame)
    for _ in range(rng.choice([0, 1, 1, 3])):
        frame[rng.randrange(len(frame))] = rng.choice([0, 1, 0xFF, rng.randrange(256)])
    return bytes(frame[: rng.randrange(len(frame))] if rng.random() < 0.1 else frame)


def check(captured):
    ended, numbers = set(), set()
    segments = reassemble(captured)
    for segment in segments:
        assert segment.stream not in ended
        assert segment.event or segment.data
        if segment.event is Event.END:
            ended.add(segment.stream)
        else:
            numbers.add(segment.packet)
    assert ended == {segment.stream for segment in segments}
    assert numbers == set(range(1, len(captured) + 1))


@pytest.mark.parametrize("link_type", list(Link))
def test_damaged_packets(link_type, seed=0):
    rng, frames = random.Random(seed), samples(link_type)
    for _ in range(20):
        step = rng.choice([0, MS, 900 * MS, -30 * MS])
        check(packets([damaged(rng, rng.choice(frames)) for _ in range(100)], link_type, step))


def test_tcp_that_follows_no_rule(seed=0):
    rng = random.Random(seed)

    def frame():
        flags = rng.choice([16, 16, 24, 24, 24, 24, 17, rng.randrange(32)])
        ends = rng.choice([(CLIENT, SERVER), (SERVER, CLIENT), (SERVER, SERVER)])
        return tcp(bytes(rng.randrange(4)), rng.randrange(-15, 15), rng.randrange(-15, 15), flags, *ends)

    for _ in range(200):
        check(packets([frame() for _ in range(50)], 101, rng.choice([0, 20 * MS, 4000 * MS])))


FLOODS = {
    "holes": lambda n: [tcp(b"ab", 4 * at) for at in range(n)],
    "backwards": lambda n: [tcp(b"ab", 0), *(tcp(b"ab", 2 * at) for at in range(n, 0, -1))],
    "before the start": lambda n: [tcp(b"ab", -4 * at) for at in range(n)],
    "connections": lambda n: [tcp(b"ab", 1, source=(CLIENT[0], at)) for at in range(n)],
    "datagrams": lambda n: [udp(b"ab", ident=at) for at in range(n)],
    "fragments": lambda n: [ip(CLIENT[0], SERVER[0], 17, bytes(8), 1, 8 * at, True) for at in range(n, -1, -1)],
}


@pytest.mark.parametrize("name", FLOODS)
def test_floods_take_linear_work(name):
    def lines_run(count):
        captured, lines = packets(FLOODS[name](count), 101, step=0), 0

        def trace(*_):
            nonlocal lines
            lines += 1
            return trace

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            reassemble(captured)
        finally:
            sys.settrace(before)
        return lines

    assert lines_run(3000) <= 11 * lines_run(300)
