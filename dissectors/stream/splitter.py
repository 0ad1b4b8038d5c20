"""The splitter: cuts a stream into frames, with no I/O, and the same frames however the bytes arrive."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from dissectors.core.characters import SEVEN_BITS, XOFF, XON, counted, glimpse
from dissectors.core.envelope import FROM_DEVICE, TO_DEVICE, UNKNOWN
from dissectors.core.format import Format
from dissectors.core.frame import Channel, Frame
from dissectors.core.message import Flaw, Message
from dissectors.stream.exchanges import Exchanges
from dissectors.stream.hindsight import Hindsight
from dissectors.stream.matching import Matcher, NeedMore, is_sound
from dissectors.stream.recovery import STRAY, Recovery
from dissectors.stream.runs import Chunk, Run, Runs

SLICE = 4096  # bytes taken in at a time, which keeps the copying linear
MAX_NOISE = 1024  # bytes in one noise frame
_NOTHING = Chunk(b"")
_FLOW_CONTROL = (XON, XOFF, XOFF + XON, 2 * (XOFF + XON))


class Splitter:
    """`asker` is the side that sends the requests; UNKNOWN where one wire carries both directions.

    `parity` describes the parity bits that a 7-bit line read as 8N1 left in the bytes, if it did.
    """

    def __init__(
        self,
        format: Format,
        asker: int = TO_DEVICE,
        parity: str = "",
        channel: Channel | None = None,
        numbers: Iterator[int] | None = None,
    ) -> None:
        self.channel, self.numbers = channel or Channel(), numbers or count(1)
        self.runs, self.exchanges = Runs(), Exchanges()
        self.matcher = Matcher(format, self.exchanges)
        self.hindsight = Hindsight(self.matcher, self.channel.transport)
        self._lost: set[int] = set()  # the sides whose last bytes the capture lacks
        self.switch(format, asker, parity)

    def switch(
        self,
        format: Format,
        asker: int,
        parity: str,
        exchanges: Exchanges | None = None,
        companions: Sequence[Format] = (),
    ) -> None:
        """Go on in another format."""
        if exchanges:
            self.exchanges = self.matcher.exchanges = exchanges
        self.matcher.use(format, companions)
        self.parity = parity
        for run in self.runs:  # what was noise in the old format may not be in this one
            run.noise = run.clear = 0
        self.senders = (UNKNOWN, asker, asker and TO_DEVICE + FROM_DEVICE - asker)  # by side
        self.hindsight.senders = self.senders

    def feed(self, chunk: Chunk, datagram: bool = False, final: bool = False) -> list[Frame]:
        """Take bytes, and return the frames that they complete. No frame goes on after a `final` chunk."""
        if len(chunk.data) > SLICE:
            *parts, last = (chunk._replace(data=chunk.data[at : at + SLICE]) for at in range(0, len(chunk.data), SLICE))
            return [frame for part in parts for frame in self.feed(part)] + self.feed(last, datagram, final)
        frames: list[Frame] = []
        if not (self.runs or self.parity or self._lost):
            chunk = self._feed_plainly(chunk, frames)
        if not chunk.data:
            return frames
        run = self.runs.add(chunk)
        if datagram:
            run.closed, run.final = True, final
        if self._lost and chunk.side in self._lost:
            self._lost.remove(chunk.side)
            run.lost_before = True
        return frames + self._drain()

    def _feed_plainly(self, chunk: Chunk, frames: list[Frame]) -> Chunk:
        """Most chunks are whole, faultless frames, which need no queue. Returns what is left of the chunk."""
        data, side, time, packets = chunk
        sender = self.senders[side]
        while data and not self.hindsight.may_matter(data):
            try:
                frame = self.matcher.best(sender, data, True)
            except Exception:  # NeedMore, or a fault that the long way reports
                break
            if frame is None or frame.message.flaw or frame.intact is False or not (frame.shape and frame.shape.strong):
                break
            frame.side, frame.nanoseconds, frame.packets = side, time, packets
            frame.no, frame.channel = next(self.numbers), self.channel
            frames.append(self._accept(frame))
            data = data[len(frame.bytes) :]
        return Chunk(data, side, time, packets) if data else _NOTHING

    def settle(self, before: int | None = None) -> list[Frame]:
        """Stop waiting for the rest of a frame: on every side, or on those silent since the time `before`."""
        for side in (UNKNOWN, TO_DEVICE, FROM_DEVICE):
            run = self.runs.last_of(side)
            if run and (before is None or (run.last_time or 0) <= before):
                run.closed = run.final = True
        return self._drain()

    def pause(self, before: int) -> list[Frame]:
        """If nothing has come since the time `before`, the turn is over. A frame that verifies may still go on."""
        if self.runs and (self.runs[-1].last_time or 0) <= before:
            self.runs[-1].closed = True
        return self._drain()

    def foresee(self, chunk: Chunk) -> list[Frame]:
        """Learn what will be fed next. If that ends the present run, what waited for its end need wait no longer."""
        if self.runs and not self.runs[-1].goes_on_in(chunk):
            self.runs[-1].closed = True
        return self._drain()

    def gap(self, side: int) -> list[Frame]:
        """The capture lacks bytes of one side, or of UNKNOWN for both."""
        sides = {side} if side else {UNKNOWN, TO_DEVICE, FROM_DEVICE}
        unframed = not self.matcher.format.framed  # bare data is noise without its request
        self._lost |= sides | ({TO_DEVICE, FROM_DEVICE} if unframed and self.senders[side] == TO_DEVICE else set())
        for run in filter(None, map(self.runs.last_of, sides)):
            run.lost_after = True
        frames = self.settle()
        self.exchanges.end()
        self.exchanges.adrift = self.matcher.format.pipelined and self.senders[side] != FROM_DEVICE
        return frames

    def _drain(self) -> list[Frame]:
        frames: list[Frame] = []
        runs = self.runs
        while runs:
            run = runs[0]
            if run.noise == len(run.data) and not run.closed:
                break
            if run.noise == len(run.data) or run.noise >= MAX_NOISE:
                frames.append(self._noise(run))
                continue
            try:
                frame = self._next(run)
            except NeedMore:
                break
            except Exception as error:  # an envelope that fails spoils these bytes, not the capture
                frames += self._failure(run, error)
                continue
            if frame is None:
                self._skip(run)
                continue
            if run.noise:
                frames.append(self._noise(run))
                if frame.request and not frame.request.waiting:
                    continue  # the noise shows that the host gave this request up, so read the reply afresh
            run.lost_before = False
            frames.append(self._accept(self._place(frame)))
        return frames

    def view(self, run: Run, offset: int) -> bytes:
        piece = run.data[offset : offset + self.matcher.format.longest]
        return piece.translate(SEVEN_BITS) if self.parity else piece

    def _next(self, run: Run) -> Frame | None:
        """The frame that begins after the run's noise, if one does."""
        matcher, sender, piece = self.matcher, self.senders[run.side], self.view(run, run.noise)
        if run.noise > STRAY and not matcher.may_begin(piece, not run.closed):
            return None
        if echo := self.hindsight.echo(run, sender, piece):
            return echo
        frame = self._across_turns(sender, piece) if run.closed else matcher.best(sender, piece, True)
        if frame is None or not is_sound(frame) or (run.noise > STRAY and _may_be_chance(frame)):
            return Recovery(matcher, run, sender, self.view).frame()
        if frame.request:
            return self.hindsight.reconsider(frame, self.runs, sender, piece)
        if frame.kind == "control" and "interrupt" in matcher.format.options:  # XON may be an interrupt's first byte
            longer = Recovery(matcher, run, sender, self.view).frame()
            if longer and longer.kind == "interrupt" and longer.bytes not in _FLOW_CONTROL:
                return longer
        return frame

    def _across_turns(self, sender: int, piece: bytes) -> Frame | None:
        """The frame at the front of a closed run. It may go on in the next run, unless a new frame begins there."""
        matcher = self.matcher
        with suppress(NeedMore):
            return matcher.best(sender, piece, False, more_later=True)
        later, more = self.runs.beyond(matcher.format.longest)
        later = later.translate(SEVEN_BITS) if self.parity else later
        fresh = matcher.best(sender, later, more) if later else None
        if fresh and fresh.shape and fresh.shape.strong and is_sound(fresh):
            return matcher.best(sender, piece, False)
        return matcher.best(sender, piece, False, later, more)

    def _skip(self, run: Run) -> None:
        """Add a byte to the noise, and with it those at which nothing can begin."""
        run.noise = len(run.data) if self.matcher.format.whole_chunks else run.noise + 1
        if run.noise > STRAY:
            data = run.data.translate(SEVEN_BITS) if self.parity else run.data
            found = self.matcher.format.beginnings.search(data, run.noise)
            run.noise = max(run.noise, min(found.start() if found else len(data), MAX_NOISE))

    def _place(self, frame: Frame) -> Frame:
        """Take a frame's bytes from the stream, and give it its number, time and packets."""
        frame.bytes, frame.side, frame.nanoseconds, frame.packets = self.runs.take(len(frame.bytes))
        frame.no, frame.channel = next(self.numbers), self.channel
        return frame

    def _noise(self, run: Run) -> Frame:
        data = run.data[: run.noise]
        shown = data.translate(SEVEN_BITS) if self.parity else data
        frame = Frame("noise", data, Message(text=f"{counted(len(data), 'stray byte')}: {glimpse(shown)}"))
        if run.lost_before or (run.lost_after and run.noise == len(run.data)):
            frame.note("capture-gap", "the capture lacks the rest of the frame that these bytes belong to")
        else:
            frame.note("noise", "these bytes are in no frame")
        self._place(frame)
        if len(data) > STRAY:
            self.exchanges.overhear(frame, self.senders[frame.side])
        return frame

    def _failure(self, run: Run, error: Exception) -> list[Frame]:
        frames = [self._noise(run)] if run.noise else []
        text = self.matcher.blame(error)
        frame = Frame("noise", run.data[: run.first_read], Message(text=text))
        frame.note("noise", text)
        return [*frames, self._place(frame)]

    def _accept(self, frame: Frame) -> Frame:
        matcher, message, shape = self.matcher, frame.message, frame.shape
        assert shape
        if frame.intact is False:  # whatever else seems wrong may be the same damage
            verdict = shape.verdict(frame.data)
            frame.note("bad-checksum", f"found {verdict.found}, expected {verdict.expected}")
            if message.error:
                frame.message = replace(message, error=None, text=f"{message.text} (unverified)")
        elif message.problems and (message.error or not frame.request or frame.request.intact is not False):
            frame.problems += message.problems
        if self.parity and not frame.bytes.isascii():
            frame.note("parity-in-data", f"the line is {self.parity}, and was read as 8N1")
        if frame is self.hindsight.echo_found:
            self.hindsight.confirm_echo()
            return frame
        try:
            matcher.format.body.follow(frame, self.exchanges.memory)
        except Exception as error:
            frame.note("noise", self.matcher.blame(error))
        if frame.kind == "response":
            self.exchanges.answer(frame)
        elif frame.kind == "request":
            self.exchanges.ask(frame)
        matcher.previous = shape.name
        if (lesson := message.teaches or shape.teaches) and frame.trusted and message.flaw < Flaw.MISFIT:
            matcher.learn(frame, lesson)
        return frame


def _may_be_chance(frame: Frame) -> bool:
    return len(frame.bytes) == 1 or (frame.kind == "control" and not (frame.shape and frame.shape.strong))
