"""CC-Link IE Field Basic, PROFIBUS DP, DeviceNet, MELSOFT and text."""

import struct
import subprocess
import sys
from ipaddress import IPv4Address
from random import Random

import pytest

from dissectors.protocols.text import marker_bytes
from tests.dissectors.traffic import frames
from tests.support import json_lines, program


def ip(text):
    return int(IPv4Address(text))


def cycle_request(sequence, slaves, master="192.0.2.1", outputs=b"", group=1, exchanging=0xFFFF, running=1):
    body = struct.pack("<2xHHH2xH14xH2xQ", 0x0E70, 0, 2, 36, running, 0)
    body += struct.pack("<IBxHHHHHH2x", ip(master), group, sequence, 500, 3, 1, len(slaves), exchanging)
    body += b"".join(struct.pack("<I", ip(slave)) for slave in slaves) + outputs.ljust(72 * len(slaves), b"\0")
    return f"> 5000 00ffff0300 {struct.pack('<H', len(body)).hex()} {body.hex()}"


def cycle_response(sequence, slave, code=0, inputs=b"", stations=1, error=0):
    body = struct.pack("<2xHHH14x12xHHIIBxH", 1, code, 40, 1, error, 0, ip(slave), 1, sequence)
    body += inputs.ljust(72 * stations, b"\0")
    return f"< d000 00ffff0300 {struct.pack('<H', len(body)).hex()} {body.hex()}"


A, B, MORE = "192.0.2.11", "192.0.2.12", "255.255.255.255"


def nonzero(frame):
    return {name: value for name, value in frame.values.items() if value}


def test_cclink_points_are_named_by_station():
    outputs = (b"\0" * 64 + b"\x34\x12").ljust(3 * 64, b"\0") + b"\0" * 8 + b"\x02"
    inputs = (b"\0" * 66 + b"\x07\0").ljust(2 * 64, b"\0") + b"\x80"
    request, _, second = frames(
        cycle_request(1, [A, B, MORE], outputs=outputs), cycle_response(1, A), cycle_response(1, B, 0, inputs, 2)
    )
    assert nonzero(request) == {"RWw20": 0x1234, "RY41": 1}
    assert (second.protocol, second.station, second.request) == ("cclink-ieb", 2, request)
    assert nonzero(second) == {"RWr41": 7, "RX47": 1}
    assert not request.findings


def test_cclink_faults():
    dropped = frames(cycle_request(1, [A, B]), cycle_response(1, A), cycle_request(2, [A, B]))[0]
    assert "station 2 (192.0.2.12) does not answer" in dropped.problems[0].detail
    assert frames(cycle_request(1, [A]), cycle_response(1, A), cycle_response(1, A))[2].findings == [
        "duplicate-address"
    ]
    rival = frames(
        cycle_request(1, [A]), cycle_response(1, A), cycle_request(9, [A], "192.0.2.2"), cycle_response(9, A, 0xCFE0)
    )
    assert "two masters" in rival[2].problems[0].detail
    assert (rival[3].error.code, rival[3].values) == (0xCFE0, {})


def test_cclink_broadcasts_alone_blame_the_capture_while_the_master_hears_its_stations():
    assert [frame.findings for frame in frames(*(cycle_request(n, [A, B]) for n in range(3)))] == [
        ["capture-gap"],
        [],
        [],
    ]
    lost = frames(*(cycle_request(n, [A, B], exchanging=1) for n in range(3)))
    assert lost[1].problems == (
        ("no-response", f"station 2 ({B}) does not answer, and the master has it as disconnected"),
    )


def test_cclink_late_response_keeps_its_cycle():
    late = frames(cycle_request(1, [A, B]), cycle_response(1, A), cycle_request(2, [A, B]), cycle_response(1, B))[3]
    assert (late.request.no, late.station, late.findings) == (1, 2, ["late-response"])


def test_cclink_states_and_sizes():
    stopped, faulty = frames(cycle_request(1, [A], running=0), cycle_response(1, A, error=0x1234))
    assert stopped.findings == faulty.findings == ["device-error"]
    assert "1234h" in faulty.problems[0].detail
    by_the_user = frames(cycle_request(1, [A], running=2))[0]
    assert ("master stopped" in by_the_user.summary, by_the_user.findings) == (True, [])
    too_big = frames(cycle_request(1, [A, B]), cycle_response(1, A, stations=2))[1]
    assert (too_big.findings, too_big.values) == (["length-mismatch"], {})


def test_cclink_groups_are_told_apart():
    assert [frame.route for frame in frames(cycle_request(1, [A]), cycle_request(1, [B], group=2))] == ["", "group 2"]


