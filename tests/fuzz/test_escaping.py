"""Escape sequences, markup and formulas stay text, wherever they come from and whichever command shows them."""

import os

import pytest

from sniffer import cli
from sniffer.files import PcapngWriter
from sniffer.packets import Interface, Link, serial_packet
from tests.fuzz.invariants import inert_csv, inert_html, plain

TRICKS = "\x1b]0;x\x07\x1b[2J\x9b\u202e<script>[red]\"',;\r"
FORMULA = "=HYPERLINK(1)" + TRICKS
WRITE = bytes.fromhex("01 06 00 00 3d 1b d9 51")  # HR0, whose bytes spell ESC and =


@pytest.fixture
def files(tmp_path):
    name = "a&b" if os.name == "nt" else "=\x1b[2J<script>"
    capture, tags = tmp_path / f"{name}.pcapng", tmp_path / f"{name}.csv"
    with capture.open("wb") as file:
        writer = PcapngWriter(file, [FORMULA], {FORMULA: FORMULA})
        bus, printer = (Interface(Link.SERIAL, FORMULA + end, FORMULA) for end in "12")
        reads = [(bus, WRITE, side) for side in (1, 2, 1, 2, 1, 1)] + [(bus, FORMULA.encode(), 2)]
        reads += [(printer, b"=SUM(A1) <script> [red]a line of text\x1b[2J\r\n", 2)] * 6
        for second, (interface, data, side) in enumerate([*reads, (Interface(999, FORMULA), FORMULA.encode(), 0)]):
            packet = serial_packet(interface, (1 + second) * 10**9, data, side)
            packet.comments = (FORMULA,)
            writer.write(packet)
        file.write(b"cut")  # so that a warning names the file
    quoted = FORMULA.replace('"', '""')
    tags.write_text(f'Device,Name\nHR0,"{quoted}"\n"{quoted}",skipped\n', "utf-8")
    return {"FILE": str(capture), "TAGS": str(tags), "PAGE": str(tmp_path / "report.html")}


def run(capsys, words, files):
    status = cli.main([files.get(word, word) for word in words.split()])
    out, err = capsys.readouterr()
    assert "internal error" not in err
    plain(*(out + err).split("\n"))
    return status, out, err


@pytest.mark.parametrize(
    "words",
    [
        "FILE",
        "decode FILE --all -x --explain --tags TAGS",
        "decode FILE --all -V --json --tags TAGS",
        "decode FILE --as text -V",
        "doctor FILE",
        "doctor FILE --json",
        "values FILE --tags TAGS",
        "values FILE HR0 --tags TAGS",
        "values FILE HR0 --json --tags TAGS",
        "stats FILE",
        "stats FILE --json",
    ],
)
def test_terminal(capsys, files, words):
    status, out, _ = run(capsys, words, files)
    assert status < 2 and "HYPERLINK" in out


@pytest.mark.parametrize(
    "words",
    ["decode X", "decode --hex X", "decode FILE -Y X", "decode FILE --as X", "decode FILE -o X", "decode FILE --tags X",
     "values FILE X", "learn X", "protocols X", "build X", "build mc-3e read X"],
)  # fmt: skip
def test_messages(capsys, files, words):
    status, _, err = run(capsys, words, files | {"X": FORMULA})
    assert status == 2 and err


@pytest.mark.parametrize("words", ["decode FILE --all --csv --tags TAGS", "values FILE --csv --tags TAGS"])
def test_csv(capsys, files, words):
    rows = inert_csv(run(capsys, words, files)[1].splitlines())
    assert len({len(row) for row in rows}) == 1
    assert any(cell.startswith("'=HYPERLINK") for row in rows for cell in row)


def test_html(capsys, files):
    run(capsys, "doctor FILE --html PAGE", files)
    with open(files["PAGE"], encoding="utf-8", newline="") as file:
        page = file.read()
    inert_html(page)
    plain(*page.split("\n"))
    assert "&lt;script&gt;" in page


def test_lesson(capsys, files, tmp_path):
    text = FORMULA.replace("\r", "").replace("\x07", "")
    keys = "step", "text", "ask", "answer", "why"
    lesson = tmp_path / "own.lesson"
    lesson.write_text(f"title: {text}\ncapture: sample:text\n" + "".join(f"{key}: {text}\n" for key in keys), "utf-8")
    assert run(capsys, "learn X --text", {"X": str(lesson)})[1].count("<1B>[2J") == 1 + len(keys)
