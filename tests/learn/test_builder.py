"""The builder, against the requests that vendors' manuals print."""

import ast
import json
import random

import pytest

from dissectors import TO_DEVICE, Chunk, all_protocols, decode
from dissectors.core.characters import CONTROL_NAMES
from dissectors.registry import all_presets
from sniffer.errors import MelsharkError
from sniffer.learn.builder import NOTATIONS, build, build_order, format_named, order_of, translations
from tests.support import json_lines, melshark, shared

# name and options | words | the frame, as text or as 0x and hex. The manual misprints the sum of got-serial-8.
# The last four rows, and the layouts of formats 11 and 12, are worked out from the manuals' rules.
MANUALS = """
modbus-ascii | read 00001 8 station 2 | :020100000008F5<CR><LF>
fx-prog | read D123 2 | <STX>010F604<ETX>74
fx-prog | write D123 0x1234 0xABCD | <STX>110F6043412CDAB<ETX>49
fx-prog | read D123 | <STX>010F602<ETX>72
fx-prog | force Y0 on | <STX>70005<ETX>FF
fx-prog | force Y23 off | <STX>81305<ETX>04
fx-prog | read Y0-Y17 | <STX>000A002<ETX>66
fx-prog | force M100 on | <STX>76408<ETX>0C
mc-1e code=ascii | read M10 5 | 00FF000A4D200000000A0500
mc-1e code=ascii | read M16 2 words | 01FF000A4D20000000100200
mc-1e | read M100 8 | 0x00ff0a0064000000204d0800
f930got-server | read RW0 | <STX>0000002<CR>
f930got-server | write RW0 0x1234 raw | <STX>1000002<DC2>4<CR>
f930got-server | write RW5 0x1234 | <STX>10005021234<CR>
got-serial-1 | read D100 2 | <STX>RD010002<ETX>BC
got-serial-1 | read M0 32 | <STX>RD832002<ETX>C8
got-serial-1 | write D100 100 101 | <STX>WD01000200640065<ETX>56
got-serial-1 | write M0 1 0x8000 words | <STX>WD83200200018000<ETX>56
got-serial-1 | read D100 M0 | <STX>RR01008320<ETX>35
got-serial-1 | write D100=100 M0=1 | <STX>RW0100006483200001<ETX>C5
got-serial-1 | clock | <STX>TR<ETX>A9
got-serial-1 | clock 2004-06-01 18:46:49 | <STX>TS04060118464902<ETX>77
got-serial-1 | write D20 1 | <STX>WD0020010001<ETX>82
got-serial-2 | read D21 | <STX>RD002101<ETX>BD
got-serial-3 | clock | <ENQ>0000TR096
got-serial-3 | clock 2004-06-01 18:46:49 | <ENQ>0000TS00406011846490264
got-serial-7 | clock | <ENQ>F80000000000000019010000A9
got-serial-7 | clock 2004-06-01 18:46:49 | <ENQ>F800000000000000090100000406011846490275
got-serial-8 | read D100 2 | <ENQ>00F80000000000000004010000D*000100000254
got-serial-11 | read D100 2 | <ESC>R00640002<CR>
got-serial-11 | write D100 100 101 | <ESC>W006400640065<CR>
got-serial-12 | read D100 2 | <ESC>R00640002F9<CR><LF>
got-serial-13 | clock | <ENQ>00<ESC>NCE<CR><LF>
got-serial-13 | clock 2004-06-01 18:46:49 | <ENQ>00<ESC>M040601184649029A<CR><LF>
got-serial-13 | read D100 2 | <ENQ>00<ESC>R006400025E<CR><LF>
got-serial-13 compatible=full | clock | <ENQ>00<ESC>NC9<CR><LF>
got-serial-14 | read R100 2 station 15 | <STX>A1500C804<CR>
got-serial-14 | write M0 1 0x8000 words station 15 | <STX>B1520000401000080<CR>
got-serial-14 | fill R50 R100 0x16 station 27 | <STX>E27006400C916<CR>
got-serial-14 | clock station 27 | <STX>G27<CR>
got-serial-15 | read R100 2 station 15 | <STX>A1500C804<ETX>E9
got-serial-15 | write R100 0x3D21 0x3604 station 15 | <STX>B1500C8043D213604<ETX>91
got-serial-15 | write M0 1 0x8000 words station 15 | <STX>B1520000401000080<ETX>5A
got-serial-15 | fill R50 R100 0x16 station 27 | <STX>E27006400C916<ETX>BE
got-serial-15 | clock station 27 | <STX>G27<ETX>B3
got-serial-15 | clock 2004-06-01 18:46:49 station 27 | <STX>F2704060118464902<ETX>7F
got-serial-15 | read R2171 2 | <STX>010F604<ETX>74
got-ethernet-1 | read D100 2 | RD010002
got-ethernet-1 | write M0 1 0x8000 words | WD83200200018000
got-ethernet-1 | read D100 M0 | RR01008320
got-ethernet-1 | write D100=100 M0=1 | RW0100006483200001
got-ethernet-1 | clock 2009-10-01 18:46:49 | TS09100118464904
got-ethernet-2 | read D100 2 | 0x5244006402
got-ethernet-2 | write M0 1 0x8000 words | 0x574420800200018000
got-ethernet-2 | read D100 M0 | 0x525200642080
got-ethernet-2 | clock 2009-10-01 18:46:49 | 0x5453090a01122e3104
got-ethernet-3 | read R100 2 station 15 | A1500C804
got-ethernet-3 | write R100 0x3D21 0x3604 station 15 | B1500C8043D213604
got-ethernet-3 | force M31 off M2038 on station 31 | D31021200380020FE40
got-ethernet-4 | read M0 32 station 15 | 0x410f200004
got-ethernet-4 | write R100 0x3D21 0x3604 station 15 | 0x420f00c8043d213604
got-ethernet-4 | fill R50 R100 0x16 station 27 | 0x451b006400c916
got-ethernet-5 | read D100 2 | 0x42000000000000061b5200640002
got-ethernet-5 | write D100 100 101 | 0x420000000000000a1b570064000200640065
got-ethernet-6 | clock | 5400000000000101000000000C000019010000
got-ethernet-7 | clock | 0x54000000000001010000000600000001190000
got-ethernet-8 | clock 2009-10-01 18:46:49 | 50000101000000001A00000901000009100118464904
got-ethernet-9 | read D100 2 | 0x500001010000000c00000001040000640000a80200
mc-3c | read M100 2 words | <ENQ>F90000FF0004010000M*00010000020A
mc-4c form=4 | read X40 5 | <ENQ>F80000FF03FF000004010001X*00004000056A<CR><LF>
mc-4c form=5 | read D16 | 0x10021200f80000ffff0300000104000010100000a8010010034339
mc-1c form=3 | read D100 | <STX>00FFWR0D010001<ETX>2E
mc-1c | read X40 5 station 5 wait 10 | <ENQ>05FFBRAX00400547
mc-1c | write D0 1234h 0xACD7 | <ENQ>00FFWW0D0000021234ACD7F9
mc-1c | force M50 on Y1 off station 5 | <ENQ>05FFBT002M00501Y00010A6
mc-2c | read X40 5 | <ENQ>FB00001X*0000400005E4
"""
CASES = [tuple(line.split(" | ")) for line in MANUALS.strip().splitlines()]


