"""The logs of programs that cannot be installed here, as their manuals and public samples show them."""

from datetime import datetime

import pytest

from sniffer.errors import MelsharkError
from sniffer.files import read_text
from sniffer.packets import LineEvent
from tests.files.reads import ANSWER, ASK, REPLY, REQUEST, reads, times

MORNING = int(datetime(2024, 3, 5, 10, 15, 2).timestamp()) * 10**9
DATED = [MORNING + 285_000_000, MORNING + 336_000_000]
UNDATED = [36_902_285_000_000, 36_902_336_000_000]
NO_TIMES = [None, None]


def prefixed(data):
    return " ".join(map(hex, data))


def socat(first, second):
    return (
        f"> 2024/03/05 10:15:02.{first}  length=8 from=0 to=7\n {ASK.lower()}\n"
        f"< 2024/03/05 10:15:02.{second}  length=9 from=0 to=8\n {ANSWER.lower()}\n"
    )


@pytest.mark.parametrize(
    ("name", "text", "stamps"),
    [
        ("socat", socat("000285000", "000336000"), DATED),
        ("socat", socat("285000", "336000"), DATED),
        ("socat", socat("285000000", "336000000"), DATED),
        (
            "Portmon",
            f"14\t0.00004120\tmy hmi.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 8: {ASK} \t\n"
            "15\t0.5\tmy hmi.exe\tIRP_MJ_READ\tSerial0\tTIMEOUT\tLength 0: \t\n"
            f"16\t0.02106488\tmy hmi.exe\tIRP_MJ_READ\tSerial0\tTIMEOUT\tLength 9: {ANSWER} \t\n",
            NO_TIMES,
        ),
        (
            "Portmon",
            "15  10:15:02.280  hmi.exe  IRP_MJ_READ  Serial0  Length 9\n"
            f"16  10:15:02.285  hmi.exe  IRP_MJ_WRITE  Serial0  Length 8: {ASK} \n"
            f"16  10:15:02.286  SUCCESS  \n15  10:15:02.336  SUCCESS  Length 9: {ANSWER} \n",
            UNDATED,
        ),
        ("Docklight", f"05.03.2024 10:15:02.285 [TX] - {ASK} \n05.03.2024 10:15:02.336 [RX] - {ANSWER} CRC ok", DATED),
        ("Docklight", f"05.03.2024 10:15:02.285 [COM1] - {ASK} \n\n05.03.2024 10:15:02.336 [COM2] - {ANSWER} ", DATED),
        (
            "Docklight",
            "3/5/2024 10:15:02.285 [TX] - 001 003 000 000 000 002 196 011 \n"
            f"3/5/2024 10:15:02.336 [RX] - {' '.join(f'{byte:08b}' for byte in REPLY)}",
            DATED,
        ),
        ("Modbus Poll", f"Tx:000-{ASK}\nRx:001-{ANSWER}", NO_TIMES),
        ("Modbus Poll", f"000000-Tx:{ASK}\n000001-Rx:{ANSWER}", NO_TIMES),
        ("Modbus Poll", f"Tx:000010-10:15:02.285-{ASK}\nRx:000011-10:15:02.336-{ANSWER}", UNDATED),
        (
            "QModMaster",
            f"[RTU]>Tx > 10:15:02:285 - {ASK.replace(' ', '  ')}  \nSys > 10:15:02:300 - Error 00 11 22 33\n"
            f"[RTU]>Rx > 10:15:02:336 : {ANSWER.replace(' ', '  ')}  ",
            UNDATED,
        ),
        (
            "pymodbus",
            f"2024-03-05 10:15:02.285 DEBUG (SyncWorker_0) [pymodbus.logging] SEND: {prefixed(REQUEST)}\n"
            f"2024-03-05 10:15:02.336 DEBUG (SyncWorker_0) [pymodbus.logging] RECV: {prefixed(REPLY)}\n"
            f"2024-03-05 10:15:02.336 DEBUG (SyncWorker_0) [pymodbus.logging] Processing: {prefixed(REPLY)}\n"
            f">>>>> send: {prefixed(REQUEST)}",
            DATED,
        ),
        (
            "interceptty",
            "".join(f"< 0x{byte:02x}\n" for byte in REQUEST) + "".join(f"> \t0x{byte:02x} (.)\n" for byte in REPLY),
            NO_TIMES,
        ),
        ("jpnevulator", f"2024-03-05 10:15:02.285000: PLC\n{ASK}\n2024-03-05 10:15:02.336000: DEV\n{ANSWER}", DATED),
        ("Follow", f"00000000  {ASK}{' ' * 27}........\n    00000000  {ANSWER}{' ' * 24}....*...k", NO_TIMES),
        ("dump", f"TX:\n0000   {ASK}\nRX:\n0000   {ANSWER}", NO_TIMES),
    ],
)
def test_an_exchange(name, text, stamps):
    source = read_text(text, "log")
    packets = list(source)
    assert name in source.format
    assert reads(packets) == [(1, REQUEST), (2, REPLY)]
    assert times(packets) == stamps


