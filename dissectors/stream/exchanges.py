"""Pairing: which requests await a reply, and what that says of the frames that come."""

from typing import Any

from dissectors.core.envelope import FROM_DEVICE, TO_DEVICE
from dissectors.core.frame import Frame

MAX_WAITING = 1024  # unanswered requests remembered for a stream; past that the oldest is forgotten
MAX_LAPSED_ALIKE = 8  # of those that were given up, how many with one key may still get a late reply
TAIL = 4  # stray bytes that may cling to a request: a sum and a line end
JITTER = 0.005  # seconds
MEMORY = 10  # timeouts for which a late reply is still paired


class Exchanges:
    """A request is open until it is answered or given up. Once given up it has lapsed: a reply to it is late."""

    def __init__(self) -> None:
        self.waiting: dict[Any, list[Frame]] = {}  # open and lapsed requests by key, oldest first
        self.open: dict[Frame, None] = {}
        self.lapsed: dict[Frame, bool] = {}  # with whether the host surely gave it up
        self.last: Frame | None = None  # the newest request
        self.memory: dict[Any, Any] = {}  # for Body.follow
        self.blind = True  # a request may have been missed, so a reply without one is no surprise
        self.adrift = False  # after a gap: replies to requests that the capture lacks may be due
        self.doubts: dict[Frame, str] = {}  # of open requests: what else the reply that seems theirs may answer
        self._skipped: Frame | None = None  # a request on a connection whose reply never came
        self._resumed: Frame | None = None  # the first request after a gap
        self._paired = self._pipelines = False
        self._slowest = 0.0  # of the recent response times
        self._early: list[tuple[Frame, Frame]] = []  # replies to nothing before the first pair, and what was open
        self._unanswered: dict[tuple[int | None, bytes], Frame] = {}

    def candidates(self, key: Any) -> list[Frame]:
        """The requests that a reply with this key may answer, the likeliest first."""
        waiting = self.waiting.get(key) or []
        if len(waiting) < 2:
            return waiting
        still_open = [request for request in waiting[: 4 * MAX_LAPSED_ALIKE] if request in self.open]
        return still_open + [request for request in waiting[2 * MAX_LAPSED_ALIKE :: -1] if request in self.lapsed]

    def ask(self, frame: Frame) -> None:
        format, command, content = frame.format, frame.message.command, (frame.station, frame.message.data)
        assert format
        if self.waiting:
            self._supersede(frame, content)
        # A damaged request may have been meant for any station, so the next reply says nothing of earlier ones.
        self.last, self.blind = frame, frame.intact is False or frame.message.cut_short
        if self.adrift:
            self._resumed = self._resumed or frame
        if self.blind and not format.pipelined:
            self._abandon("the next request came before any reply")
        to_all = frame.station is not None and frame.station == format.broadcast
        if (command and command.silent) or (to_all and frame.action != "read"):  # a host that reads does wait
            return
        frame.waiting = True
        self.open[frame] = None
        self._unanswered[content] = frame
        self.waiting.setdefault(frame.key, []).append(frame)

    def _supersede(self, frame: Frame, content: tuple[int | None, bytes]) -> None:
        """Give up the requests that a new one shows the host has stopped waiting for."""
        assert frame.format
        self.expire(frame.nanoseconds)
        twin = self._unanswered.get(content)
        if not frame.format.pipelined:
            rivals = list(self.open)
        else:
            alike = self.waiting.get(frame.key, [])[: 2 * MAX_LAPSED_ALIKE]
            rivals = [request for request in (*alike, twin) if request and not self._together(request, frame)]
        for request in rivals:
            surely = not frame.format.pipelined or (_delay(request, frame) or 0) >= frame.format.burst
            self._lapse(request, "the next request came before any reply", surely)
        if twin in self.lapsed and twin.answer is None:
            frame.note("retry", f"it repeats frame {twin.no}, which got no reply")
        if len(self.open) + len(self.lapsed) >= MAX_WAITING:
            oldest = next(iter(self.lapsed or self.open))
            self._lapse(oldest, f"no reply came during the next {MAX_WAITING} requests")
            self._forget(oldest)

    def overhear(self, noise: Frame, sender: int) -> None:
        """Take note of bytes in no frame. If they were a request, the next reply is not to the last one."""
        last = self.last
        self.blind |= sender != FROM_DEVICE
        if last is None or not last.waiting or last.format is None or last.format.pipelined:
            return
        if sender == TO_DEVICE and (last in self.doubts or (_delay(last, noise) or 0) >= last.format.burst):
            self._abandon("the host's next bytes came before any reply")
        elif sender == FROM_DEVICE:
            self.doubts[last] = ""
        elif len(noise.bytes) > TAIL:
            self.doubts[last] = f"frame {noise.no}"

    def _abandon(self, why: str) -> None:
        for request in [*self.open, *self.lapsed]:
            self._lapse(request, why)
            self._forget(request)

    def _together(self, earlier: Frame, later: Frame) -> bool:
        """Whether a request joins an open one, and does not replace it.

        Where only their order pairs replies, a wrong yes would shift every later value. So there the earlier
        request's reply must not be overdue, unless this host has been seen to send two requests at once.
        """
        assert later.format
        delay, window = _delay(earlier, later), later.format.burst
        if not later.format.body.supersedes(later.message, earlier.message):
            return True
        if delay is None:
            return bool(earlier.key != later.key)
        if earlier.key == later.key:
            self._pipelines |= abs(delay) < JITTER
            if not self._pipelines:
                window = min(window, 2 * (self._slowest or 2 * JITTER) + JITTER)
        return abs(delay) < window

    def answer(self, frame: Frame) -> None:
        request, format = frame.request, frame.format
        assert format
        if request is None:
            self._orphan(frame)
            return
        self._paired, delay = True, frame.response_time
        if request.answer is None:
            request.answer = frame.no
        if self._early:
            self._release_early(forgiven=request is self._early[0][0])
        if self.lapsed and request in self.lapsed:
            request.retract("no-response")
            if self.lapsed[request]:
                frame.note("late-response", f"it answers frame {request.no}, which the host seems to have given up")
        elif delay is not None:
            self._slowest = max(delay, self._slowest * 0.9)
        if delay is not None and delay > format.slow:
            frame.note("slow-response", f"it came {delay:.3f} s after frame {request.no}")
            if delay > format.timeout and "late-response" not in frame.findings:
                frame.note("late-response", f"it answers frame {request.no} after the timeout of {format.timeout:g} s")
        if request.station not in (None, frame.station, format.broadcast) and frame.intact is not False:
            frame.note("unexpected-response", f"station {frame.station} answers a request to station {request.station}")
        if self.doubts and (other := self.doubts.get(request)):
            frame.doubt(other)
        if format.many_replies:
            return
        if (alike := self.waiting[request.key])[0] is not request:
            for older in alike[: alike.index(request)]:
                # One CPU answers in order. But on a line it may yet answer both copies of a request.
                is_copy = older.data == request.data and "retry" in request.findings and not format.pipelined
                if older.route == request.route and not is_copy:
                    self._skipped = older
                    self._lapse(older, "a later request was answered first")
                    self._forget(older)
        self._forget(request)

    def _orphan(self, frame: Frame) -> None:
        assert frame.format
        oldest = next(iter(self.open), None)
        if self.blind or frame.intact is False or (self._resumed and _age(self._resumed, frame.nanoseconds) < 1):
            return
        if oldest and oldest.protocol != frame.protocol:
            frame.note("wrong-format", f"it is {frame.protocol}, but frame {oldest.no} asked in {oldest.protocol}")
            return
        if (skipped := self._skipped) and not oldest and frame.channel.transport == "tcp" and skipped.key == frame.key:
            self._skipped = None
            detail = (
                f"it is one reply too many, and frame {skipped.no} got none. If that one's came late, host and device "
                "were out of step from there to here, and each value between is that of the request before"
            )
            frame.note("late-response", detail)
            return
        if oldest and not self._paired and frame.format.pipelined and len(self._early) < MAX_WAITING:
            frame.waiting = True
            self._early.append((oldest, frame))
        detail = "no request awaits it"
        if oldest and oldest.key != frame.key:
            detail = (
                f"its {frame.format.key} is {frame.key}, but frame {oldest.no}, which awaits a reply, has {oldest.key}"
            )
        elif oldest:
            detail = f"it does not answer the command in frame {oldest.no}, which awaits a reply"
        frame.note("unexpected-response", detail)

    def _release_early(self, forgiven: bool) -> None:
        """If the first request gets its own reply after all, the replies before it were to uncaptured requests."""
        for _, reply in self._early:
            reply.waiting = False
            if forgiven:
                reply.retract("unexpected-response")
        self._early = []

    def expire(self, now: int | None) -> None:
        """Give up the requests whose time is over, and forget those long past."""
        while self.open and _age(request := next(iter(self.open)), now) > 1:
            assert request.format
            self._lapse(request, f"no reply came within {request.format.timeout:g} s")
        while self.lapsed and _age(request := next(iter(self.lapsed)), now) > MEMORY:
            self._forget(request)

    def end(self, why: str = "") -> None:
        """Forget every request. `why` says why the open ones went unanswered; without it, nobody can tell."""
        for request in [*self.open, *self.lapsed]:
            if why:
                self._lapse(request, why)
            elif request.nanoseconds is None and self.last and self.last.answer:
                self._lapse(request, "a later request was answered, and this one never")
            self._forget(request)
        self.blind, self.last, self._skipped, self._resumed = True, None, None, None

    def _lapse(self, request: Frame, why: str, surely: bool = True) -> None:
        if request not in self.open:
            return
        command = request.message.command
        if request.answer is not None or (command and command.reply_optional):
            self._forget(request)
            return
        del self.open[request]
        self.lapsed[request] = surely
        request.note("no-response", why)
        alike = self.waiting[request.key]
        if len(alike) > MAX_LAPSED_ALIKE and alike[MAX_LAPSED_ALIKE] in self.lapsed:
            self._forget(alike[0])

    def _forget(self, request: Frame) -> None:
        if request not in self.open and request not in self.lapsed:
            return
        if self._early and request is self._early[0][0]:
            self._release_early(forgiven=False)
        request.waiting = False
        self.open.pop(request, None)
        self.lapsed.pop(request, None)
        if self.doubts:
            self.doubts.pop(request, None)
        alike = self.waiting[request.key]
        alike.remove(request)
        if not alike:
            del self.waiting[request.key]
        content = request.station, request.message.data
        if self._unanswered.get(content) is request:
            del self._unanswered[content]


def _delay(earlier: Frame, later: Frame) -> float | None:
    if earlier.nanoseconds is None or later.nanoseconds is None:
        return None
    return (later.nanoseconds - earlier.nanoseconds) / 1e9


def _age(request: Frame, now: int | None) -> float:
    """A request's age, in timeouts."""
    if now is None or request.nanoseconds is None or request.format is None:
        return 0
    return (now - request.nanoseconds) / 1e9 / request.format.timeout
