"""Puts the reads of two adapters in the order that their bytes had on the wires.

Each adapter keeps bytes for a while, so a reply can be delivered before its request. A read proves only that its last
byte ended at most `delay` before, and that its first began at least its own length before. Where these bounds allow
one order, that is it. Where they allow both, the habits of a polled line decide: the sides alternate, and a side that
speaks again sooner than it usually does, or has said less, is only finishing its frame.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median_low

from sniffer.packets import FROM_DEVICE, RTAC_HEADER, TO_DEVICE, Packet

HOLD = 60_000_000  # nanoseconds for which a read waits for an earlier one from the other adapter
FIRST_REPLY_WAIT = 250_000_000  # how long a reply is expected before any has been seen
MEMORY = 32  # turns whose sizes, pauses and delays are remembered
LOOK_AHEAD = 32  # reads


@dataclass(slots=True)
class _Read:
    packet: Packet
    time: int
    size: int


@dataclass(slots=True)
class _Turn:
    pause: int  # since the same side last spoke
    size: int = 0


class WireOrder:
    """Times are in nanoseconds. `delay` is the most that an adapter adds; `character_time` is 0 without a wire."""

    def __init__(self, character_time: int, delay: int) -> None:
        self._character_time = character_time
        self._delay = delay
        self._queues: dict[int, deque[_Read]] = {TO_DEVICE: deque(), FROM_DEVICE: deque()}
        self._turns: dict[int, deque[_Turn]] = {side: deque(maxlen=MEMORY) for side in self._queues}
        self._reply_delays: deque[int] = deque(maxlen=MEMORY)
        self._speaker = FROM_DEVICE
        self._turn = _Turn(0)
        self._heard = dict.fromkeys(self._queues, 0)  # when the last read of each side arrived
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
        if (pause := self._pause(speaker, own)) <= self._delay:  # the speaker may not have paused at all
            if (unfinished := self._unfinished(pause, own.size)) is None:
                return first_delivered
            return speaker if unfinished else other
        wait = 2 * max(self._reply_delays) + self._delay if self._reply_delays else FIRST_REPLY_WAIT
        reply_is_due = speaker == TO_DEVICE and min(own.time, theirs.time) - self._heard[speaker] <= wait
        return FROM_DEVICE if reply_is_due else TO_DEVICE

    def _latest_start(self, side: int) -> int:
        """Each read must leave room on its wire for all the bytes up to its own."""
        start, size = self._queues[side][0].time, 0
        for _, read in zip(range(LOOK_AHEAD), self._queues[side], strict=False):
            size += read.size
            start = min(start, read.time - size * self._character_time)
        return start

    def _unfinished(self, pause: int, size: int) -> bool | None:
        """Tell whether the speaker's next read belongs to its present turn; None if there is no telling."""
        turns = self._turns[self._speaker]
        if len(turns) < 3:  # the first turn's pause is unknown
            return True if self._character_time else None
        sizes = [turn.size for turn in turns]
        as_it_is, with_this = sizes.count(self._turn.size), sizes.count(self._turn.size + size)
        too_soon = median_low(turn.pause for turn in turns) > 2 * self._delay or pause < self._character_time
        if too_soon and self._character_time:
            return None if as_it_is and not with_this else True
        if too_soon:  # but a pty has no pace, so only a known size counts
            return True if with_this > as_it_is else None
        return None if with_this == as_it_is else with_this > as_it_is

    def _pause(self, side: int, read: _Read) -> int:
        return read.time - read.size * self._character_time - self._heard[side]

    def _learn(self, side: int, read: _Read) -> None:
        if side != self._speaker:
            if self._turn.size:
                self._turns[self._speaker].append(self._turn)
            self._turn = _Turn(self._pause(side, read))
        self._turn.size += read.size
        if (self._speaker, side) == (TO_DEVICE, FROM_DEVICE):
            self._reply_delays.append(max(read.time - self._heard[TO_DEVICE], 0))
        self._speaker, self._heard[side] = side, read.time