def test_portmon_keeps_ports_and_settings_and_tells_of_cut_buffers():
    source = read_text(
        "12\t0.1\thmi.exe\tIOCTL_SERIAL_SET_BAUD_RATE\tSerial0\tSUCCESS\tRate: 9600\t\n"
        "13\t0.1\thmi.exe\tIOCTL_SERIAL_SET_LINE_CONTROL\tSerial0\tSUCCESS\tStopBits: 1 Parity: EVEN WordLength: 7\t\n"
        "14\t0.1\thmi.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 80: 01 03 \t\n"
        "15\t0.1\thmi.exe\tIRP_MJ_WRITE\tSerial1\tSUCCESS\tLength 1: 05 \t\n"
        "16\t0.1\thmi.exe\tIRP_MJ_READ\tSerial0\tSUCCESS\tLength 4: .01.\t\n",
        "",
    )
    assert [(p.interface.name, p.interface.description) for p in source] == [("Serial0", "9600 7E1"), ("Serial1", "")]
    assert "line 3: Portmon kept 2 of 80" in source.warnings[0]
    assert "line 5" in source.warnings[1] and "Show Hex" in source.warnings[1]


def test_docklight_ascii_keeps_its_spaces():
    text = "05.03.2024 10:15:02.285 [RX] - <STX>12 34<CR><LF>\n56<ETX>\n"
    assert reads(read_text(text, "")) == [(2, b"\x0212 34\r\n"), (2, b"56\x03")]


def test_socat_without_hex_says_what_to_do():
    with pytest.raises(MelsharkError, match=r"line 2.*-x"):
        read_text("> 2024/03/05 10:15:02.000285809  length=8 from=0 to=7\n........", "")


def test_saleae_errors_and_negative_times():
    text = "Time [s],Value,Parity Error,Framing Error\n-0.001,0x01,,\n1.5e-3,0x03,Error,\n0.002,COMMA,,Error\n"
    assert [(p.time, p.data[8], p.data[12:]) for p in read_text(text, "")] == [
        (0, LineEvent.RX, b"\1"),
        (2_500_000, LineEvent.RX, b"\3"),
        (2_500_000, LineEvent.PARITY_ERROR, b""),
        (3_000_000, LineEvent.RX, b","),
        (3_000_000, LineEvent.FRAMING_ERROR, b""),
    ]


@pytest.mark.parametrize("values", [("0x30", "0x0D"), ("0", "\\r"), ("48", "13"), ("0 (0x30)", "'13'"), ("30", "0D")])
def test_saleae_radixes_and_two_wires(values):
    rows = [f'"{name}","data",0.04,0.001,{value}' for name, value in zip(("RX", "other"), values, strict=True)]
    source = read_text("\n".join(['name,type,start_time,duration,"data"', *rows]), "")
    assert reads(source) == [(2, b"0"), (1, b"\r")]


@pytest.mark.parametrize(
    ("line", "time", "frame"),
    [
        ("(1700000000.010000) can0 42E#004B03", 1700000000_010000000, "0000042e 03000000 004b030000000000"),
        ("(1700000000.010000) can0 42E#00 R", 1700000000_010000000, "0000042e 01000000 0000000000000000"),
        ("(0.5) can0 12345678#R2", 500000000, "d2345678 02000000 0000000000000000"),
        ("(0.5) can0 20000004#0004000000000000", 500000000, "20000004 08000000 0004000000000000"),
        ("(0.5) can0 123##1AB", 500000000, "00000123 01050000 ab" + "00" * 63),
        ("  can0  3C5   [2]  34 12", None, "000003c5 02000000 3412000000000000"),
        (" (000.25)  can0  TX - -  3C5   [2]  34 31   '41'", 250000000, "000003c5 02000000 3431000000000000"),
        ("  can0  3C5   [2]  remote request", None, "400003c5 02000000 0000000000000000"),
        (" (2024-03-05 10:15:02.285000)  can0  3C5   [0] ", DATED[0], "000003c5 00000000 0000000000000000"),
        (
            "Timestamp:        0.500000    ID:      3c5    S Rx                DL:  2    34 12     Channel: can0",
            500000000,
            "000003c5 02000000 3412000000000000",
        ),
    ],
)
def test_candump(line, time, frame):
    (packet,) = read_text(line, "")
    assert (packet.interface.link_type, packet.interface.name) == (227, "can0")
    assert (packet.time, packet.data) == (time, bytes.fromhex(frame))
