"""`melshark protocols`, and the page that is generated from the same source."""

import pytest

from dissectors import all_protocols
from dissectors.registry import all_presets
from sniffer.learn.pages import listing, markdown, page
from tests.support import ROOT, melshark

NAMES = [protocol.name for protocol in all_protocols()] + all_presets()
PLUGIN = """
from construct import Int8ub
from dissectors import *

layout = Layout(Field("start", Marker(b"\\xaa")), Field("weight", Int8ub, "In grams."), checksum_field(XOR))
SCALE = Protocol("scale", "A scale", lambda _: Format([Shape("weight", "message", layout, 16)], Body(Layout(), {})))
"""


def text(name, **options):
    return "\n".join(page(name, options))


def test_the_manual_is_current():
    fresh = "\n".join(markdown())
    assert (ROOT / "docs/protocols.md").read_text("utf-8") == fresh, "run: python -m sniffer.learn.pages"


@pytest.mark.parametrize("name", NAMES)
def test_every_page_fits_80_columns(name):
    lines = list(page(name, {}))
    assert max(map(len, lines)) < 80
    assert "".join(lines).isascii()
    assert {"What confirms it", "Filter names"} <= set(lines)


def test_the_list_has_every_name():
    lines = list(listing())
    assert max(map(len, lines)) < 80
    assert set(NAMES) <= {line.split()[0] for line in lines if line}


def test_a_page_draws_what_the_checksum_covers():
    assert "| STX | Body | ETX | Sum |\n| 02h |  n   | 03h |  2  |\n+-----+======+=====+-----+" in text("fx-prog")


def test_a_page_has_the_registrys_tables():
    shown = " ".join(text("mc-3e").split())
    for part in ("0401h Batch read", "W link register 16 hex", "C059h", "code binary, ascii", "mc.device_code"):
        assert part in shown


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("fx-prog", "CN200-CN255 counter value 32 decimal 0C00h-0CDFh"),
        ("fx-prog", "D8000-D8255 data register 16 decimal 0E00h-0FFFh"),
        ("fx-prog", "M8000-M8255 internal relay 1 decimal 01E0h-01FFh"),
        ("fx-prog", "D8000-D8511 data register 16 decimal 8000h-83FFh"),
        ("got-serial-1", "M0-M2047 internal relay 1 decimal 8320-8447"),
        ("got-f900", "SD3-SD9 special register 16 decimal 3000h-300Dh"),
        ("memory-link", "LS8468-LS9999 word of a Pro-face panel 16 decimal 2114h-270Fh"),
    ],
)
def test_every_area_of_an_address_map_has_its_row(name, row):
    assert row in " ".join(text(name).split())


def test_options_and_presets_change_the_page():
    assert "octal" in text("mc-1c", cpu="fx")
    assert "octal" not in text("mc-1c")
    assert "| Sum |" not in text("mc-1c", sum="off")
    assert "TS Set clock" in text("got-serial-3")


def test_the_command(tmp_path):
    (tmp_path / "scale.py").write_text(PLUGIN)
    assert "| Weight |" in melshark("protocols", "scale", "--plugin", tmp_path / "scale.py").stdout
    assert "A scale" in melshark("protocols", "--plugin", tmp_path / "scale.py").stdout
    done = melshark("protocols", "mc3e")
    assert (done.returncode, done.stdout) == (2, "")
    assert "did you mean mc-3e" in done.stderr
