import socket
import struct
import sys
import threading

import pytest

from sniffer.errors import MelsharkError
from sniffer.packets import Link
from sniffer.taps import LiveCapture, network_interfaces
from sniffer.taps.ethernet import filters, interfaces
from tests.peers import LOOPBACK, Drain, needs_capture_rights
from tests.support import program


@pytest.fixture(params=["dumpcap", "socket with libpcap", "socket alone"])
def way(request, monkeypatch):
    needs_capture_rights()
    if request.param == "dumpcap":
        program("dumpcap")
    else:
        monkeypatch.setattr(interfaces, "find_program", lambda _: None)
    if request.param == "socket alone":
        monkeypatch.setattr(filters, "LIBPCAP_NAMES", ())
    return request.param


@pytest.fixture
def ends():
    with socket.socket(type=socket.SOCK_DGRAM) as wanted, socket.socket(type=socket.SOCK_DGRAM) as unwanted:
        wanted.bind((LOOPBACK, 0))
        unwanted.bind((LOOPBACK, 0))
        yield wanted, unwanted


def filter_for(end):
    return f"udp port {end.getsockname()[1]} and host {LOOPBACK}"


@pytest.mark.parametrize(("name", "links"), [("lo", {Link.ETHERNET}), ("any", {Link.LINUX_SLL, Link.LINUX_SLL2})])
def test_each_wanted_packet_is_captured_once_from_the_start_to_the_stop(way, ends, name, links):
    with Drain(LiveCapture([interfaces.open_interface(name, filter_for(ends[0]))])) as drain:
        for number in range(5):
            for end in ends:
                end.sendto(b"packet %d" % number, end.getsockname())
    assert [packet.data[-8:] for packet in drain.packets] == [b"packet %d" % number for number in range(5)]
    assert drain.packets[0].interface.link_type in links


def test_faults_are_explained(way):
    with pytest.raises(MelsharkError, match="no network interface absent0"):
        interfaces.open_interface("absent0", "udp port 9")
    with pytest.raises(MelsharkError, match=r"Cannot use the capture filter 'modbus\.unit == 1'"):
        interfaces.open_interface("lo", "modbus.unit == 1")
    assert "lo" in dict(network_interfaces())


def test_kernel_drops_are_told(ends, monkeypatch):
    needs_capture_rights()
    from sniffer.taps.ethernet import rawsocket

    monkeypatch.setattr(rawsocket, "BUFFER_BYTES", 4096)
    tap, items, stopping = rawsocket.RawSocket("lo", filter_for(ends[0])), [], threading.Event()
    for _ in range(200):
        ends[0].sendto(bytes(1000), ends[0].getsockname())
    stopping.set()
    tap.run(items.append, stopping)
    tap.close()
    *kept, marker, notice = items
    assert f"dropped {200 - len(kept)} packets" in notice and "dropped" in marker.comments[0]


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_dumpcaps_refusal_gets_its_cure(tmp_path, monkeypatch):
    stand_in = tmp_path / "dumpcap"
    stand_in.write_text("#!/bin/sh\necho 'dumpcap: You do not have permission to capture on device' >&2; exit 1\n")
    stand_in.chmod(0o755)
    monkeypatch.setattr(interfaces, "find_program", lambda _: str(stand_in))
    with pytest.raises(MelsharkError, match=r"no permission to capture on lo.*log in again"):
        interfaces.open_interface("lo")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("tcp port 502 and host 192.0.2.1", True),
        ("udp port 502", False),
        ("tcp dst port 502 && src 192.0.2.1", True),
        ("src port 502 or dst host 192.0.2.1", False),
        ("not (udp or arp) and net 192.0.2.0/24", True),
        ("tcp or udp and port 1", False),
        ("portrange 500-510", True),
        ("ip6", False),
    ],
)
def test_the_plain_filter(text, wanted):
    packet = bytes.fromhex("45000028 00004000 40060000 c0000201 c0000202") + struct.pack(">HH16x", 40000, 502)
    assert filters.plain_filter(text)(0x0800, packet) is wanted


@pytest.mark.parametrize("text", ["port", "port 70000", "(tcp", "tcp udp", "host plc", "tcp[13] & 2", "(" * 9999])
def test_the_plain_filter_refuses_what_it_does_not_know(text):
    with pytest.raises(MelsharkError, match="Cannot use the capture filter"):
        filters.plain_filter(text)
