import itertools
import struct

import pytest

from sniffer.network import Event
from tests.network.build import (
    CLIENT,
    MAC,
    OTHER_MAC,
    SERVER,
    cut,
    ethernet,
    ip,
    notes,
    packets,
    reassemble,
    story,
    tcp,
    told,
    tshark,
    udp,
    udp_header,
    write_pcap,
)

V4, V6 = (CLIENT, SERVER), (("2001:db8::1", 40000), ("2001:db8::2", 502))
TEXT = b"0123456789abcdefghijklmnopqrstuv"


def kind(packet):
    return 0x0800 if packet[0] >> 4 == 4 else 0x86DD


WRAPPERS = {
    "ethernet": (1, ethernet),
    "vlan": (1, lambda p: ethernet(p, tags=[0x8100])),
    "qinq": (1, lambda p: ethernet(p, tags=[0x88A8, 0x8100])),
    "cooked": (113, lambda p: struct.pack(">HHH8sH", 0, 1, 6, MAC, kind(p)) + p),
    "cooked 2": (276, lambda p: struct.pack(">HHIHBB8s", kind(p), 0, 1, 1, 0, 6, MAC) + p),
    "null": (0, lambda p: struct.pack("<I", 2 if kind(p) == 0x800 else 30) + p),
    "loop": (108, lambda p: struct.pack(">I", 2 if kind(p) == 0x800 else 24) + p),
    "raw": (101, bytes),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_links_agree_with_tshark(name, tmp_path):
    link_type, wrap = WRAPPERS[name]
    frames = [udp(b"a", *V4), udp(b"b", *V6, options=bytes(6)), tcp(b"c", 1, options=bytes(4))]
    frames += [tcp(b"d", 2), tcp(b"e", 1, 0, 24, *V6)]
    captured = packets(map(wrap, frames), link_type)
    segments = [s for s in reassemble(captured) if not s.event]
    fields = ["ip.src", "ipv6.src", "udp.srcport", "tcp.srcport", "udp.payload", "tcp.payload"]
    theirs = tshark(write_pcap(tmp_path / "f", captured), "-Tfields", *(f"-e{field}" for field in fields))
    assert [[s.stream.client.address, str(s.stream.client.port), s.data.hex()] for s in segments] == [
        line.split() for line in theirs
    ]
    assert segments[0].sender == (MAC if link_type in (1, 113, 276) else b"")


def test_a_length_of_zero_is_left_to_the_network_card():
    frame = bytearray(ethernet(tcp(TEXT, 1)))
    frame[16:18] = bytes(2)
    assert told([bytes(frame)]) == [">" + TEXT.decode()]


def fragments(ends, ident=7):
    whole = udp_header(*ends, TEXT)
    return [ethernet(ip(ends[0][0], ends[1][0], 17, whole[at : at + 16], ident, at, at < 32)) for at in (0, 16, 32)]


@pytest.mark.parametrize("ends", [V4, V6])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_fragments_in_any_order_and_mirrored(ends, order):
    parts = fragments(ends)
    segments = reassemble(packets([parts[at] for at in order for _ in range(2)]))
    assert story(segments) == [">" + TEXT.decode()]
    assert [(s.packet, s.earlier) for s in segments if not s.event] == [(5, (1, 3))]


def test_a_lost_fragment_is_a_gap():
    first, _, last = fragments(V4)
    segments = reassemble(packets([first, last, 3000, *fragments(V4, 8)]))
    assert story(segments) == [">01234567", "> gap", ">" + TEXT.decode()]
    assert notes(segments, Event.GAP) == ["24 bytes were not captured"]


def test_a_datagram_cut_by_the_snap_length():
    (packet,) = packets([ethernet(udp(TEXT))])
    cut(packet, 45)
    assert story(reassemble([packet])) == [">012", "> gap"]


ASK, ANSWER = ethernet(udp(b"a")), ethernet(udp(b"b", SERVER, CLIENT))


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        pytest.param([ASK, ASK, ANSWER, ANSWER], [">a", "<b"], id="mirrored"),
        pytest.param([ASK, ethernet(udp(b"a", hops=63), sender=OTHER_MAC)], [">a"], id="routed"),
        pytest.param([ASK, 100, ASK], [">a", ">a"], id="retry"),
        pytest.param([ASK, ethernet(udp(b"a", ident=2))], [">a", ">a"], id="quick retry"),
        pytest.param([ASK, ethernet(udp(b"a"), sender=OTHER_MAC)], [">a", ">a"], id="two senders"),
        pytest.param([ASK, ANSWER, ASK, ANSWER], [">a", "<b"] * 2, id="fast polling with one identification"),
        pytest.param([ethernet(udp(b"z", ident=0)), ASK, ANSWER, ASK], [">z", ">a", "<b"], id="lagging mirror"),
    ],
)
def test_copies_of_datagrams(frames, expected):
    assert told(frames) == expected


@pytest.mark.parametrize(("ends", "protocol", "head"), [(V4, 1, b"\3\3"), (V6, 58, b"\1\4")])
def test_port_unreachable_refuses_once(ends, protocol, head):
    request = udp(b"a", *ends)
    refusal = ip(ends[1][0], ends[0][0], protocol, head + bytes(6) + request)
    segments = reassemble(packets([request, refusal, refusal], 101))
    assert story(segments) == [">a", "< refuse"]
    assert segments[0].stream is segments[1].stream


def test_foreign_packets_are_named():
    frames = [ethernet(bytes(28), 0x0806), ethernet(b"x", 0x88CC), ethernet(ip(CLIENT[0], SERVER[0], 1, b"\x08\0"))]
    captured = packets([*frames, b"short"]) + packets([b"radio"], 105)
    segments = reassemble(captured)
    assert notes(segments) == ["ARP", "LLDP", "ICMP", "link header cut short", "link type 105"]
    assert [s.data for s in segments[:5]] == [packet.data for packet in captured]
    assert [str(s.stream.client) for s in segments[1:3]] == ["02:00:00:00:00:01", "192.0.2.1"]
    assert reassemble(captured, others=False) == []
