"""Puts the reads of two adapters in the order that their bytes had on the wires.

Each adapter keeps bytes for a while, so a reply can be delivered before its request. A read proves only that its last
byte ended at most `delay` before, and that its first began at least its own length before. Where these bounds allow
one order, that is it. Where they allow both, the habits of a polled line decide: a turn is as long as earlier turns
were, and the sides alternate.
"""

from collections import deque
from dataclasses import dataclass

from sniffer.packets import FROM_DEVICE, RTAC_HEADER, TO_DEVICE, Packet

HOLD = 60_000_000  # nanoseconds for which a read waits for an earlier one from the other adapter
FIRST_REPLY_WAIT = 250_000_000  # how long a reply is expected before any has been seen
MEMORY = 32  # turns whose lengths and delays are remembered
LOOK_AHEAD = 32  # reads


@dataclass(slots=True)
class _Read:
    packet: Packet
    time: int
    size: int


class WireOrder:
    """Times are in nanoseconds. `delay` is the most that an adapter adds; `character_time` is 0 without a wire."""

    def __init__(self, character_time: int, delay: int) -> None:
        self._character_time = character_time
        self._delay = delay
        self._queues: dict[int, deque[_Read]] = {TO_DEVICE: deque(), FROM_DEVICE: deque()}
        self._turns: dict[int, deque[int]] = {side: deque(maxlen=MEMORY) for side in self._queues}
        self._reply_delays: deque[int] = deque(maxlen=MEMORY)
        self._speaker = FROM_DEVICE
        self._spoken = 0  # bytes in the speaker's turn so far
        self._heard = 0  # when its last read arrived
        self._clock = 0  # the time given to the last packet

    def add(self, packet: Packet) -> None:
        self._queues[packet.direction].append(_Read(packet, packet.time or 0, len(packet.data) - RTAC_HEADER.size))

    def release(self, now: int | None = None) -> list[Packet]:
        """Return the packets whose place is settled; without `now`, all of them."""
        ready = []
        while heads := {side: queue[0] for side, queue in self._queues.items() if queue}:
            earliest = min(head.time for head in heads.values())
            if now is not None and abs(now - earliest) < HOLD:
                break
            side = self._choose() if len(heads) == 2 else next(iter(heads))
            read = self._queues[side].popleft()
            self._learn(side, read)
            # A read that overtakes another takes its time, so that time never runs backwards.
            read.packet.time = self._clock = earliest if self._clock - earliest > HOLD else max(earliest, self._clock)
            ready.append(read.packet)
        return ready

    def _choose(self) -> int:
        speaker, other = self._speaker, TO_DEVICE + FROM_DEVICE - self._speaker
        own, theirs = self._queues[speaker][0], self._queues[other][0]
        first_delivered = speaker if own.time <= theirs.time else other
        may_go_on = own.time - self._delay <= self._latest_start(other)
        may_hand_over = theirs.time - self._delay <= self._latest_start(speaker)
        if may_go_on != may_hand_over:
            return speaker if may_go_on else other
        if not may_go_on:  # both sides spoke at once
            return first_delivered
        if self._follows(own):
            turns = self._turns[speaker]
            unfinished = turns.count(self._spoken + own.size) - turns.count(self._spoken)
            return first_delivered if not unfinished else speaker if unfinished > 0 else other
        wait = 2 * max(self._reply_delays) + self._delay if self._reply_delays else FIRST_REPLY_WAIT
        reply_is_due = speaker == TO_DEVICE and min(own.time, theirs.time) - self._heard <= wait
        return FROM_DEVICE if reply_is_due else TO_DEVICE

    def _latest_start(self, side: int) -> int:
        """Each read must leave room on its wire for all the bytes up to its own."""
        start, size = self._queues[side][0].time, 0
        for _, read in zip(range(LOOK_AHEAD), self._queues[side], strict=False):
            size += read.size
            start = min(start, read.time - size * self._character_time)
        return start

    def _follows(self, read: _Read) -> bool:
        """Tell whether a read of the speaker could go on from its last without a pause."""
        return read.time - read.size * self._character_time - self._heard <= self._delay

    def _learn(self, side: int, read: _Read) -> None:
        if side != self._speaker or not self._follows(read):
            self._turns[self._speaker].append(self._spoken)
            self._spoken = 0
        if (self._speaker, side) == (TO_DEVICE, FROM_DEVICE):
            self._reply_delays.append(max(read.time - self._heard, 0))
        self._speaker, self._heard = side, read.time
        self._spoken += read.size
