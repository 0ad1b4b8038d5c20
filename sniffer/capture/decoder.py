"""The decoder: reassembles packets into streams, and gives each stream a conversation. It does no I/O."""

from dataclasses import replace
from functools import partial
from itertools import count
from time import monotonic

from dissectors.core.frame import Channel, Frame
from dissectors.registry import resolve
from dissectors.stream.choice import Choice
from dissectors.stream.conversation import LOOK, Conversation
from dissectors.stream.runs import PAUSE
from sniffer.capture.comments import Comments
from sniffer.capture.link import Link
from sniffer.capture.lookahead import Lookahead, chunk_of
from sniffer.capture.ports import Ports
from sniffer.network import Event, Reassembler, Segment, Stream
from sniffer.network.outlet import MAX_STREAMS
from sniffer.packets import Packet
from sniffer.text import printable

SWEEP = 250_000_000  # ns of capture time between two looks at the streams that wait for something
QUIET = 2_500_000_000  # ns of silence after which the rest of a frame is given up
_END = Event.END  # looking a member up in its enum is slow

# A live stream is shown once its format is sure, but not before EAGER seconds; after PATIENT, whatever is known.
EAGER, PATIENT, RETRY = 0.4, 2.5, 0.25


class Decoder:
    """With `live`, nothing is held back for longer than a moment, however few packets come."""

    def __init__(self, choice: Choice, live: bool = False) -> None:
        self.choice, self.live = choice, live
        self.now: int | None = None  # the capture's clock
        self._reassembler, self._lookahead, self._comments = Reassembler(), Lookahead(), Comments()
        self._numbers, self._packets = count(1), 0
        self._links: dict[Stream, Link] = {}
        self._busy: dict[Link, None] = {}  # those that may hold bytes or open requests
        self._ports = Ports()
        self._holder: Link | None = None  # the stream that spoke last, if it holds bytes that are in no frame yet
        self._crowded = False  # the user has been told of the limit on open streams
        self._swept = 0
        self._next_try = 0.0

    def feed(self, packet: Packet) -> list[Frame]:
        self._packets += 1
        if packet.comments:
            self._comments.add(self._packets, packet.comments)
        segments = self._reassembler.feed(packet)
        return self._take(segments if len(packet.data) <= LOOK else [part for s in segments for part in _parts(s)])

    def idle(self, seconds: float) -> list[Frame]:
        """No packet has come for this long."""
        now = (self.now or 0) + int(seconds * 1e9)
        frames = self._take(self._reassembler.tick(now))
        if not self._lookahead.queue:
            frames += self._sweep(now, None)
        return frames

    def close(self) -> list[Frame]:
        frames = self._take(self._reassembler.flush())
        self._ports.close()
        return frames

    def _take(self, segments: list[Segment]) -> list[Frame]:
        frames: list[Frame] = []
        lookahead = self._lookahead
        for segment in segments:
            link = self._links.get(segment.stream) or self._open(segment.stream)
            if lookahead.queue or link.conversation.wants_sample or self._holder not in (None, link):
                lookahead.append(segment)
            else:
                frames += self._pass_on(link, segment)
        while lookahead.queue:
            segment, arrival = lookahead.queue[0]
            link = self._links[segment.stream]
            if self._holder not in (None, link) and not self._foresee(frames):
                break
            if link.conversation.wants_sample and not self._decide(link, segment.stream, arrival):
                break
            frames += self._pass_on(link, lookahead.pop())
        if self._comments:
            for frame in frames:
                self._comments.hand_to(frame)
        return frames

    def _open(self, stream: Stream) -> Link:
        channel = Channel(stream.transport, printable(str(stream.client)), printable(str(stream.server)), source=stream)
        line = stream.client.address.removesuffix("host").strip() if stream.transport == "serial" else None
        name = self.choice.name_for(stream.server.port, stream.client.port, line)
        if name and not any(stream.transport in protocol.transports for protocol, _ in resolve(name)):
            name = None
        shared = partial(self._ports.shared, stream) if stream.transport == "udp" else None
        conversation = Conversation(channel, self.choice, name or stream.protocol, self._numbers, shared)
        conversation.wants_sample = stream.transport != "other"
        link = self._links[stream] = Link(conversation)
        return link

    def _foresee(self, frames: list[Frame]) -> bool:
        """Before another stream speaks, let the last one finish a frame that only awaits the end of its turn."""
        assert self._holder
        conversation = self._holder.conversation
        if coming := self._lookahead.next_of(conversation.channel.source):
            frames += conversation.foresee(coming)
        elif not self._lookahead.has_enough(conversation.channel.source):
            return False
        self._holder = None
        return True

    def _decide(self, link: Link, stream: Stream, arrival: float) -> bool:
        """Settle a stream's format, unless it is worth waiting for more of it."""
        conversation, patient = link.conversation, False
        if not self._lookahead.has_enough(stream):
            if not self.live or (waited := monotonic() - arrival) < EAGER:
                return False
            if patient := waited < PATIENT:
                if monotonic() < self._next_try:
                    return False
                self._next_try = monotonic() + RETRY
        if not (sample := self._lookahead.sample(stream)):  # a connection that has said nothing yet stays undecided
            return not patient
        self._ports.settle(conversation, stream, sample, patient)
        return not conversation.wants_sample

    def _pass_on(self, link: Link, segment: Segment) -> list[Frame]:
        frames, time, stream, event = [], segment.time, segment.stream, segment.event
        if time is not None and event is not _END:
            self.now = time
            if not -SWEEP < time - self._swept < SWEEP:
                self._swept = time
                frames = self._sweep(time, link)
        if event is None:
            link.spoke, self._busy[link] = True, None
            chunk = chunk_of(segment)
            whole = stream.datagrams and stream.transport != "udp"  # a device server may spread a frame over datagrams
            frames += link.conversation.feed(chunk, stream.datagrams, whole)
            self._holder = link if link.conversation.splitter.runs and not self.live else None
            return frames
        if event is Event.END:
            if len(self._links) >= MAX_STREAMS and not (self._crowded or link.closed or link.conversation.foreign):
                self._crowded = True
                frames.append(link.crowded_out(segment))
            del self._links[stream]
            self._holder = None
            self._busy.pop(link, None)
            self._lookahead.forget(stream)
        return frames + link.event(segment, self.now)

    def _sweep(self, now: int, spared: Link | None) -> list[Frame]:
        """Let time pass for the streams that wait. The one that speaks is spared: its pauses cut no frame."""
        frames = []
        for link in [link for link in self._busy if link is not spared]:
            conversation = link.conversation
            splitter = conversation.splitter
            if splitter.runs:
                frames += conversation.pause(now - PAUSE) + conversation.settle(now - QUIET)
            if not splitter.runs:
                splitter.exchanges.expire(now)
                if not splitter.exchanges.open:
                    del self._busy[link]
        return frames


def _parts(segment: Segment) -> list[Segment]:
    if segment.event or segment.stream.transport != "serial" or segment.stream.datagrams:
        return [segment]
    return [replace(segment, data=segment.data[at : at + LOOK]) for at in range(0, len(segment.data), LOOK)]
