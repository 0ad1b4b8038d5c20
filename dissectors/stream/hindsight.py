"""Frames that are not what they seem at first sight: echoes, late replies, and interrupts that pose as replies."""

from collections.abc import Iterator
from dataclasses import replace

from dissectors.core.characters import SEVEN_BITS
from dissectors.core.envelope import FROM_DEVICE, TO_DEVICE, UNKNOWN
from dissectors.core.frame import Frame
from dissectors.core.lookup import envelope_fields
from dissectors.core.message import Message
from dissectors.stream.matching import Matcher, NeedMore, is_perfect, is_sound
from dissectors.stream.recovery import INTERRUPT_SIZES, interrupt
from dissectors.stream.runs import PAUSE, Run, Runs

AT_ONCE = 20_000_000  # ns within which a copy of a request is its echo, and not a retry
HORIZON = 4  # further requests within which a device that was late has caught up


class Hindsight:
    def __init__(self, matcher: Matcher, serial: bool) -> None:
        self.matcher, self.serial = matcher, serial
        self.senders = (UNKNOWN, TO_DEVICE, FROM_DEVICE)  # by side
        self.echoes: bool | None = None  # whether this line repeats what is sent on it
        self._echoed: Frame | None = None
        self.echo_found: Frame | None = None

    def confirm_echo(self) -> None:
        self.echoes, self._echoed = True, self.matcher.exchanges.last

    def may_matter(self, data: bytes) -> bool:
        """Whether a frame at the front of `data` that proves itself could still be something else."""
        exchanges = self.matcher.exchanges
        request = exchanges.last
        if request is None or request.answer:
            return bool(exchanges.lapsed)
        copy = data.startswith(request.bytes) or request.bytes.startswith(data)
        if copy or self.echoes is None or exchanges.lapsed:
            return True
        return request.key is None and len(exchanges.open) > 1 and not self.serial

    def echo(self, run: Run, sender: int, piece: bytes) -> Frame | None:
        """The frame at the front of `piece`, if it is the last request coming back."""
        request = self.matcher.exchanges.last
        if request is None or request.answer or request is self._echoed or (sender and run.side == request.side):
            return None
        if not piece.startswith(sent := request.data if len(request.data) == len(request.bytes) else request.bytes):
            if not run.closed and sent.startswith(piece):
                raise NeedMore
            return None
        time = run.reads[0].time
        delay = None if time is None or request.nanoseconds is None else time - request.nanoseconds
        reply = self.matcher.best(FROM_DEVICE, sent, False)
        if reply and reply.request is request and is_perfect(reply):  # some replies do repeat their request
            if sender == UNKNOWN and delay is not None and delay >= PAUSE and run.side == request.side:
                return self.matcher.attempt(request.shape, sent, False) if request.shape else None
            if not (self.echoes or self._comes_twice(run, sender, piece, sent)):
                return None
        elif run.side == request.side and not self.echoes and (delay is None or delay > AT_ONCE):
            return None
        message = Message(request.message.data, text=f"Echo of frame {request.no}", layouts=request.message.layouts)
        echo = self.echo_found = replace(request, message=message, problems=(), waiting=False)
        echo.note("echo", f"it is frame {request.no} coming back")
        return echo

    def _comes_twice(self, run: Run, sender: int, piece: bytes, sent: bytes) -> bool:
        if sender == UNKNOWN or not self.serial or self.echoes is False:
            return False
        if not run.closed and len(piece) < 2 * len(sent) and (2 * sent).startswith(piece):
            raise NeedMore
        return piece.startswith(2 * sent)

    def reconsider(self, frame: Frame, runs: Runs, sender: int, piece: bytes) -> Frame:
        """Look at what follows a reply, where that can change what it is."""
        assert frame.request and frame.shape
        matcher, run = self.matcher, runs[0]
        if self.echoes is None:
            self.echoes = False
        may_pose = matcher.format.interrupt_size and not frame.shape.strong and not run.noise
        if may_pose and (posing := self._posing(frame, run, sender, piece)):
            return posing
        if matcher.exchanges.lapsed:
            self._overtaken(frame, runs)
        elif last := self._sent_together(frame.request):
            self._swallowed(frame, runs, last)
        return frame

    def _posing(self, frame: Frame, run: Run, sender: int, piece: bytes) -> Frame | None:
        """An interrupt that looks like a reply is unmasked by the true reply behind it."""
        matcher, size_of = self.matcher, self.matcher.format.interrupt_size
        assert size_of and frame.request and frame.shape
        for size in INTERRUPT_SIZES:
            # Unframed data looks like anything, so there the interrupt must have come in a segment of its own.
            if frame.shape.extent and (size != run.first_read or size == len(frame.bytes)):
                continue
            if len(piece) <= size:
                if not run.closed and (frame.shape.extent or frame.shape.refusal):
                    raise NeedMore
            elif (frame.shape.extent or frame.shape.refusal) and size_of(piece[:size]):
                true = matcher.best(sender, piece[size:], not run.closed)
                if true and true.shape and true.request is frame.request and is_perfect(true):
                    last_word = size + len(true.bytes) == len(piece) > len(frame.bytes)
                    if last_word and not true.shape.strong and not run.closed:
                        raise NeedMore
                    if last_word or true.shape.strong:
                        return interrupt(matcher, piece[:size])
        return None

    def _overtaken(self, frame: Frame, runs: Runs) -> None:
        """Replies come in order. So if more of them follow than requests, this one answers a request given up."""
        assert frame.request
        matcher, exchanges = self.matcher, self.matcher.exchanges
        alike = [request for request in exchanges.waiting[frame.key] if request.route == frame.request.route]
        at = alike.index(frame.request)
        older = [request for request in alike[:at] if request in exchanges.lapsed]
        if not older:
            return
        # Bare data is as long as its request says, so later replies of that kind cannot be counted.
        horizon = HORIZON if matcher.format.pipelined and frame.shape and frame.shape.proof else 0
        due, surplus, asked = len(alike) - at - 1, 0, 0
        for following in self._following(frame, runs):
            if following.key == frame.key and following.route == frame.route:
                due += {"request": 1, "response": -1}.get(following.kind, 0)
            surplus, asked = max(surplus, -due), asked + (following.kind == "request")
            if surplus >= len(older) or asked > horizon:
                break
        if surplus:
            matcher.pair(frame, envelope_fields(frame), [*older[-surplus:], frame.request])
        elif matcher.format.pipelined and not exchanges.lapsed[older[-1]]:
            self._doubt(frame, older[-1])

    def _sent_together(self, request: Frame | None) -> Frame | None:
        """The newest request, if it came in one packet with this one and only their order tells their replies apart."""
        last = self.matcher.exchanges.last
        if request and last and last is not request and request.packets and last.packets == request.packets:
            return last if (last.key, last.route) == (request.key, request.route) and not self.serial else None
        return None

    def _swallowed(self, frame: Frame, runs: Runs, last: Frame) -> None:
        """Of the requests in one segment an FX5 answers only the last. The host's long wait for the rest shows it."""
        first, following = frame.request, next(self._following(frame, runs), None)
        assert first
        if following is None or following.kind != "request" or None in (following.nanoseconds, first.nanoseconds):
            return
        if (following.nanoseconds or 0) - (first.nanoseconds or 0) >= self.matcher.format.timeout * 1e9:
            rival = replace(frame)
            self.matcher.pair(rival, envelope_fields(frame), [last])
            if is_perfect(rival):
                frame.request, frame.message = last, rival.message
                self._doubt(frame, first)

    def _following(self, frame: Frame, runs: Runs) -> Iterator[Frame]:
        """The sound frames after one at the front of the runs, as far as they go on without damage."""
        matcher, skip, more = self.matcher, runs[0].noise + len(frame.bytes), False
        for turn, more in runs.turns():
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

    def _doubt(self, frame: Frame, other: Frame) -> None:
        """Say so where the reply may as well be to another request, and that would change the values."""
        rival = replace(frame)
        self.matcher.pair(rival, envelope_fields(frame), [other])
        if is_perfect(rival) and rival.values != frame.values:
            frame.message = replace(frame.message, text=f"{frame.gist} (unless it answers frame {other.no})")