def frame_bytes(text):
    if text.startswith("0x"):
        return bytes.fromhex(text[2:])
    for code, name in CONTROL_NAMES.items():
        text = text.replace(f"<{name}>", chr(code))
    return text.encode()


def built(setting, words):
    name, *options = setting.split()
    return build(format_named(name, dict(option.split("=") for option in options)), words)


@pytest.mark.parametrize(("setting", "words", "frame"), CASES)
def test_it_reproduces_the_manuals(setting, words, frame):
    assert built(setting, words).data == frame_bytes(frame)


def test_the_table_holds_every_read_and_write_of_the_examples():
    known, seen = {frame_bytes(frame) for _, _, frame in CASES}, 0
    for case in json.loads(shared("examples/manuals.json").read_text()):
        flags = list(zip(case["flags"][::2], case["flags"][1::2], strict=True))
        chunks = [Chunk(bytes.fromhex(line[1:]), "?><".index(line[0])) for line in case["transcript"]]
        options = dict(value.split("=") for flag, value in flags if flag == "-o")
        for frame in decode(chunks, dict(flags).get("--as"), options):
            if frame.kind == "request" and frame.action in ("read", "write") and frame.intact is not False:
                assert frame.bytes in known, case["name"]
                seen += 1
    assert seen > 50


@pytest.mark.parametrize(
    ("name", "words", "values"),
    [
        ("mc-3e", "write D0 -1 -32768 K10 H10 0b11 FFh", [65535, 32768, 10, 16, 3, 255]),
        ("mc-3e", "write D0 1.5", [0, 0x3FC0]),
        ("mc-3e", "write D0 1 -2.5 float high-first", [0x3F80, 0, 0xC020, 0]),
        ("mc-3e", "write D0 100000 -2 dword", [0x86A0, 1, 0xFFFE, 0xFFFF]),
        ("modbus-tcp", "write 40001 1.5", [0x3FC0, 0]),
        ("modbus-tcp", "write 400001 1.5 low-first", [0, 0x3FC0]),
        ("modbus-rtu", "write CO0 on, off, 1", [1, 0, 1]),
        ("fx-prog", "write C200 -2", [0xFFFFFFFE]),
        ("mc-1c cpu=fx", "write C200 100000", [100000]),
    ],
)
def test_values(name, words, values):
    assert list(built(name, words).frame.values.values()) == values


