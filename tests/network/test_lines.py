import struct
import subprocess

import pytest

from sniffer.files import open_source
from sniffer.network import Event, Reassembler
from sniffer.packets import FROM_DEVICE, Interface, LineEvent, serial_packet
from tests.network.build import START, Talk, notes, packets, reassemble, story, tcp, told, tshark, udp, write_pcap
from tests.support import program


def rtac(event, data=b""):
    return struct.pack(">IIB3x", START // 10**9, 0, event) + data


def tag(number, value):
    value += bytes(-len(value) % 4)
    return struct.pack(">HH", number, len(value)) + value


def pdu(name, data, *tags):
    return tag(12, name) + b"".join(tags) + bytes(4) + data


def ports(source, target):
    return tag(25, struct.pack(">I", source)) + tag(26, struct.pack(">I", target))


@pytest.mark.parametrize("link_type", [250, 147, 162])
def test_the_event_byte_gives_directions_once_both_occur(link_type):
    assert told([rtac(1, b"a"), rtac(2, b"b")], link_type=link_type) == [">a", "<b"]
    assert told([rtac(2, b"a"), rtac(2, b"b")], link_type=link_type) == ["?a", "?b"]


def test_flags_comments_and_line_events():
    line = Interface(250, "COM3", "9600 7E1")
    lost = serial_packet(line, 0, b"", event=LineEvent.DATA_LOST)
    lost.comments = ("unplugged",)
    events = [serial_packet(line, 0, b"", event=event) for event in (LineEvent.PARITY_ERROR, LineEvent.STATUS)]
    segments = reassemble([serial_packet(line, 0, b"a", FROM_DEVICE), lost, *events])
    assert story(segments) == ["<a", "? gap", "? line error"]
    assert [s.note for s in segments[1:4]] == ["unplugged", "parity error", "control lines changed"]
    stream = segments[0].stream
    assert (str(stream.client), str(stream.server), stream.settings) == ("COM3 host", "COM3 device", "9600 7E1")


def test_interfaces_of_one_name_are_one_line_whose_settings_may_change():
    reassembler = Reassembler()
    lines = [Interface(250, "COM3", "9600 8N1"), Interface(250, "COM3", "19200 8E1"), Interface(250), Interface(250)]
    streams = [reassembler.feed(serial_packet(line, 0, b"a"))[0].stream for line in lines]
    assert streams[0] is streams[1] and len(set(streams)) == 3
    assert (streams[0].settings, str(streams[2].client)) == ("19200 8E1", "host")


def test_bare_bytes_are_not_taken_for_a_header():
    reply = bytes.fromhex("01030a00000000000000000000 24b6")
    assert reassemble(packets([reply], 147))[0].data == reply


def test_profibus_telegrams():
    segment = reassemble(packets([b"\xe5"], 257))[0]
    assert (segment.data, segment.stream.protocol, segment.stream.datagrams) == (b"\xe5", "profibus-dp", True)


@pytest.mark.parametrize(
    ("out", "back"), [(ports(49152, 502), ports(502, 49152)), (tag(35, bytes(4)), tag(35, b"\0\0\0\1"))]
)
def test_exported_serial_frames(out, back):
    segments = reassemble(packets([pdu(b"mbrtu", b"a", out), pdu(b"mbrtu", b"b", back)], 252))
    assert story(segments) == [">a", "<b"]
    assert {(s.stream.transport, s.stream.protocol) for s in segments} == {("serial", "modbus-rtu")}


def test_exported_network_payloads():
    one, two = bytes([10, 0, 0, 1]), bytes([10, 0, 0, 2])
    out, back = tag(20, one) + tag(21, two) + ports(40000, 502), tag(20, two) + tag(21, one) + ports(502, 40000)
    frames = [pdu(b"mbtcp", b"a", out), pdu(b"mbtcp", b"b", back), pdu(b"ip", udp(b"c"))]
    segments = reassemble(packets([*frames, pdu(b"tcp", tcp(b"d", 1)[20:], out)], 252))
    assert story(segments) == [">a", "<b", ">c", ">d"]
    assert segments[0].stream is segments[1].stream and str(segments[0].stream.server) == "10.0.0.2:502"


def test_what_tshark_exports_is_read(tmp_path):
    talk, request = Talk(), bytes.fromhex("000100000006010300000002")
    reply = bytes.fromhex("00010000000701030400010002")
    source = write_pcap(tmp_path / "in", packets([talk.ask(request), talk.answer(reply)]))
    tshark(source, "-U", "OSI layer 4", "-w", tmp_path / "out")
    found = [(s.side, s.data, str(s.stream.server)) for s in reassemble(open_source(tmp_path / "out")) if not s.event]
    assert found == [(1, request, "192.0.2.2:502"), (2, reply, "192.0.2.2:502")]


def can(identifier, data, order=">", flags=0):
    return struct.pack(order + "IBBxx", identifier, len(data), flags) + data.ljust(8, b"\0")


@pytest.mark.parametrize(
    ("link_type", "head", "order"),
    [(227, b"", ">"), (113, bytes(15) + b"\x0c", "<"), (276, b"\0\x0c" + bytes(18), "<")],
)
def test_can_frames(link_type, head, order):
    frames = [can(0x42D, b"\1\0", order), can(0x405, b"", order), can(1, b"", order, flags=4)]
    frames += [can(flag << 28 | 5, b"", order) for flag in (8, 4, 2)]
    segments = reassemble(packets([head + frame for frame in frames], link_type))
    assert [s.data.hex() for s in segments if not s.event] == ["042d0100", "0405"]
    assert notes(segments) == [f"CAN {kind} frame" for kind in ("FD", "extended", "remote")]
    assert [s.note for s in segments if s.event is Event.LINE_ERROR] == [
        "a transmission timed out, the controller has a problem"
    ]
    assert (segments[0].stream.transport, segments[0].stream.protocol) == ("can", "devicenet")


def test_a_candump_log_converted_by_editcap(tmp_path):
    (tmp_path / "log").write_text("(1700000000.070000) can0 42D#0100\n(1700000000.080000) can0 3C5#3412\n")
    subprocess.run([program("editcap"), tmp_path / "log", tmp_path / "out"], check=True)
    segments = reassemble(open_source(tmp_path / "out"))
    assert [s.data.hex() for s in segments if s.event is not Event.END] == ["042d0100", "03c53412"]