def test_cclink_node_search():
    master = "010000000002 04 2703a8c0"
    search = f"> 5400 0100 0000 00ffff0300 1100 0000 300e 0000 {master}"
    found = f"< d400 0100 0000 00ffff0300 3500 0000 {master} 020000000002 04 2803a8c0 00ffffff ffffffff 00"
    request, reply = frames(search, found + "0000 00000000 0000 04 ffffffff ffff 0000 0bf0 01")
    assert (request.protocol, reply.summary) == ("cclink-ieb", "Node 192.168.3.40, MAC 02:00:00:00:00:02")
    found += "0000 00000000 0000 04 ffffffff ffff 0000 0bf0 01"
    twins = frames(search, found, found.replace("020000000002", "030000000002"))
    assert [frame.findings for frame in twins] == [[], [], ["duplicate-address"]]


PYPROFIBUS = """
from pyprofibus.dp import *
from pyprofibus.fdl import *
prm = DpTelegram_SetPrm_Req(da=8, sa=2)
prm.identNumber, prm.stationStatus = 0x1234, prm.STA_LOCK | prm.STA_WD
cfg = DpTelegram_ChkCfg_Req(da=8, sa=2)
cfg.addCfgDataElement(DpCfgDataElement(0x11))
cfg.addCfgDataElement(DpCfgDataElement(0x61))
diag = DpTelegram_SlaveDiag_Con(da=2, sa=8)
diag.b0, diag.b1, diag.identNumber = diag.B0_CFGFLT, diag.B1_ONE, 0x1234
clear = DpTelegram_GlobalControl(da=127, sa=2)
clear.controlCommand = clear.CCMD_CLEAR
for telegram in (
    FdlTelegram_FdlStat_Req(da=8, sa=2), FdlTelegram_FdlStat_Con(da=2, sa=8), prm, FdlTelegram_ack(), cfg,
    FdlTelegram_ack(), DpTelegram_SlaveDiag_Req(da=8, sa=2), diag, FdlTelegram_token(da=2, sa=2),
    DpTelegram_DataExchange_Req(da=8, sa=2, du=bytes(range(8))),
    DpTelegram_DataExchange_Con(da=2, sa=8, du=b"\\x34\\x12"), clear,
):
    print(bytes((telegram.toFdlTelegram() if hasattr(telegram, "toFdlTelegram") else telegram).getRawData()).hex())
"""


def test_telegrams_made_by_pyprofibus():
    made = subprocess.run([sys.executable, "-c", PYPROFIBUS], capture_output=True, text=True, check=True).stdout.split()
    decoded = frames("".join(made))
    assert [frame.bytes.hex() for frame in decoded] == made
    assert [frame.summary for frame in decoded] == [
        "FDL status",
        "FDL status: slave",
        "Set_Prm: ident 1234h, lock, watchdog on",
        "Set_Prm: acknowledged",
        "Chk_Cfg: 2 bytes in, 2 words out",
        "Chk_Cfg: acknowledged",
        "Slave_Diag",
        "Slave_Diag: slave 8 rejects its configuration",
        "Token from 2 to 2",
        "Data_Exchange: outputs 00 01 02 03 04 05 06 07",
        "Data_Exchange: inputs 34 12",
        "Global_Control: clear outputs",
    ]
    assert decoded[7].error.name == "Slave 8 rejects its configuration"
    assert (decoded[10].values, decoded[10].src, decoded[10].dst) == ({"IB0": 0x34, "IB1": 0x12}, "8", "2")


def test_profibus_free_addresses_need_not_answer_but_slaves_must():
    decoded = frames("10 09 02 49 54 16", "68 05 05 68 08 02 5d 01 00 68 16", "10 0a 02 49 55 16", "dc 02 02")
    assert [frame.findings for frame in decoded] == [[], ["no-response"], [], []]


def candump(*frames):
    return "".join(f"({1_700_000_000 + n / 100:.6f}) can0 {frame}\n" for n, frame in enumerate(frames))


def test_devicenet_start_up():
    log = candump(
        "42F#00010078563412", "42E#004B03010300", "42B#00CB00", "42C#000E010107", "42B#80008E0756414C56",
        "42C#80C000", "42B#8081452D31", "42D#0100", "3C5#3412", "42C#000E010109", "42B#009414FF",
    )  # fmt: skip
    decoded = json_lines("decode", "-", stdin=log)
    assert {frame["station"] for frame in decoded} == {5}
    assert (decoded[6]["request"], decoded[6]["src"], decoded[6]["dst"]) == (4, "5", "0")
    assert '"VALVE-1"' in decoded[6]["summary"]
    assert (decoded[7]["values"], decoded[8]["values"]) == ({"QB0": 1, "QB1": 0}, {"IB0": 0x34, "IB1": 0x12})
    assert [frame["findings"] for frame in decoded] == [[]] * 10 + [["device-error"]]