@pytest.mark.parametrize("name", ["mc-1c", "mc-1e", "mc-2c", "mc-3c", "mc-4c form=5", "mc-3e", "mc-4e cpu=iq-r"])
def test_scattered_devices(name):
    assert built(name, "write D1=5 W1F=7").frame.values == {"D1": 5, "W1F": 7}
    assert built(name, "force M1 on YA off M10000 on").frame.values == {"M1": 1, "YA": 0, "M10000": 1}


@pytest.mark.parametrize(
    ("name", "words", "summary"),
    [
        ("modbus-rtu", "read 40001 2", "HR0-HR1"),
        ("modbus-rtu", "read 465536", "HR65535"),
        ("modbus-rtu", "read 30010-30012", "IR9-IR11"),
        ("modbus-rtu", "read 1x8", "DI7"),
        ("fx-prog", "READ t5", "TN5"),
        ("fx-prog", "force C1 on", "CS1"),
        ("mc-3e", "read D0 2 float", "D0-D3"),
        ("mc-3e", "read D7 M16 W0", "D7, M16-M31, W0"),
        ("mc-3e", "stop", "Remote STOP"),
        ("mc-3e", r"read u3\g10-g12", r"U3\G10-U3\G12"),
        ("mc-4c", r"read J1\X0 2 words", r"J1\X0-J1\X1F"),
        ("mc-4e", r"read J1\W0 U3\G1", r"J1\W0, U3\G1"),
    ],
)
def test_names(name, words, summary):
    assert summary in built(name, words).frame.summary


@pytest.mark.parametrize(
    ("setting", "device", "body"),
    [
        ("mc-3e cpu=iq-r", r"U3\G10", bytes.fromhex("0104 8200 0000 0a000000ab00 0000 0300 f8 0100")),
        ("mc-3e", r"U3E0\G10", bytes.fromhex("0104 8000 0000 0a0000ab 0000 e003 fa 0100")),
        ("mc-3e", r"J1\W100", bytes.fromhex("0104 8000 0000 000100b4 0000 0100 f9 0100")),
        ("mc-3e code=ascii", r"J10\W100", b"0401 0080 00 J00A 000 W*000100 000 0001".replace(b" ", b"")),
    ],
)
def test_devices_of_modules_and_networks(setting, device, body):
    assert built(setting, f"read {device}").data.endswith(body)


def test_header_fields():
    assert built("modbus-tcp", "read HR0 unit 9 transaction=0x102").data.hex() == "010200000006090300000001"
    frame = built("mc-4e", "serial 7 read D0 timer 16 pc 2 network 1 module-io 3E0h").data
    assert frame.hex().startswith("540007000000" + "0102e00300" + "0c00" + "1000")


@pytest.mark.parametrize(
    ("name", "words", "message"),
    [
        ("fx-prog", "", "say what the request does"),
        ("fx-prog", "raed D0", "did you mean read"),
        ("fx-prog", "read", "needs a device"),
        ("fx-prog", "read Q5", "no device of this protocol"),
        ("fx-prog", "read X8", "octal"),
        ("fx-prog", "read D0 0", "cannot read 0"),
        ("fx-prog", "read d100-d90", "backwards: write d90-d100"),
        ("got-f900", "fill R50 R10 1", "R10 lies before R50"),
        ("modbus-rtu", "read HR400001", "write 400001 or HR0"),
        ("fx-prog", "read D0 1.5", "whole number"),
        ("fx-prog", "read D0 200", "does not fit"),
        ("fx-prog", "read D0 D5", "scattered"),
        ("fx-prog", "read D0-M5", "two kinds"),
        ("fx-prog", "read D0 station 1", "no station"),
        ("fx-prog", "read D0 timer 1", "no device, value or header field"),
        ("fx-prog", "write D0", "give the value"),
        ("fx-prog", "write D0 70000", "dword"),
        ("fx-prog", "write D0 1,5", "unclear"),
        ("fx-prog", "write D0 1 2.5", "add `float`"),
        ("fx-prog", "write D0 1e+99", "32-bit float"),
        ("fx-prog", "write D0 12zz", "is no value"),
        ("fx-prog", "write M0 2", "is a bit"),
        ("fx-prog", "force D0 on", "not a bit"),
        ("fx-prog", "force Y0", "on or off"),
        ("fx-prog", "clock", "no clock command"),
        ("fx-prog", "write D0 1 raw", "f930got-server"),
        ("got-serial-1", "clock 2024-02-30 10:00", "no time"),
        ("got-serial-1", "clock 1/2/2024", "no date and time"),
        ("got-serial-1", "read M3 D0", "begin a word"),
        ("mc-3e", "stop D0", "nothing more"),
        ("mc-3e", "read D99999999", "does not fit"),
        ("modbus-rtu", "read 100", "no Modbus reference"),
        ("modbus-rtu", "read 40000", "no Modbus reference"),
        ("modbus-rtu", "read HR0 station 256", "does not fit"),
        ("modbus-rtu", "write 30001 1", "cannot be written"),
        ("mc-3e", "read G10", "with its module"),
        ("mc-3e", r"read U3\D10", "no other devices"),
        ("mc-3e", r"read Q3\D10", "a module or a network"),
        ("mc-3e", r"read D0 U3\G10", "one request for each"),
        ("mc-2c", r"read U3\G10", "3C and 4C can"),
        ("text", "read D0", "no requests"),
        ("modbus", "read D0", "did you mean"),
    ],
)
def test_errors(name, words, message):
    with pytest.raises(MelsharkError, match=message):
        built(name, words)


