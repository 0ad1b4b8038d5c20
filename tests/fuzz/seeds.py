"""Good inputs for the fuzzers to start from: the samples, and the texts that the other tests use."""

import ast
import gzip
import struct
from importlib import import_module

from captures import LESSONS, SAMPLES
from dissectors import all_protocols, decode
from sniffer.capture import open_capture
from sniffer.files import open_source
from sniffer.packets import Link
from tests.dissectors.test_examples import EXAMPLES
from tests.dissectors.traffic import chunks
from tests.network.test_hostile import samples as packets_of
from tests.support import ROOT

LONGEST = 4096
LINKS = list(Link)
FORMATS = [format for protocol in all_protocols() for format in protocol.formats({})]
PAUSES = (0, 10**5, 10**6, 10**7, 10**8, 6 * 10**8, 4 * 10**9, -(10**8))  # ns
SEPARATOR = b"\xa5\x5a"  # unlike a length in front of each record, it survives insertions


def records(data):
    """Take a fuzzer's bytes apart into (side, time, bytes). A record's first byte gives its side and its pause."""
    time = 10**18
    for record in filter(None, data.split(SEPARATOR)):
        time += PAUSES[record[0] >> 2 & 7]
        yield (record[0] & 3) % 3, None if data[0] & 0x80 else time, record[1:]


def joined(pieces):
    return SEPARATOR.join(bytes([side | 3 << 2]) + data for side, data in pieces)


def mutated(rng, data):
    """A few small faults. Most keep the length, so that what follows them is still read."""
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 1, 2, 4])
        byte = rng.choice([0, 1, 0x1B, 0xFF, rng.choice(b"0123456789ABCDEF"), rng.choice(b"0F"), rng.randrange(256)])
        start = rng.randrange(len(data) + 1)
        data[at : at + size] = rng.choices([bytes([byte]) * size, b"", data[start : start + 12]], [6, 1, 1])[0]
    return bytes(data)


def captures():
    for path in sorted(SAMPLES.glob("*.pcapng")):
        yield path.read_bytes()
    yield gzip.compress((SAMPLES / "text.pcapng").read_bytes(), mtime=0)
    for order, link in zip("<>" * len(LINKS), LINKS, strict=False):
        rows = (struct.pack(order + "4I", 1, 0, len(data), len(data)) + data for data in packets_of(link)[:8])
        yield struct.pack(order + "IHH8xII", 0xA1B2C3D4, 2, 4, 65535, link) + b"".join(rows)


def logs():
    yield from (path.read_bytes() for path in sorted(SAMPLES.glob("*.txt")))
    yield from texts_of("files.test_logs", "files.test_pasted")


def packets():
    for index, link in enumerate(LINKS):
        yield bytes([index]) + joined((0, data) for data in packets_of(link)[:20])
    for path in sorted(SAMPLES.glob("*.pcapng")):
        with open_source(path) as source:
            found = list(source)[:8]
        link = found[0].interface.link_type
        yield bytes([LINKS.index(link)]) + joined((p.direction, p.data) for p in found if p.interface.link_type == link)


def conversations():
    samples = map(open_capture, sorted([*SAMPLES.glob("*.pcapng"), *SAMPLES.glob("*.txt")]))
    examples = (decode(chunks(*example["transcript"])) for example in EXAMPLES)
    for capture in *samples, *examples:
        frames = [frame for frame in capture if frame.shape]
        for at in range(0, len(frames), 2):
            format = frames[at].format
            same = [each for each in FORMATS if each.protocol is format.protocol]
            index = FORMATS.index(max(same, key=lambda each: len(each.options.items() & format.options.items())))
            yield bytes([index, 0]) + joined((frame.side, frame.bytes) for frame in frames[at : at + 2])


def lessons():
    return (path.read_bytes() for path in sorted(LESSONS.glob("*.lesson")))


def orders():
    texts = [text for text in texts_of("learn.test_builder") if text.startswith((b"read", b"write", b"f", b"clock"))]
    return (bytes([index * 7 % 256]) + text for index, text in enumerate(texts))


def texts_of(*modules):
    """The strings in test modules, and in their tables of cases."""
    found = []
    for name in modules:
        tree = ast.parse((ROOT / "tests" / f"{name.replace('.', '/')}.py").read_bytes())
        found += [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        for test in vars(import_module(f"tests.{name}")).values():
            for mark in getattr(test, "pytestmark", ()):
                cases = mark.args[1] if mark.name == "parametrize" else ()
                found += [value for case in cases for value in (case if isinstance(case, tuple) else [case])]
    texts = (text.encode(errors="replace") if isinstance(text, str) else text for text in found)
    return sorted({text for text in texts if isinstance(text, bytes) and 3 < len(text) <= LONGEST})
