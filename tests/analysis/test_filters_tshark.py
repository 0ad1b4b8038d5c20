"""The same filter selects the same packets here and in tshark."""

import subprocess
from functools import cache

import pytest

from sniffer.analysis.filters import compile_filter
from sniffer.capture import open_capture
from tests.support import program, shared

# tshark filters packets and melshark frames, and a packet of the plant holds several frames. So the filters for the
# plant are those that hold for a packet exactly if they hold for one of its frames.
PLANT = [
    "modbus.func_code == 15",
    "modbus.func_code in {1, 15..16}",
    "modbus.reference_num == 1100",
    "modbus.reference_num >= 0x500",
    "modbus.word_cnt > 100",
    "modbus.bit_cnt == 10 || modbus.byte_cnt == 230",
    "modbus.regval_uint16 == 12336",
    "modbus.regval_uint16 >= 0x8000",
    "modbus.regnum16 == 1301",
    "modbus.bitnum == 205",
    "mbtcp.trans_id & 0xff == 7",
    "mbtcp.len < 5 && mbtcp.unit_id == 255",
    "modbus.func_code == 2 && ip.src == 141.81.0.64/26 && tcp.srcport == 502",
    "modbus contains 30:30:30:30",
    "modbus[0:3] == 04:00:30",
]
FUNCTIONS = [
    "modbus.func_code != 3 && mbtcp.unit_id in {4..6}",
    "modbus.reference_num",
    "modbus.word_cnt",
    "modbus.bit_cnt",
    "modbus.byte_cnt",
    "modbus.regval_uint16 != 170",
    "modbus.regval_uint16 !== 170",
    "modbus.regval_uint16 === 170",
    "modbus.bitval == 1",
    "modbus.exception_code == 2 && modbus.func_code == 3",
    "modbus.read_reference_num == 1 || modbus.write_word_cnt",
    "modbus.diagnostic_code",
    "mbtcp && !(modbus.word_cnt == 1) && tcp.dstport == 502",
]


@cache
def frames_in(path):
    return list(open_capture(path))


@pytest.mark.parametrize(
    ("name", "text"), [("plant", text) for text in PLANT] + [("functions", text) for text in FUNCTIONS]
)
def test_same_packets(name, text):
    path, test = shared(f"captures/modbus-{name}.pcap"), compile_filter(text)
    command = [program("tshark"), "-n", "-r", path, "-Y", text, "-T", "fields", "-e", "frame.number"]
    theirs = set(map(int, subprocess.run(command, capture_output=True, check=True).stdout.split()))
    assert theirs
    assert {frame.packets[-1] for frame in frames_in(path) if test(frame)} == theirs
