"""The copies that a remote mirror port sends."""

import subprocess

import pytest

from sniffer.files import PcapngWriter
from tests.network.build import ethernet, ip, notes, packets, reassemble, told, udp
from tests.support import program

PACKET = udp(b"hello", ("192.0.2.1", 40000), ("192.0.2.2", 5000))
FRAME = ethernet(PACKET)


def gre(head, inner=FRAME):
    return ethernet(ip("198.51.100.1", "198.51.100.2", 47, bytes.fromhex(head) + inner))


def over_udp(port, head, inner=FRAME):
    return ethernet(udp(bytes.fromhex(head) + inner, ("198.51.100.1", 50000), ("198.51.100.2", port)))


WRAPPED = {
    "ERSPAN I": gre("0000 88be"),
    "ERSPAN II": gre("1000 88be 00000001 10000001 00000000"),
    "ERSPAN III": gre("1000 22eb 00000001 20000001 00000000 00000000"),
    "ERSPAN III with a subheader": gre("1000 22eb 00000001 20000001 00000000 00000001 0c000000 00000000"),
    "transparent Ethernet with checksum and key": gre("a000 6558 00000000 00000007"),
    "IP in GRE": gre("0000 0800", PACKET),
    "IP in IP": ethernet(ip("198.51.100.1", "198.51.100.2", 4, PACKET)),
    "VXLAN": over_udp(4789, "08000000 00000100"),
    "TZSP": over_udp(37008, "01000001 00 0a0155 01"),
    "one in another": gre("0000 88be", over_udp(4789, "08000000 00000100")),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_the_wrapper_is_taken_off(name):
    assert told([WRAPPED[name]]) == [">hello"]
    for size in range(len(WRAPPED[name])):
        reassemble(packets([WRAPPED[name][:size]]))


def test_tshark_finds_the_same_inside(tmp_path):
    with (tmp_path / "mirror.pcapng").open("wb") as file:
        writer = PcapngWriter(file)
        for packet in packets(WRAPPED.values()):
            writer.write(packet)
    command = [program("tshark"), "-r", tmp_path / "mirror.pcapng", "-Y", "udp.dstport == 5000"]
    assert len(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()) == len(WRAPPED)


def test_what_is_no_tunnel_stays_as_it_is():
    assert told([over_udp(4789, "", b"hello")]) == [">hello"]
    assert notes(reassemble(packets([gre("3001 880b 00000000 00000000")]))) == ["GRE"]


def test_nesting_is_bounded():
    frame = FRAME
    for _ in range(1500):
        frame = gre("0000 88be", frame)
    assert notes(reassemble(packets([frame]))) == ["GRE"]
