"""A conversation: one stream, from the first guess at its format to its last frame."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count

from dissectors.core.body import NOTHING, Body
from dissectors.core.characters import counted, glimpse
from dissectors.core.envelope import TO_DEVICE, UNKNOWN, Kind
from dissectors.core.format import Format, Protocol
from dissectors.core.frame import Channel, Frame
from dissectors.core.message import Message
from dissectors.registry import companions
from dissectors.stream.choice import Choice
from dissectors.stream.detection import LONG_SAMPLE, SAMPLE, Detection, detect, is_hopeless, still_fits
from dissectors.stream.exchanges import Exchanges
from dissectors.stream.runs import Chunk
from dissectors.stream.splitter import Splitter

TROUBLE = 48  # bytes in a row that are not understood, after which the format is detected afresh
LOOK = SAMPLE // 2  # feed a line no more at a time, so that its format can be looked for between two chunks
MAX_FOREIGN_LOOKS = 32  # stray replies in a row that are examined for another format, and found to be in none

_UNKNOWN = Protocol("unknown", "Unknown", lambda _: Format([], Body(NOTHING, {}))).format({})


class Conversation:
    """Whenever `wants_sample` is set, call `decide` with the chunks that come next; then `feed` those chunks.

    `shared` is the pairing state that it has in common with other streams, for formats whose replies are broadcast.
    """

    def __init__(
        self,
        channel: Channel,
        choice: Choice,
        name: str | None = None,
        numbers: Iterator[int] | None = None,
        shared: Callable[[Format], Exchanges] | None = None,
    ) -> None:
        self.channel, self.choice, self.name = channel, choice, name
        self.splitter = Splitter(_UNKNOWN, TO_DEVICE, "", channel, numbers or count(1))
        self.splitter.matcher.declared = choice.options
        self.wants_sample = True
        self._shared = shared
        self._trouble, self._patience, self._garbage = 0, TROUBLE, 0
        self._doubts: Sequence[str] = ()
        self._foreign_looks = 0

    @property
    def foreign(self) -> bool:
        """Whether it is network traffic in no format that melshark knows. On a serial line that is noise."""
        return self.channel.detection is None and self.channel.transport != "serial"

    def decide(self, sample: Sequence[Chunk], hint: Detection | None = None, patient: bool = False) -> None:
        """Settle the format; if `patient`, only when it is sure. Bytes that are in no frame yet are read in it."""
        before = self.channel.detection
        sample = [*(Chunk(run.data, run.side, run.last_time) for run in self.splitter.runs if before), *sample]
        found = self._detect(sample, hint)
        if patient and not (found and (found.sure or found.declared)):
            return
        self.wants_sample, self._trouble = False, 0
        first_look = not before and not self._garbage  # only then will a guess do
        if found is None or not (found.sure or first_look) or (before and _same(found, before)):
            self._look_again_later(min(SAMPLE, sum(len(chunk.data) for chunk in sample)))
            return
        if not self.splitter.matcher.format.shared:
            self.splitter.exchanges.end()
        self.channel.detection, self._doubts, self._patience = found, found.doubts, TROUBLE
        format = found.format
        if self._shared and format.shared:
            self.splitter.switch(format, UNKNOWN, found.parity, self._shared(format))
        else:
            self.splitter.switch(format, found.asker, found.parity, Exchanges(), companions(format, self.name))

    def _look_again_later(self, sample_size: int) -> None:
        self._garbage += self._patience
        if self.channel.detection or self.channel.transport != "serial":
            self._patience = 2 * self._patience + sample_size
        else:  # half a sample on, so that no frame falls between two looks; after long garbage, ever more seldom
            self._patience = max(sample_size // 2, self._garbage // 64)

    def dismiss(self) -> None:
        """Take it for foreign without a look, until more of it has come."""
        self.wants_sample, self._trouble, self._patience = False, 0, 4 * self._patience

    def _detect(self, sample: Sequence[Chunk], hint: Detection | None) -> Detection | None:
        before, transport = self.channel.detection, self.channel.transport
        if before and still_fits(before, sample, transport):
            return before
        if not before and transport == "serial" and self._garbage > 2 * SAMPLE and is_hopeless(sample, self.choice):
            return None
        return detect(sample, transport, self.choice, self.name, None if before else hint)

    def feed(self, chunk: Chunk, datagram: bool = False, final: bool = False) -> list[Frame]:
        if self.channel.detection is None:
            self._trouble += len(chunk.data)
            self.wants_sample = self._trouble >= self._patience
            if self.foreign:
                what, size = self.channel.service or self.channel.transport.upper(), counted(len(chunk.data), "byte")
                return [self.aside("other", f"{what}, {size}: {glimpse(chunk.data)}", chunk)]
        return self._review(self.splitter.feed(chunk, datagram, final))

    def settle(self, before: int | None = None) -> list[Frame]:
        return self._review(self.splitter.settle(before))

    def pause(self, before: int) -> list[Frame]:
        return self._review(self.splitter.pause(before))

    def foresee(self, chunk: Chunk) -> list[Frame]:
        return self._review(self.splitter.foresee(chunk))

    def gap(self, side: int) -> list[Frame]:
        return self._review(self.splitter.gap(side))

    def end(self, now: int | None, why: str = "") -> list[Frame]:
        """No more bytes will come. `why` is the reason, where it means that no open request can be answered."""
        frames, exchanges = self.settle(), self.splitter.exchanges
        exchanges.expire(now)
        if not (self._shared and self.splitter.matcher.format.shared):
            exchanges.end(why)
        return frames

    def aside(self, kind: Kind, text: str, chunk: Chunk) -> Frame:
        """Number a frame that no dissector made: foreign bytes, or an event on the connection."""
        frame = Frame(kind, chunk.data, Message(text=text), channel=self.channel)
        frame.side, frame.nanoseconds, frame.packets, frame.no = *chunk[1:], next(self.splitter.numbers)
        return frame

    def _review(self, frames: list[Frame]) -> list[Frame]:
        for frame in frames:
            if frame.shape and not frame.message.flaw and frame.intact is not False:
                self._trouble = 0
            elif self.channel.detection:
                self._troubled(frame)
            if self._doubts and frame.shape:
                for doubt in self._doubts:
                    frame.note("ambiguous-format", doubt)
                self._doubts = ()
        return frames

    def _troubled(self, frame: Frame) -> None:
        self._trouble += len(frame.bytes)
        self.wants_sample = self._trouble >= self._patience
        if frame.kind == "noise" and len(frame.bytes) > 1 and (other := self._dialect(frame)):
            frame.retract("noise")
            frame.note("wrong-format", f"the stream is {self.splitter.matcher.format}, but these bytes are {other}")
            frame.message.text = f"In another format, {other}: {glimpse(frame.bytes)}"

    def _dialect(self, frame: Frame) -> str:
        """The other format that stray bytes are in, if any."""
        format = self.splitter.matcher.format
        known = next((name for start, name in format.dialects.items() if frame.bytes.startswith(start)), "")
        if known or len(frame.bytes) < 5 or self._foreign_looks >= MAX_FOREIGN_LOOKS:
            return known
        found = detect([Chunk(frame.bytes)])
        if found and found.sure and found.format.protocol is not format.protocol:
            self._foreign_looks = 0
            return str(found.format)
        self._foreign_looks += 1
        return ""


def _same(one: Detection, other: Detection) -> bool:
    alike = (one.format.protocol, one.asker, one.parity) == (other.format.protocol, other.asker, other.parity)
    return alike and one.format.options.items() <= other.format.options.items()


def decode(
    chunks: bytes | Iterable[Chunk], decode_as: str | None = None, options: Mapping[str, str] | None = None
) -> list[Frame]:
    """Decode the bytes of one serial line, all at hand. Without `decode_as` the format is detected."""
    pending = [
        chunk._replace(data=chunk.data[at : at + LOOK])
        for chunk in ([Chunk(chunks)] if isinstance(chunks, bytes) else chunks)
        for at in range(0, len(chunk.data), LOOK)
    ]
    choice = Choice([decode_as] if decode_as else [], options)
    conversation, frames = Conversation(Channel(), choice, choice.name_for()), []
    for index, chunk in enumerate(pending):
        if conversation.wants_sample:
            conversation.decide(pending[index : index + LONG_SAMPLE])
        frames += conversation.feed(chunk)
    return frames + conversation.end(pending[-1].time if pending else None)
