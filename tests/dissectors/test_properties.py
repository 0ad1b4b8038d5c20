"""What holds for every format, on seeded random conversations."""

from random import Random

import pytest

from dissectors import Chunk, decode
from tests.dissectors.traffic import CASES, PRESETS, cut, exchanges, expected_values, shown_values, wire

every_format = pytest.mark.parametrize("case", CASES, ids=str)
serial_formats = pytest.mark.parametrize("case", [case for case in CASES if case.serial], ids=str)
both_taps = pytest.mark.parametrize("directed", [True, False], ids=["two wires", "one wire"])


def outline(frames):
    return [(f.kind, f.bytes, f.summary, f.findings, f.request and f.request.no) for f in frames]


def damaged(pieces, rng, hits):
    pieces = list(pieces)
    for _ in range(hits):
        index = rng.randrange(len(pieces))
        data = bytearray(pieces[index].data)
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 3])] = bytes(
            rng.choices([*range(22), *data, 0xFF], k=rng.choice([0, 1, 2]))
        )
        pieces[index] = pieces[index]._replace(data=bytes(data) or b"\0")
    return pieces


@every_format
@both_taps
def test_built_frames_decode_to_what_was_built(case, directed):
    made = exchanges(case, Random(1), 12)
    pieces = wire(made, directed)
    frames = case.decode(pieces)
    assert [frame.bytes for frame in frames] == [piece.data for piece in pieces]
    assert shown_values(frames) == expected_values(made)
    assert not {finding for frame in frames for finding in frame.findings} - {"ambiguous-format"}
    assert all(frame.request.no == frame.no - 1 for frame in frames if frame.kind == "response")


@every_format
def test_fields_are_explained_and_cover_their_frame(case):
    for frame in case.decode(wire(exchanges(case, Random(2), 6))):
        tree = frame.fields
        assert [node.offset for node in tree] == [0, *(node.offset + node.length for node in tree[:-1])]
        assert tree[-1].offset + tree[-1].length == len(frame.bytes)
        nodes = [node for top in tree for node in top.walk()]
        for node in nodes:
            assert node.doc.endswith("."), node.name
            assert node.name in case.format.protocol.field_names() if node is tree[0] else node.label
            assert frame.lookup(node.name) == [other.value for other in nodes if other.name == node.name]
            assert all(isinstance(line, str) for line in node.working())


@serial_formats
@both_taps
def test_any_cutting_gives_the_same_frames_and_loses_no_byte(case, directed):
    for seed in range(4):
        rng = Random(seed)
        pieces = damaged(wire(exchanges(case, rng, 5), directed), rng, hits=seed)
        whole = case.decode(pieces)
        for side in (0, 1, 2):
            sent = b"".join(piece.data for piece in pieces if piece.side == side)
            assert b"".join(frame.bytes for frame in whole if frame.side == side) == sent
        for largest in (1, 7, 500):
            assert outline(case.decode(cut(pieces, rng, largest))) == outline(whole), (seed, largest)


@pytest.mark.parametrize(
    ("case", "directed"), [(case, True) for case in CASES] + [(case, False) for case in CASES if case.serial], ids=str
)
def test_exchanges_after_a_damaged_byte_decode(case, directed):
    for seed in range(8):
        rng = Random(seed)
        made = exchanges(case, rng, 6, writes=False)
        pieces, victim = wire(made, directed), 2 + seed % 2
        data = bytearray(pieces[victim].data)
        data[rng.randrange(len(data))] ^= rng.randrange(1, 256)
        pieces[victim] = pieces[victim]._replace(data=bytes(data))
        frames = case.decode(pieces)
        assert shown_values(frames)[-4:] == expected_values(made)[-4:], seed
        if frames[0].checksum:  # and no wrong value is shown
            assert all(values in expected_values(made) for values in shown_values(frames)), seed


@every_format
def test_the_format_is_detected(case):
    made = exchanges(case, Random(3), 12)
    frames = decode(wire(made))
    assert shown_values(frames) == expected_values(made)
    assert {frame.protocol for frame in frames} == {case.format.protocol.name}


@pytest.mark.parametrize("case", PRESETS, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_eight_reads_in_each_got_format_decode_with_nothing_declared(case, seed):
    made = exchanges(case, Random(seed), 8, writes=False)
    assert shown_values(decode(wire(made))) == expected_values(made)


@serial_formats
def test_detection_on_one_wire_from_the_middle_of_a_frame(case):
    made = exchanges(case, Random(4), 10, writes=False)
    frames = decode(b"".join(piece.data for piece in wire(made))[5:])
    assert shown_values(frames) == expected_values(made)[1:]


@pytest.mark.parametrize("case", [case for case in CASES if case.format.text], ids=str)
def test_parity_bits_and_flow_control_do_not_hide_a_text_format(case):
    rng = Random(5)
    made, odd = exchanges(case, rng, 8), rng.random() < 0.5
    pieces = wire(made)
    pieces[1] = pieces[1]._replace(data=pieces[1].data[:3] + b"\x13\x11" + pieces[1].data[3:])
    pieces = [Chunk(bytes(b | (b.bit_count() + odd) % 2 << 7 for b in piece.data), piece.side) for piece in pieces]
    frames = decode(pieces)
    assert shown_values(frames) == expected_values(made)
    assert b"".join(frame.bytes for frame in frames) == b"".join(piece.data for piece in pieces)
    assert ("7O1" if odd else "7E1") == frames[0].channel.detection.parity
    assert any("parity-in-data" in frame.findings for frame in frames)


@pytest.mark.parametrize("size", [16, 200, 3000, 40_000])
def test_random_bytes_are_not_claimed(size):
    for seed in range(min(40, 80_000 // size)):
        assert {frame.kind for frame in decode(Random(seed).randbytes(size))} == {"noise"}, seed
