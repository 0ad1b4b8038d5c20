"""Where only their order ties replies to requests, the frames that follow a reply can show that it is another's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dissectors.core.characters import SEVEN_BITS
from dissectors.core.frame import Frame
from dissectors.core.lookup import envelope_fields
from dissectors.stream.matching import Matcher, NeedMore, is_perfect, is_sound
from dissectors.stream.runs import Runs

HORIZON = 4  # further requests within which a device that was late has caught up
BURST = 16  # requests sent at once whose replies are counted


class Count:
    """One look at what follows the reply at the front of the runs. `senders` tells who sends on each side."""

    def __init__(self, matcher: Matcher, reply: Frame, runs: Runs, senders: Sequence[int]) -> None:
        assert reply.request
        self.matcher, self.reply, self.runs, self.senders = matcher, reply, runs, senders
        self.request, self.exchanges = reply.request, matcher.exchanges
        alike = [other for other in self.exchanges.waiting[reply.key] if other.route == self.request.route]
        at = alike.index(self.request)
        self.older = [other for other in alike[:at] if other in self.exchanges.lapsed]
        self.newer = alike[at + 1 :]

    def review(self, lossy: bool) -> None:
        """`lossy` says that the transport may drop a reply."""
        if self.older:
            self._overtaken()
        elif self.exchanges.adrift:
            if self._surplus(1):
                self._pair([])  # its request is in the gap
            else:
                self.exchanges.adrift = False
        elif 0 < len(self.newer) < BURST and self.reply.key is None:
            together = bool(self.request.packets) and self.request.packets == self.newer[-1].packets
            if together or lossy:
                self._short_burst(together)

    def _overtaken(self) -> None:
        """If more replies follow than requests, this one answers a request that was given up."""
        if surplus := self._surplus(len(self.older)):
            self._pair([*self.older[-surplus:], self.request])
        elif self.matcher.format.pipelined and not self.exchanges.lapsed[self.older[-1]]:
            self._doubt(self.older[-1])  # the host may only have been asking ahead

    def _short_burst(self, together: bool) -> None:
        """If the host waits in vain for some reply of a burst, nothing tells which one is missing."""
        format, replies, start = self.matcher.format, 0, self.request.nanoseconds
        for frame in self._following():
            replies += frame.kind == "response"
            if replies >= len(self.newer):
                return
            if frame.kind == "request":
                waited = 0 if start is None else ((frame.nanoseconds or 0) - start) / 1e9
                if waited >= format.slow and together and not replies and is_perfect(self._rival(self.newer[-1])):
                    self._pair(self.newer[-1:])  # of the requests in one segment, an FX5 answers the last
                    self._doubt(self.request)
                elif waited >= format.burst:
                    self._doubt(self.newer[0])
                return

    def _surplus(self, enough: int) -> int:
        """By how many the replies that follow outnumber the requests that they could answer."""
        reply = self.reply
        # Bare data is as long as its request says, so later replies of that kind cannot be counted.
        horizon = HORIZON if self.matcher.format.pipelined and reply.shape and reply.shape.proof else 0
        due, surplus, asked = len(self.newer), 0, 0
        for frame in self._following():
            if frame.key == reply.key and frame.route == reply.route:
                due += {"request": 1, "response": -1}.get(frame.kind, 0)
            surplus, asked = max(surplus, -due), asked + (frame.kind == "request")
            if surplus >= enough or asked > horizon:
                break
        return surplus

    def _following(self) -> Iterator[Frame]:
        """The sound frames after the reply, as far as they go on without damage."""
        matcher, skip, more = self.matcher, self.runs[0].noise + len(self.reply.bytes), False
        for turn, more in self.runs.turns():
            data, skip = turn.data[skip:], 0
            data = data.translate(SEVEN_BITS) if matcher.format.text else data
            while data:
                found = matcher.best(self.senders[turn.side], data, more)
                if not (found and is_sound(found)):
                    return
                found.nanoseconds, data = turn.time, data[len(found.bytes) :]
                yield found
        if more:
            raise NeedMore

    def _pair(self, requests: Sequence[Frame]) -> None:
        self.matcher.pair(self.reply, envelope_fields(self.reply), requests)

    def _rival(self, request: Frame) -> Frame:
        rival = replace(self.reply)
        self.matcher.pair(rival, envelope_fields(rival), [request])
        return rival

    def _doubt(self, other: Frame) -> None:
        """Say so where the reply may as well be to another request, and that would change the values."""
        rival = self._rival(other)
        if is_perfect(rival) and rival.values != self.reply.values:
            self.reply.doubt(f"frame {other.no}")
