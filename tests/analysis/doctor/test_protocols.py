"""The faults that any link can have, put into a good exchange of each protocol."""

from functools import cache

import pytest

from captures import sample_path
from sniffer.capture import open_capture
from tests.analysis.doctor.clinic import on_line

TEXT = ["modbus-ascii", "fx-prog", "mc-1c", "mc-2c", "mc-3c", "got-a900", "got-f900", "memory-link", "f930got-server"]
SERIAL = [*TEXT, "modbus-rtu", "mc-4c", "profibus-dp"]
ALL = [*SERIAL, "modbus-tcp", "mc-1e", "mc-3e", "mc-4e", "melsoft"]


@cache
def reply_of(protocol):
    replies = (frame for frame in open_capture(sample_path(protocol)) if frame.request and len(frame.bytes) > 5)
    return next(frame for frame in replies if frame.values or frame.protocol == "melsoft")


def examine(protocol, faulty):
    """`faulty(request, reply)` gives the exchanges that stand between good ones."""
    reply = reply_of(protocol)
    good = reply.request.bytes, reply.bytes
    return on_line([good, good, *faulty(*good), good, good], protocol, period=4, **reply.format.options)


@pytest.mark.parametrize("protocol", ALL)
@pytest.mark.parametrize(
    ("faulty", "faults"),
    [
        (lambda request, reply: [(request, 0.9, reply)], []),
        (lambda request, reply: [(request,)], ["no-response", "retry"]),
        (lambda request, reply: [(request, 1.5, reply)], ["slow-response"]),
        (lambda request, reply: [(request, 3.2, reply)], ["late-response", "slow-response"]),
        (lambda request, reply: [(request, reply[:-1])], ["truncated"]),
        (lambda request, reply: [(b"\xff" + request, reply)], ["noise"]),
    ],
    ids=["in time", "lost", "slow", "late", "cut", "stray byte"],
)
def test_on_any_link(protocol, faulty, faults):
    assert examine(protocol, faulty).faults == faults


@pytest.mark.parametrize("protocol", SERIAL)
def test_echo(protocol):
    assert examine(protocol, lambda request, reply: [(request, request, reply)]).faults == ["echo"]


@pytest.mark.parametrize("protocol", SERIAL)
def test_two_replies(protocol):
    found = examine(protocol, lambda request, reply: [(request, reply, reply)])
    assert found.faults == ["duplicate-address", "unexpected-response"]


@pytest.mark.parametrize("protocol", [name for name in SERIAL if name not in ("f930got-server", "got-f900")])
def test_a_flipped_bit(protocol):
    def flip(request, reply):
        at = reply_of(protocol).checksum.end - 2
        return [(request, reply[:at] + bytes([reply[at] ^ 1]) + reply[at + 1 :])]

    found = examine(protocol, flip)
    assert found.faults == ["bad-checksum"] and "damage" in found[0].message


@pytest.mark.parametrize("protocol", TEXT)
def test_parity_bits(protocol):
    reply = reply_of(protocol)
    exchange = [bytes(byte | byte.bit_count() % 2 << 7 for byte in frame.bytes) for frame in (reply.request, reply)]
    assert on_line([exchange] * 3).faults == ["parity-in-data"]
