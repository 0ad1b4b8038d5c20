"""Plain inputs, which the guesses at wrapped lines, times and remarks must leave alone."""

import io

import pytest

from sniffer.files import read_stream, read_text
from sniffer.learn.builder import NOTATIONS
from tests.files.reads import ANSWER, ASK, REPLY, REQUEST, reads, times

FX_WRITE = b"\x02110F6043412CDAB\x0349"


@pytest.mark.parametrize("cut", [2, 4])
def test_decimal_digits_after_a_bare_label_are_bytes(cut):
    source = read_text(f"TX {REQUEST.hex()}\nRX {REPLY[:cut].hex()}\nRX {REPLY[cut:].hex()}\n", "test")
    assert reads(source) == [(1, REQUEST), (2, REPLY[:cut]), (2, REPLY[cut:])]


@pytest.mark.parametrize(
    ("whole", "following"),
    [
        (FX_WRITE, b"\x06"),
        (b"\x0500FFWW0D01000112346E", b"\x06"),
        (FX_WRITE, b"\x023412\x03CD"),
        (
            bytes.fromhex("5000 00ffff0300 0c00 0400 0104 0000 640000a8 0200"),
            bytes.fromhex("d000 00ffff0300 0200 0000"),
        ),
        (bytes.fromhex("0001 0000 0009 01 10 0000 0001 02 0007"), bytes.fromhex("0002 0000 0003 01 90 02")),
    ],
)
def test_an_unmarked_line_after_a_whole_frame_has_no_direction(whole, following):
    source = read_text(f"> {whole.hex(' ')}\n{following.hex(' ')}\n< 06\n", "test")
    assert reads(source)[1] == (0, following)


def test_whole_seconds_among_fractions():
    packets = list(read_text(f"9 {ASK}\n9.5 {ANSWER}\n10 {ASK}\n10.5 {ANSWER}\n40 03\n", "test"))
    assert [data for _, data in reads(packets)] == [REQUEST, REPLY, REQUEST, REPLY, b"\x40\x03"]
    assert times(packets)[:4] == [half * 500_000_000 for half in range(18, 22)]


def test_a_plc_that_talks_to_a_device_is_the_host():
    assert reads(read_text(f"PLC\n{ASK}\nDEV\n{ANSWER}\n", "test")) == [(1, REQUEST), (2, REPLY)]


def test_a_raw_3e_ascii_stream_with_any_route():
    data = b"50000101000000000C000019010000D00001010000000012000024060108000006"
    assert reads(read_stream(io.BytesIO(data), "test")) == [(0, data)]


def test_the_builders_text_keeps_its_spaces():
    data = bytes.fromhex("01 ff 0a00 64000000 2044 0200")
    assert reads(read_text(NOTATIONS["text"](data), "test")) == [(0, data)]
