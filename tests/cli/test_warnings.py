"""What would otherwise pass in silence, and the names and times of the list."""

import pytest

from sniffer.files import PcapngWriter
from sniffer.packets import FROM_DEVICE, TO_DEVICE, Interface, Link, serial_packet
from tests.network.build import Talk, cut, packets
from tests.support import json_lines, melshark

REQUEST, REPLY = bytes.fromhex("010300000002C40B"), bytes.fromhex("010304002A0100DA6B")


def saved(path, captured):
    with path.open("wb") as file:
        writer = PcapngWriter(file)
        for packet in captured:
            writer.write(packet)
    return path


def exchanges(*lines):
    for name in lines:
        line = Interface(Link.SERIAL, name)
        yield from (serial_packet(line, 0, REQUEST, TO_DEVICE), serial_packet(line, 0, REPLY, FROM_DEVICE))


@pytest.mark.parametrize("command", ["decode", "doctor", "values", "stats"])
def test_a_link_type_or_a_snap_length_that_hides_the_frames(command, tmp_path):
    short = packets([Talk().ask(bytes.fromhex("000100000006010300000002"))])
    cut(short[0], 60)
    said = melshark(command, saved(tmp_path / "in.pcapng", [*short, *packets([bytes(80)] * 2, 127)])).stderr
    assert said.count("link type 127 (Wi-Fi in monitor mode)") == said.count("snap length") == 1


@pytest.mark.parametrize(
    "words",
    [("build", "mc-3e", "read", "D0"), ("protocols", "mc-3e"), ("decode", "sample:mc-3e", "--as", "mc-3e")],
    ids=lambda words: words[0],
)
def test_an_option_that_the_protocol_does_not_take(words):
    said = melshark(*words, "-o", "form=4", "-o", "cpu=q").stderr
    assert "-o form has no effect on mc-3e" in said and said.count("\n") == 1


def test_the_ends_of_serial_lines_are_short_and_distinct(tmp_path):
    ends = {
        "/dev/ttyUSB0 + /dev/ttyUSB1": ("ttyUSB0 host", "ttyUSB1 device"),
        "/dev/pts/3 to COM4": ("pts/3 host", "COM4 device"),
        "/tmp/ttyUSB0": ("ttyUSB0 (2) host", "ttyUSB0 (2) device"),
        "socket://192.0.2.5:4001?logging=debug": ("192.0.2.5:4001 host", "192.0.2.5:4001 device"),
        "Panel to PLC, left": ("Panel to PLC, left host", "Panel to PLC, left device"),
    }
    frames = json_lines("decode", saved(tmp_path / "in.pcapng", exchanges(*ends)))
    assert [(frame["src"], frame["dst"]) for frame in frames[::2]] == list(ends.values())


@pytest.mark.parametrize("port", ["ttyUSB0", "/dev/ttyUSB0", "/dev/ttyUSB0 + /dev/ttyUSB1"])
def test_a_line_is_named_in_full_or_in_short(port, tmp_path):
    path = saved(tmp_path / "in.pcapng", exchanges("/dev/ttyUSB0 + /dev/ttyUSB1", "COM3"))
    frames = json_lines("decode", path, "--as", f"{port}=fx-prog")
    assert {frame["src"] for frame in frames if frame["protocol"] == "modbus-rtu"} == {"COM3 host", "COM3 device"}


def test_times_of_day_are_listed_from_the_first():
    log = f"10:15:02.285 > {REQUEST.hex(' ')}\n10:15:02.336 < {REPLY.hex(' ')}\n"
    assert [line.split()[1] for line in melshark("decode", "-", stdin=log).stdout.splitlines()] == [
        "0.000000",
        "0.051000",
    ]
    assert json_lines("decode", "-", stdin=log)[0]["time"] == 36902.285
