"""`melshark decode`, and what all commands share."""

import csv
import io
import os
import signal
import subprocess

import pytest

from sniffer.files import PcapngWriter
from sniffer.packets import Interface, Link, serial_packet
from tests.peers import posix
from tests.support import MELSHARK, ROOT, json_lines, melshark, program

EXCHANGE = "0.5 > 01 03 01 00 00 01 85 f6\n0.52 < 01 03 02 6d 60 94 fc\n"
FX_READ = "02 30 31 30 46 36 30 34 03 37 34"


def test_json_has_the_documented_keys():
    assert json_lines("decode", "-", stdin=EXCHANGE)[1] == {
        "no": 2, "time": 0.52, "src": "device", "dst": "host", "packets": [2], "protocol": "modbus-rtu",
        "kind": "response", "bytes": "0103026d6094fc", "summary": "HR256=28000", "station": 1,
        "checksum": {"ok": True, "found": "94FC", "expected": "94FC"}, "request": 1, "response_time": 0.02,
        "values": {"HR256": 28000}, "error": None, "findings": [],
    }  # fmt: skip


def test_the_input_may_be_named_as_tshark_does():
    assert json_lines("-r", "-", stdin=EXCHANGE) == json_lines("decode", "-", stdin=EXCHANGE) != []


def test_tree_bytes_and_working():
    shown = melshark("decode", "--hex", FX_READ[:-2] + "35", "--explain", "-x", "--as", "fx-prog").stdout
    assert "75 (WRONG, expected 74; covers bytes 1-8)" in shown
    assert "(10F6h - 1000h) / 2 = 123, so D123" in shown
    assert "30 + 31 + 30 + 46 + 36 + 30 + 34 + 03 = 174h" in shown
    assert f"0000  {FX_READ[:-2]}35" in shown


def test_a_doubt_about_the_format_is_told_on_standard_error():
    assert "--as got-serial-15" in melshark("decode", "--hex", *FX_READ.split()).stderr
    assert melshark("decode", "--hex", FX_READ, "--as", "fx-prog").stderr == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["decode"], "name one input"),
        (["decode", "no-such-file"], "cannot open"),
        (["decode", "--hex", "00", "--as", "modbus-rut"], "did you mean modbus-rtu"),
        (["decode", "--hex", "00", "-o", "cpu=z80"], "cpu is one of"),
        (["decode", "--hex", "00", "-o", "timeout=soon"], "number of seconds"),
        (["decode", "--hex", "00", "-o", "cpu"], "key=value"),
        (["decode", "--hex", "00", "--as", "mc-1c", "-o", "form=5"], "form=1|2|3|4"),
        (["decode", "--hex", "00", "--json", "--csv"], "not allowed with"),
        (["decode", "--hex", "00", "--wat"], "--help"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(arguments, words):
    done = melshark(*arguments)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert words in done.stderr


def test_saving_keeps_the_choice_and_never_overwrites(tmp_path):
    path = tmp_path / "saved.pcapng"
    assert melshark("decode", "--hex", FX_READ, "--as", "got-serial-15", "-w", path).returncode == 0
    assert json_lines("decode", path)[0]["protocol"] == "got-f900"
    assert json_lines("decode", path, "--as", "auto")[0]["protocol"] == "fx-prog"
    assert melshark("decode", "--hex", "00", "-w", path).returncode == 2
    assert melshark("decode", path, "-w", path, "--force").returncode == 2
    assert json_lines("decode", path)[0]["protocol"] == "got-f900"


def test_wireshark_decodes_the_export(tmp_path):
    ascii_line = "> " + b":010301000001FA\r\n".hex(" ") + "\n< " + b":0103026D602D\r\n".hex(" ")
    for number, transcript in enumerate(["> 01 03 01 00\n> 00 01 85 f6\n< 01 03 02 6d 60 94 fc", ascii_line]):
        path = tmp_path / f"{number}.pcapng"
        melshark("decode", "-", "--export", path, stdin=transcript)
        command = [program("tshark"), "-r", path, "-Tfields", "-emodbus.reference_num", "-emodbus.regval_uint16"]
        assert subprocess.run(command, capture_output=True, text=True).stdout.split() == ["256", "28000"]


def test_captured_text_stays_text(tmp_path):
    path, line = tmp_path / "hostile.pcapng", Interface(Link.SERIAL, "@port\x1b[2J")
    packet = serial_packet(line, 1, b'=HYPERLINK("x"),\x1b]0;t\x07\r')
    packet.comments = ("+1\x1b[31m",)
    with path.open("wb") as stream:
        PcapngWriter(stream, ["text"]).write(packet)
    assert "\x1b" not in melshark("decode", path, "--explain", "-x").stdout
    (row,) = csv.DictReader(io.StringIO(melshark("decode", path, "--csv").stdout))
    assert row["summary"] == '\'=HYPERLINK("x"),<ESC>]0;t<BEL>'
    assert row["comments"] == "'+1<1B>[31m"


def start(*arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*MELSHARK, *map(str, arguments)], **pipes, text=True, cwd=ROOT)


def test_a_closed_pipe_ends_it_quietly(tmp_path):
    (tmp_path / "long.txt").write_text(EXCHANGE * 5000)
    with start("decode", tmp_path / "long.txt") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@posix
def test_a_pipe_is_decoded_as_it_comes_and_ctrl_c_is_quiet():
    with start("decode", "-") as process:
        process.stdin.write(EXCHANGE * 3)
        process.stdin.flush()
        assert "Read HR256" in process.stdout.readline()
        os.kill(process.pid, signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("", 130)


@posix
def test_a_port_named_as_a_file_is_not_opened():
    master, slave = os.openpty()
    done = melshark("decode", os.ttyname(slave))
    os.close(master)
    os.close(slave)
    assert done.returncode == 2 and "capture --serial" in done.stderr


def test_a_choice_that_fits_nothing_is_told():
    assert "names port 5020" in melshark("decode", "-", "--as", "5020=mc-3e", stdin=EXCHANGE).stderr
    assert "Leave --as out" in melshark("doctor", "sample:modbus-tcp", "--as", "mc-3e").stdout


def test_checksum_verdicts_as_filter_words():
    assert [frame["no"] for frame in json_lines("decode", "sample:demo", "-Y", "checksum == bad")] == [16]
