"""Segments held back while a stream's format is being told, so that frames still come out in capture order."""

from collections import deque
from dataclasses import dataclass, field
from time import monotonic

from dissectors.stream.detection import LONG_SAMPLE
from dissectors.stream.runs import Chunk
from sniffer.network import Event, Segment, Stream

MAX_SEGMENTS = 20_000  # more than LONG_SAMPLE, as a logic analyser's log has one byte to a row


@dataclass(slots=True)
class _Ahead:
    segments: deque[Segment] = field(default_factory=deque)
    size: int = 0
    ended: bool = False


def chunk_of(segment: Segment) -> Chunk:
    packets = (*segment.earlier, segment.packet) if segment.earlier else (segment.packet,)
    return Chunk(segment.data, segment.side, segment.time, packets)


class Lookahead:
    def __init__(self) -> None:
        self.queue: deque[tuple[Segment, float]] = deque()  # each with the moment it came
        self._streams: dict[Stream, _Ahead] = {}

    def append(self, segment: Segment) -> None:
        self.queue.append((segment, monotonic()))
        ahead = self._streams.get(segment.stream) or self._streams.setdefault(segment.stream, _Ahead())
        if segment.event is None:
            ahead.segments.append(segment)
            ahead.size += len(segment.data)
        elif segment.event is Event.END:
            ahead.ended = True

    def pop(self) -> Segment:
        segment = self.queue.popleft()[0]
        if segment.event is None:
            ahead = self._streams[segment.stream]
            ahead.size -= len(ahead.segments.popleft().data)
        elif segment.event is Event.END:
            del self._streams[segment.stream]
        return segment

    def has_enough(self, stream: Stream) -> bool:
        ahead = self._streams.get(stream)
        return len(self.queue) >= MAX_SEGMENTS or bool(ahead and (ahead.ended or ahead.size >= LONG_SAMPLE))

    def next_of(self, stream: Stream) -> Chunk | None:
        ahead = self._streams.get(stream)
        return chunk_of(ahead.segments[0]) if ahead and ahead.segments else None

    def sample(self, stream: Stream) -> list[Chunk]:
        chunks, size = [], 0
        for segment in self._streams[stream].segments:
            chunks.append(chunk_of(segment))
            if (size := size + len(segment.data)) >= LONG_SAMPLE:
                break
        return chunks

    def forget(self, stream: Stream) -> None:
        self._streams.pop(stream, None)
