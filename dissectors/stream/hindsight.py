"""Frames that are not what they seem at first sight: echoes, late replies, and interrupts that pose as replies."""

from dataclasses import replace

from dissectors.core.envelope import FROM_DEVICE, TO_DEVICE, UNKNOWN
from dissectors.core.frame import Frame
from dissectors.core.message import Message
from dissectors.stream.counting import Count
from dissectors.stream.matching import Matcher, NeedMore, is_perfect
from dissectors.stream.recovery import INTERRUPT_SIZES, interrupt
from dissectors.stream.runs import PAUSE, Run, Runs

AT_ONCE = 20_000_000  # ns within which a copy of a request is its echo, and not a retry


class Hindsight:
    def __init__(self, matcher: Matcher, transport: str) -> None:
        self.matcher, self.transport, self.serial = matcher, transport, transport == "serial"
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
            return bool(exchanges.lapsed) or exchanges.adrift
        copy = data.startswith(request.bytes) or request.bytes.startswith(data)
        if copy or self.echoes is None or exchanges.lapsed or exchanges.adrift:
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
        exchanges = matcher.exchanges
        if exchanges.lapsed or exchanges.adrift or (len(exchanges.open) > 1 and not self.serial):
            Count(matcher, frame, runs, self.senders).review(lossy=self.transport == "udp")
        return frame

    def _posing(self, frame: Frame, run: Run, sender: int, piece: bytes) -> Frame | None:
        """An interrupt that looks like a reply is unmasked by the true reply behind it."""
        matcher, size_of = self.matcher, self.matcher.format.interrupt_size
        assert size_of and frame.request and frame.shape
        for size in INTERRUPT_SIZES:
            # Unframed data looks like anything, so there the interrupt must have come in a segment of its own,
            # or be a known event where the bytes left over at the other end are none.
            apart = size == run.first_read != len(frame.bytes)
            if frame.shape.extent and not (apart or self._leads(piece, size, len(frame.bytes))):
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

    def _leads(self, piece: bytes, size: int, reply: int) -> bool:
        if len(piece) != size + reply:
            return False
        first, last = (interrupt(self.matcher, end) for end in (piece[:size], piece[-size:]))
        return bool(first and last and last.message.doubtful and not first.message.doubtful)
