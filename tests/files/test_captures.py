"""Pcap and pcapng, in and out, checked against tshark."""

import gzip
import io
import struct
import subprocess
from decimal import Decimal

import pytest

from sniffer.errors import MelsharkError
from sniffer.files import PcapngWriter, open_source, read_stream
from sniffer.packets import Interface, Packet, serial_packet
from tests.files.reads import REQUEST, tshark_fields
from tests.support import SHARED, program

LINE = Interface(250, "COM3", "9600 7E1")


def written(packets, **choice):
    stream = io.BytesIO()
    writer = PcapngWriter(stream, **choice)
    for packet in packets:
        writer.write(packet)
    return stream.getvalue()


def opened(data):
    return read_stream(io.BytesIO(data), "capture")


def facts(packets):
    return [
        (
            p.interface.link_type,
            p.interface.name,
            p.interface.description,
            p.time,
            p.data,
            p.length,
            p.direction,
            p.comments,
        )
        for p in packets
    ]


def pcap(order="<", count=3):
    header = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    return header + b"".join(struct.pack(order + "IIII", 10 + n, 5, 8, 60) + REQUEST for n in range(count))


def block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


@pytest.mark.parametrize("path", sorted(SHARED.glob("captures/formats/*")), ids=lambda path: path.name)
def test_public_files_agree_with_tshark(path):
    rows = tshark_fields(path, "frame.encap_type", "frame.time_epoch", "frame.cap_len", "frame.len")
    expected = [  # tshark lists custom blocks too, without an encapsulation
        (int(Decimal(time) * 10**9) if time else None, int(captured), int(length))
        for encapsulation, time, captured, length in rows
        if encapsulation
    ]
    with open_source(path) as source:
        assert [(p.time, len(p.data), p.length or len(p.data)) for p in source] == expected
    assert source.warnings == []


@pytest.mark.parametrize("order", "<>")
def test_pcap_byte_orders(order):
    packet = next(iter(opened(pcap(order))))
    assert (packet.time, packet.data, packet.length) == (10_000_005_000, REQUEST, 60)
    assert packet.interface.big_endian == (order == ">")


@pytest.mark.parametrize("variant", ["nsecpcap", "modpcap", "nokiapcap", "rh6_1pcap", "suse6_3pcap", "pcapng"])
def test_variants_from_editcap(variant, tmp_path):
    (tmp_path / "in").write_bytes(pcap())
    subprocess.run([program("editcap"), "-F", variant, tmp_path / "in", tmp_path / "out"], check=True)
    assert facts(opened((tmp_path / "out").read_bytes())) == facts(opened(pcap()))


def test_binary_resolution_offset_and_obsolete_block():
    options = struct.pack("<HHB3xHHq", 9, 1, 0x8A, 14, 8, 100)
    data = written([]) + block(1, struct.pack("<HHI", 1, 0, 0) + options)
    (packet,) = opened(data + block(2, struct.pack("<HHIIII", 0, 7, 0, 1536, 8, 8) + REQUEST))
    assert (packet.time, packet.data) == (101_500_000_000, REQUEST)


def test_everything_survives_the_round_trip():
    packets = [
        serial_packet(LINE, 1_700_000_000_123_456_789, REQUEST, 1),
        serial_packet(LINE, None, b"\6", 2),
        serial_packet(LINE, 0, b"\5"),
        Packet(Interface(1, "eth0", dropped=7), 5, bytes(15), 1500, comments=("first", "送信")),
        Packet(Interface(220, big_endian=True), 6, bytes(64)),
    ]
    source = opened(written(packets, decode_as=["5000=mc-3e", "fx-prog"], options={"cpu": "fx3u"}))
    assert (source.decode_as, source.options) == (["5000=mc-3e", "fx-prog"], {"cpu": "fx3u"})
    back = list(source)
    assert facts(back) == facts(packets)
    assert back[0].interface is back[1].interface
    assert (back[3].interface.dropped, back[4].interface.big_endian) == (7, True)


def test_tshark_reads_what_is_written(tmp_path):
    first = serial_packet(LINE, 1_700_000_000_123_456_789, REQUEST, 1)
    first.comments = ("look",)
    (tmp_path / "out").write_bytes(written([first, Packet(Interface(257), 10**9, b"\xe5", direction=2)]))
    names = "frame.time_epoch frame.packet_flags_direction frame.interface_description frame.comment data.data"
    assert tshark_fields(tmp_path / "out", *names.split()) == [
        ["1700000000.123456789", "0x00000002", "9600 7E1", "look", REQUEST.hex()],
        ["1.000000000", "0x00000001", "", "", "e5"],
    ]


def test_files_joined_end_to_end_keep_their_line():
    first, second = opened(gzip.compress(written([serial_packet(LINE, 1, REQUEST)])) * 2)
    assert first.interface is second.interface


@pytest.mark.parametrize("data", [pcap(), written([serial_packet(LINE, n + 1, REQUEST) for n in range(3)])])
def test_every_cut_gives_the_packets_before_it(data):
    whole = facts(opened(data))
    counts = []
    for size in range(4, len(data)):
        try:
            source = opened(data[:size])
        except MelsharkError as error:
            assert "cut short" in str(error) and not counts
            continue
        got = facts(source)
        assert got == whole[: len(got)]
        counts.append(len(got))
    assert counts[-1] == 2 and "cut short" in source.warnings[0]


def test_gzip_cut_short():
    packed = gzip.compress(pcap(count=5000))
    source = opened(packed[: len(packed) // 2])
    assert 1000 < len(list(source)) < 5000
    assert (source.format, len(source.warnings)) == ("pcap, gzipped", 1)


@pytest.mark.parametrize(
    "data",
    [
        pcap(count=1) + struct.pack("<IIII", 0, 0, 2**31, 2**31),
        *(
            written([serial_packet(LINE, 1, REQUEST)]) + bad
            for bad in (
                struct.pack("<III", 6, 2**31, 0),
                bytes(40),
                block(6, struct.pack("<IIIII", 9, 0, 1, 0, 0)),
                block(6, struct.pack("<IIIII", 0, 0, 1, 99, 99)),
            )
        ),
    ],
)
def test_damage_ends_the_file_with_a_warning(data):
    source = opened(data)
    assert len(list(source)) == 1
    assert "damaged at byte" in source.warnings[0]