@pytest.mark.parametrize(
    ("name", "words", "warning"),
    [
        ("modbus-rtu", "read HR0 126", "1 to 125"),
        ("modbus-rtu", "read HR0 station 0", "broadcast"),
        ("modbus-rtu", "read HR0 station 250", "247"),
        ("modbus-rtu", "write HR0 1.5", "high word goes first"),
        ("got-serial-3", "read D5000", "D0-D4095"),
        ("modbus-rtu", "read HR40001 2", "write 40001 or HR0"),
        ("modbus-tcp", "read ir30010", "write 30010 or IR9"),
        ("mc-3e", "clock", "only a GOT"),
        ("mc-3e", "read D0 961", "1 to 960"),
    ],
)
def test_warnings(name, words, warning):
    assert warning in " ".join(built(name, words).warnings)


@pytest.mark.parametrize("name", [protocol.name for protocol in all_protocols()] + all_presets())
def test_any_words_give_a_request_or_one_line(name):
    words = "D0 D4095 M0 M3 M16 X17 YF C200 T0 R5 W1F RW0 HR0 CO7 40001 LTN0 SD2 D0-D3 M9-M1 D99999 0 1 2 16 255 256"
    words += " 65535 -1 1.5 on off words dword float raw station timer ٣ 1e+999"
    chance, format = random.Random(name), format_named(name)
    for _ in range(150):
        verb = chance.choice(["read", "write", "force", "fill", "clock", "stop"])
        phrase = [verb, *chance.choices(words.split()[:20]), *chance.choices(words.split(), k=chance.randrange(4))]
        try:
            result = build(format, phrase)
        except MelsharkError as error:
            assert "\n" not in str(error)
        else:
            assert result.warnings or (result.frame.bytes, result.frame.message.flaw) == (result.data, 0), phrase


@pytest.mark.parametrize("preset", all_presets())
def test_a_request_moves_to_another_format(preset):
    fx = decode([Chunk(frame_bytes("<STX>110F6043412CDAB<ETX>49"), TO_DEVICE)], "fx-prog")[0]
    moved = build_order(format_named(preset), order_of(fx))
    assert (moved.frame.values, moved.warnings) == ({"D123": 0x1234, "D124": 0xABCD}, ())


@pytest.mark.parametrize("words", ["read D5 3", "force M3 on", "write M0 1 0 1", "clock 2024-06-01 08:00", "run"])
def test_the_order_of_a_frame_builds_that_frame(words):
    first = built("got-serial-7", f"{words} station 3")
    assert dict(translations(order_of(first.frame)))["got-serial-7"].data == first.data


def test_a_list_is_no_single_order():
    assert order_of(built("mc-3e", "read D0 D9").frame) is None


@pytest.mark.parametrize("name", ["fx-prog", "mc-3e", "got-ethernet-2"])
def test_the_literals_hold_the_bytes(name):
    data = built(name, "write D39 0x275C").data
    assert ast.literal_eval(NOTATIONS["python"](data)) == data
    assert bytes(ast.literal_eval(f"[{NOTATIONS['c'](data)[1:-1]}]")) == data


def test_the_command_prints_what_decode_reads():
    done = melshark("build", "modbus-rtu", "write", "40101", "--station", "7", "-5", "-0x10")
    assert (done.returncode, done.stderr) == (0, "")
    (frame,) = json_lines("decode", "-", stdin=done.stdout)
    assert (frame["station"], frame["values"]) == (7, {"HR100": 65531, "HR101": 65520})
    assert melshark("build", "fx-prog", "read D123 2", "--format", "text").stdout == "<STX>010F604<ETX>74\n"


def test_the_command_warns_and_fails_on_standard_error():
    done = melshark("build", "modbus-rtu", "read", "HR0", "200")
    assert (done.returncode, done.stdout[:17]) == (0, "01 03 00 00 00 C8")
    assert "1 to 125" in done.stderr
    done = melshark("build", "modbus-rtu", "read", "D0")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
