"""Conversations from vendor manuals and from real equipment, with their right decoding."""

import json
from pathlib import Path

import pytest

from dissectors import decode
from sniffer.output.records import json_line
from tests.dissectors.traffic import chunks

EXAMPLES = [json.loads(line) for line in Path(__file__).with_name("examples.jsonl").read_text().splitlines()]
DERIVED = {
    "checksum_ok": lambda frame: (frame["checksum"] or {}).get("ok"),
    "checksum_expected": lambda frame: (frame["checksum"] or {}).get("expected"),
    "refused": lambda frame: frame["error"] is not None,
    "error_code": lambda frame: (frame["error"] or {}).get("code"),
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example["name"])
@pytest.mark.parametrize("bytewise", [False, True], ids=["as read", "byte by byte"])
def test_example(example, bytewise):
    flags = list(zip(example["flags"][::2], example["flags"][1::2], strict=True))
    options = dict(value.split("=") for flag, value in flags if flag == "-o")
    pieces = chunks(*example["transcript"])
    if bytewise:
        pieces = [piece._replace(data=bytes([byte])) for piece in pieces for byte in piece.data]
    frames = decode(pieces, dict(flags).get("--as"), options)
    assert len(frames) == len(example["frames"])
    for frame, wanted in zip(frames, example["frames"], strict=True):
        got = json.loads(json_line(frame, fields=True))
        for key, value in wanted.items():
            if key == "summary_has":
                assert value in got["summary"]
            else:
                assert (DERIVED[key](got) if key in DERIVED else got[key]) == value, (frame.no, key)
        assert not [node.label for node in frame.fields if node.name.endswith(".rest")]
