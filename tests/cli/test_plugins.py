"""A user's own protocol, from the example in the docs."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, json_lines, melshark

EXAMPLE = ROOT / "docs/examples/scale.py"
TRAFFIC = "> 02 01 01 57 55\n< 06 01 03 01 f4 01 f0\n> 02 01 03 54 00 0a 5e\n< 06 01 00 07\n> 02 01 01 57 00\n"


def check(*flags):
    frames = json_lines("decode", "-", "-V", *flags, stdin=TRAFFIC)
    assert [frame["summary"] for frame in frames] == ["Weigh", "Weight 500 g", "Tare 10 g", "Tare 10 g: OK", "Weigh"]
    assert frames[4]["checksum"] == {"ok": False, "found": "00", "expected": "55"}
    assert {"name": "scale.grams", "value": 500, "offset": 3, "length": 2}.items() <= frames[1]["fields"][3].items()
    assert [frame["no"] for frame in json_lines("decode", "-", "-Y", "scale.grams > 100", *flags, stdin=TRAFFIC)] == [2]


def test_loaded_from_a_file():
    check("--plugin", EXAMPLE)


def test_installed_with_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "scale.py").write_bytes(EXAMPLE.read_bytes())
    (tmp_path / "pyproject.toml").write_text(
        '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'
        '[project]\nname = "scale"\nversion = "1"\n'
        '[project.entry-points."melshark.dissectors"]\nscale = "scale:SCALE"\n'
        '[tool.hatch.build.targets.wheel]\ninclude = ["scale.py"]\n'
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-index",
        "--target",
        tmp_path / "site",
    ]
    subprocess.run([*install, tmp_path], check=True, capture_output=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    check()


@pytest.mark.parametrize(("source", "words"), [("1 / 0", "ZeroDivisionError"), ("x = 1", "defines no Protocol")])
def test_a_plugin_that_does_not_load_is_named(tmp_path, source, words):
    (tmp_path / "bad.py").write_text(source)
    done = melshark("decode", "--hex", "00", "--plugin", tmp_path / "bad.py")
    assert done.returncode == 2 and words in done.stderr


def test_a_dissector_that_raises_spoils_one_frame(tmp_path):
    faulty = tmp_path / "faulty.py"
    faulty.write_text(EXAMPLE.read_text().replace('says="Tare {grams} g"', "says=lambda this: 1 / 0"))
    frames = json_lines("decode", "-", "--plugin", faulty, "--as", "scale", stdin=TRAFFIC)
    assert [frame["kind"] for frame in frames] == ["request", "response", "request", "response", "request"]
    assert "ZeroDivisionError" in frames[2]["summary"]