def test_devicenet_widths_fragmented_io_and_a_taken_address():
    log = candump(
        "42E#004B03010300", "42B#00CB02", "42C#000E0400640003", "42B#008E01",
        "42D#01", "3C5#0001020304050607", "3C5#810809", "42F#00010078563412", "42F#80010011111111",
    )  # fmt: skip
    decoded = json_lines("decode", "-", stdin=log)
    assert decoded[2]["summary"] == "Get Assembly 100, attribute 3"
    assert (decoded[5]["values"], list(decoded[6]["values"].values())) == ({}, list(range(1, 10)))
    assert decoded[8]["findings"] == ["duplicate-address"]


def test_a_can_bus_with_nothing_of_devicenet_is_doubted():
    assert json_lines("decode", "-", stdin=candump("181#0102", "281#0304"))[0]["findings"] == ["ambiguous-format"]


def test_canopen_is_not_claimed():
    log = candump("701#00", "000#0101", "181#0102", "701#05")
    assert json_lines("decode", "-", stdin=log) == []
    assert len(json_lines("decode", "-", "--as", "devicenet", stdin=log)) == 4


def test_devicenet_identifiers_and_mac_checks_agree_with_tshark(tmp_path):
    rng, log = Random(1), tmp_path / "bus.log"
    checks = [f"{0x407 | mac << 3:03X}#00{rng.randbytes(6).hex()}" for mac in range(64)]
    log.write_text(candump(*checks, *(f"{n:03X}#000E010107" for n in range(0x7C0) if n & 0x607 != 0x407)))
    names = ["src_mac_id", "grp_msg1.id", "grp_msg2.id", "grp_msg3.id", "dup_mac_id.vendor", "dup_mac_id.serial_number"]
    command = [program("tshark"), "-r", log, "-d", "can.subdissector,devicenet", "-T", "fields"]
    rows = subprocess.run([*command, *(f"-edevicenet.{name}" for name in names)], capture_output=True, text=True).stdout
    decoded = json_lines("decode", log, "-V")
    assert len(decoded) == len(rows.splitlines()) > 1900
    for frame, row in zip(decoded, rows.splitlines(), strict=True):
        theirs = [int(cell.split(",")[0], 0) if cell else None for cell in row.split("\t")]
        ours = {node["name"]: node["value"] for node in [*frame["fields"], *frame["fields"][0]["children"]]}
        group = ours["devicenet.group"]
        assert (ours["devicenet.mac_id"], ours["devicenet.message_id"]) == (theirs[0], theirs[group]), row
        assert [ours.get("devicenet.vendor"), ours.get("devicenet.serial_number")] == theirs[4:]


def test_melsoft_cpu_model_of_a_q_series():
    _, reply = frames(
        "> 570000000011110700 00ffff030000fe0300001400 1c080a080000000000000004 0101010000000001",
        "< d700c80000111107000000e40300ffff0300003800 9c000c08000000001004000000000101010000 00"
        "513033554445435055202020202020206802 0008baba08102021031600200200 0101e802",
    )
    assert (reply.protocol, reply.summary, reply.request.no) == ("melsoft", "CPU Q03UDECPU", 1)
    assert reply.fields[-1].label == "Unexplained"


@pytest.mark.parametrize(
    ("line", "options", "wanted"),
    [
        ("A1<CR>B<GS>2<CR>", {}, ["A1", "B<GS>2"]),
        ("A1<CR><LF>B2<CR><LF>", {}, ["A1", "B2"]),
        ("<STX>A1<ETX><STX>B2<ETX>", {}, ["A1", "B2"]),
        ("#A1;#B<ESC>[2J;", {"header": "#", "terminator": ";"}, ["A1", "B<ESC>[2J"]),
    ],
)
def test_text(line, options, wanted):
    decoded = frames(f"< '{line}'", name="text", **options)
    assert [(frame.kind, frame.summary) for frame in decoded] == [("message", text) for text in wanted]


@pytest.mark.parametrize("setting", ["CRLF", "cr+lf", "<CR><LF>", "0d0a", "0x0D 0x0A", r"\r\n"])
def test_ways_to_write_a_terminator(setting):
    assert marker_bytes(setting) == b"\r\n"


def test_cclink_two_masters_with_slaves_of_their_own():
    one, two = cycle_request(1, [A]), cycle_request(1, [B], "192.0.2.2")
    decoded = frames(one, two, cycle_response(1, A), cycle_response(1, B), cycle_request(2, [A]))
    assert [frame.request.no for frame in decoded[2:4]] == [1, 2]
    assert not any(frame.findings for frame in decoded)
