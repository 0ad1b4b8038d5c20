import struct

import pytest

from sniffer.network import Event
from tests.network.build import Usb, cut, notes, packets, reassemble, story, tshark, write_pcap

IDLE = b"\x01\x60"
FTDI = 0x0403, 0x6001, (0xFF, 0xFF, 0x81, 0x02)
LONG = bytes(range(256)) * 3


@pytest.fixture(params=[249, 189, 220])
def usb(request):
    return Usb(request.param)


def run(usb, *transfers):
    return reassemble(packets([frame for transfer in transfers for frame in transfer], usb.link_type))


def with_status(data, status=IDLE, size=64):
    return b"".join(status + data[at : at + size - 2] for at in range(0, len(data), size - 2))


def received(segments):
    return b"".join(s.data for s in segments if not s.event and s.side == 2)


def test_ftdi_agrees_with_tshark(usb, tmp_path):
    frames = usb.describe(*FTDI) + usb.bulk(2, b"ask") + usb.bulk(0x81, IDLE) + usb.bulk(0x81, with_status(LONG))
    captured = packets(frames, usb.link_type)
    fields = "-eftdi-ft.if_a_tx_payload", "-eftdi-ft.if_a_rx_payload"
    theirs = [
        line.strip().replace(",", "") for line in tshark(write_pcap(tmp_path / "f", captured), "-Tfields", *fields)
    ]
    ours = [(s.packet, s.data.hex()) for s in reassemble(captured) if not s.event]
    assert ours == [(number, data) for number, data in enumerate(theirs, 1) if data]
    assert len(ours) == 2


@pytest.mark.parametrize(("status", "size"), [(IDLE, 64), (b"\x31\x00", 64), (b"\x32\x60", 512), (IDLE, 512)])
@pytest.mark.parametrize("described", [False, True])
def test_ftdi_status_bytes_are_removed(usb, status, size, described):
    opening = usb.describe(*FTDI, size=size) if described else []
    assert received(run(usb, opening, usb.bulk(0x81, with_status(LONG, status, size)))) == LONG


def test_ftdi_errors_are_told_once(usb):
    reads = [IDLE, b"\x01\x64a", b"\x01\x64", b"\x01\x68b"]
    segments = run(usb, *(usb.bulk(0x81, read) for read in reads))
    assert story(segments) == ["< line error", "<a", "< line error", "<b"]
    assert notes(segments, Event.LINE_ERROR) == ["parity error", "framing error"]


def test_the_ports_of_one_ftdi_chip_are_apart(usb):
    segments = run(usb, usb.bulk(0x81, IDLE), usb.bulk(4, b"a"), usb.bulk(0x83, IDLE + b"b"), usb.bulk(2, b"c"))
    names = [str(s.stream.client) for s in segments if not s.event]
    assert names == ["USB 1.5 port 2 host", "USB 1.5 port 2 host", "USB 1.5 host"]


@pytest.mark.parametrize("reads", [[b"\x01\x03", b"\x02\x60", b"\x01\x00"], [b"Ready"], [b"\x01", b"\x01\x60"]])
def test_other_chips_lose_no_bytes(usb, reads):
    assert received(run(usb, *(usb.bulk(0x82, read) for read in reads))) == b"".join(reads)


def test_descriptors_outweigh_the_look_of_data(usb):
    assert received(run(usb, usb.describe(0x1A86, 0x7523, (0xFF, 1, 0x82, 2)), usb.bulk(0x82, IDLE))) == IDLE


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        ([(0x40, 3, 0x4138), (0x40, 4, 0x0207)], "9600 7E1"),  # FTDI's divisors are those of its note AN232B-05
        ([(0x40, 3, 0x809C, 1), (0x40, 4, 0x1008, 1)], "19200 8N2"),
        ([(0x40, 3, 0x001A)], "115200"),
        ([(0x40, 3, 0x04E2, 0x201)], "9600"),
        ([(0x40, 0x9A, 0x1312, 0xB282), (0x40, 0x9A, 0x2518, 0xDA)], "9600 7E1"),
        ([(0x40, 0xA1, 0xC39C, 0xD98A)], "19200 8N1"),
        ([(0x41, 0x1E, 0, 0, struct.pack("<I", 38400)), (0x41, 3, 0x0810)], "38400 8O1"),
        ([(0x21, 0x20, 0, 0, struct.pack("<IBBB", 4800, 2, 2, 7))], "4800 7E2"),
    ],
)
def test_line_settings(usb, requests, expected):
    segments = run(usb, *(usb.control(*request) for request in requests), usb.bulk(2, b"a"))
    assert [s.stream.settings for s in segments if not s.event] == [expected]


def test_a_cdc_port_beside_a_disk(usb):
    device = usb.describe(0x2341, 1, (8, 6, 0x81, 1), (2, 2), (0x0A, 0, 0x83, 4))
    coding = usb.control(0x21, 0x20, 0, 1, struct.pack("<IBBB", 9600, 0, 0, 8))
    segments = run(usb, device, coding, usb.bulk(1, b"disk"), usb.bulk(4, b"a"), usb.bulk(0x83, b"b"))
    assert story(segments) == [">a", "<b"]
    assert {s.stream.settings for s in segments if not s.event} == {"9600 8N1"}
    assert "USB mass storage" in notes(segments)


def test_disks_and_network_adapters_are_no_serial_lines(usb):
    assert story(run(usb, usb.bulk(2, b"USBC".ljust(31, b"\0")), usb.bulk(0x81, LONG))) == []
    assert story(run(usb, usb.describe(1, 1, (2, 6), (0x0A, 0, 0x81, 2)), usb.bulk(0x81, LONG))) == []


def test_cp210x_events_among_the_data(usb):
    reads = usb.bulk(0x81, b"a\xec"), usb.bulk(0x81, b"\x00b\xec\x03\x10"), usb.bulk(0x81, b"\xec\x01\x04c")
    segments = run(usb, usb.control(0x41, 0x15, 0xEC), *reads)
    assert received(segments) == b"a\xecbc"
    assert notes(segments, Event.LINE_ERROR) == ["parity error"]


def test_a_transfer_cut_by_the_snap_length(usb):
    captured = packets(usb.bulk(2, b"abcdef"), usb.link_type)
    cut(captured[0], len(captured[0].data) - 4)
    assert story(reassemble(captured)) == [">ab", "> gap"]
