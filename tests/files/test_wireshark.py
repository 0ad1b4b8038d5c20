"""The door to Wireshark."""

import asyncio
import io
import subprocess
import sys

import pytest

from sniffer.errors import MelsharkError
from sniffer.files import find_program, open_source, read_stream, wireshark
from tests.files.reads import ASK
from tests.support import program


@pytest.fixture
def capture(tmp_path):
    """Three UDP packets, made by text2pcap."""
    command = [program("text2pcap"), "-F", "pcap", "-u", "49152,45237", "-", tmp_path / "udp.pcap"]
    subprocess.run(command, input=f"000000 {'41 ' * 20}{ASK}\n".encode() * 3, check=True, capture_output=True)
    program("tshark")
    return tmp_path / "udp.pcap"


def converted(capture, kind):
    subprocess.run([program("editcap"), "-F", kind, capture, capture.with_suffix(".out")], check=True)
    return capture.with_suffix(".out")


def packets_of(path):
    with open_source(path) as source:
        return list(source)


async def test_layers_from_a_thread_beside_a_running_loop(capture):
    tree = await asyncio.to_thread(wireshark.layers, packets_of(capture)[0])
    assert [(layer.name, layer.offset, layer.length) for layer in tree] == [
        ("eth", 0, 14),
        ("ip", 14, 20),
        ("udp", 34, 8),
        ("data", 42, 28),
    ]
    assert wireshark.Layer("udp.dstport", "Destination Port: 45237", 36, 2) in tree[2].children


@pytest.mark.parametrize("kind", ["snoop", "netmon2", "nettl", "commview-ncf"])
def test_other_formats(capture, kind):
    with open_source(converted(capture, kind)) as source:
        got = [(p.interface.link_type, p.time, p.data) for p in source]
    assert got == [(1, p.time, p.data) for p in packets_of(capture)]
    assert source.format.endswith("through Wireshark") and source.warnings == []


def test_erf_loses_its_own_header(capture):
    frame = packets_of(capture)[0].data
    record = (5 << 32).to_bytes(8, "little") + bytes([2, 4, 0, 18 + len(frame), 0, 0, 0, len(frame), 0, 0]) + frame
    with read_stream(io.BytesIO(record * 5), "") as source:
        assert [(p.interface.link_type, p.time, p.data) for p in source] == [(1, 5 * 10**9, frame)] * 5


def test_a_dump_that_repeats_itself_is_no_erf():
    with read_stream(io.BytesIO(b"\x10\x02" * 20_000), "") as source:
        assert source.format == "raw bytes"


def test_another_format_cut_short_or_damaged(capture):
    data = converted(capture, "snoop").read_bytes()
    with read_stream(io.BytesIO(data[:-20]), "cut.snoop") as source:
        assert len(list(source)) == 2
    assert "cut short" in source.warnings[0] and "cut.snoop" in source.warnings[0]
    with pytest.raises(MelsharkError, match="Wireshark cannot read"):
        read_stream(io.BytesIO(data[:8] + b"\xff" * 40), "bad.snoop")


def test_without_wireshark(capture, monkeypatch):
    monkeypatch.setattr(wireshark, "find_program", lambda name: None)
    with pytest.raises(MelsharkError, match="Wireshark is not installed"):
        wireshark.layers(packets_of(capture)[0])
    with pytest.raises(MelsharkError, match=r"not installed.*snoop"):
        open_source(converted(capture, "snoop"))


def test_programs_are_found_in_the_windows_install_folder(tmp_path, monkeypatch):
    path = tmp_path / "Wireshark" / ("sharkd.exe" if sys.platform == "win32" else "sharkd")
    path.parent.mkdir()
    path.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("ProgramFiles", str(tmp_path))
    assert path.samefile(find_program("sharkd"))
    assert find_program("no-such-program") is None
