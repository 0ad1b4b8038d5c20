"""Two simulated adapters, each of which delivers what it has at every tick of its own latency timer."""

import itertools
import math
import random

import pytest

from sniffer.packets import FROM_DEVICE, TO_DEVICE, Interface, Link, serial_packet
from sniffer.taps.serial.order import HOLD, WireOrder
from sniffer.taps.serial.settings import Settings
from tests.peers import line_bytes

MS = 1_000_000
LINE = Interface(Link.SERIAL)


def conversation(rng, baud, reply_delay, pause, unanswered=0.0):
    """Return the frames of a polled line as (side, the time at which each byte ends)."""
    character, now, frames = Settings(baud).character_time, 10**9, []
    for reply_size in itertools.islice(itertools.cycle([7, 25, 9, 45]), 400):
        turns = [(TO_DEVICE, 8, reply_delay), (FROM_DEVICE, reply_size, pause)]
        for side, size, wait in [(TO_DEVICE, 8, 500)] if rng.random() < unanswered else turns:
            frames.append((side, [now + character * (n + 1) for n in range(size)]))
            now = frames[-1][1][-1] + int(wait * MS * rng.uniform(0.8, 1.2))
    return frames


def deliver(rng, frames, timers):
    reads = []
    for side, timer in zip((TO_DEVICE, FROM_DEVICE), timers, strict=True):
        phase, period = rng.randrange(timer * MS), timer * MS
        ends = [end for speaker, times in frames if speaker == side for end in times]
        for tick, group in itertools.groupby(ends, lambda end: math.ceil((end - phase) / period)):  # noqa: B023
            when = phase + tick * period + rng.randrange(MS // 2)
            reads.append(serial_packet(LINE, when, bytes(len(list(group))), side))
    return sorted(reads, key=lambda packet: packet.time)


def merge(reads, baud):
    order, merged = WireOrder(Settings(baud).character_time if baud else 0, 20 * MS), []
    for packet in reads:
        merged += order.release(packet.time)
        order.add(packet)
    return merged + order.release()


def misplaced(frames, packets):
    """Count the frames that are completed before an earlier one."""
    owners = {
        side: iter(
            [(number, end == times[-1]) for number, (s, times) in enumerate(frames) if s == side for end in times]
        )
        for side in (TO_DEVICE, FROM_DEVICE)
    }
    bytes_ = [next(owners[packet.direction]) for packet in packets for _ in line_bytes([packet])]
    completed = [number for number, last in bytes_ if last]
    assert len(completed) == len(frames)
    return sum(first > second for first, second in itertools.pairwise(completed))


def trial(reply_delay, pause, unanswered=0.0):
    """Return the misplaced frames as delivered and as merged, of about 9,600 at four rates and three timer pairs."""
    rng, as_delivered, as_merged = random.Random(1), 0, 0
    for baud, timers in itertools.product([9600, 19200, 38400, 115200], [(16, 16), (16, 1), (1, 16)]):
        frames = conversation(rng, baud, reply_delay, pause, unanswered)
        reads = deliver(rng, frames, timers)
        as_delivered += misplaced(frames, reads)
        merged = merge(reads, baud)
        as_merged += misplaced(frames, merged)
        assert [packet.time for packet in merged] == sorted(packet.time for packet in merged)
    print(f"reply after {reply_delay} ms, next request after {pause} ms: {as_delivered} -> {as_merged}")
    return as_delivered, as_merged


@pytest.mark.parametrize("unanswered", [0, 0.05])
def test_quick_replies_follow_their_requests(unanswered):
    as_delivered, as_merged = trial(3, 50, unanswered)
    assert as_delivered > 500 and as_merged == 0


@pytest.mark.parametrize(("reply_delay", "pause"), [(40, 3), (3, 20)])
def test_hurried_polling_is_mostly_put_right(reply_delay, pause):
    as_delivered, as_merged = trial(reply_delay, pause)
    assert as_merged < as_delivered / 4


def test_a_quick_exchange_on_ptys_keeps_its_order():
    sides = [TO_DEVICE, FROM_DEVICE] * 50
    times = itertools.accumulate([100 * MS] * 40 + [MS // 2] * 60)  # slow at first, so that it is no habit
    reads = [serial_packet(LINE, time, bytes(8 * side), side) for time, side in zip(times, sides, strict=True)]
    assert [packet.direction for packet in merge(reads, None)] == sides


def test_a_read_is_held_only_briefly():
    order, packet = WireOrder(MS, 20 * MS), serial_packet(LINE, 10**9, b"x", TO_DEVICE)
    order.add(packet)
    assert order.release(10**9 + HOLD - 1) == [] and order.release(10**9 + HOLD) == [packet]
    assert HOLD <= 100 * MS
