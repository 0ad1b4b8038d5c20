"""Where every layer puts what it finds, and the streams that need no state beyond their names."""

from collections import OrderedDict
from collections.abc import Callable, Hashable

from sniffer.network.streams import Endpoint, Event, Segment, Stream
from sniffer.packets import UNKNOWN, Interface, Packet

MAX_STREAMS = 20_000  # of each kind: TCP, UDP, the rest. Past it, the one that has been quiet longest is forgotten
MILLISECOND, SECOND = 1_000_000, 1_000_000_000
COPY_WAIT = 5 * MILLISECOND  # a mirror port shows a packet's copy within this; a retry comes later


def not_captured(count: int) -> str:
    return "1 byte was not captured" if count == 1 else f"{count} bytes were not captured"


class Outlet:
    """Collects the segments that the current packet gives rise to."""

    __slots__ = ("_streams", "now", "number", "others", "packet", "segments")

    def __init__(self, others: bool) -> None:
        self.others = others
        self.packet = Packet(Interface(0), None, b"")
        self.number = 0
        self.now = 0  # the packet's time; 0 in a file without times, where no wait ever runs out
        self.segments: list[Segment] = []
        self._streams: OrderedDict[Hashable, Stream] = OrderedDict()

    def data(self, stream: Stream, side: int, data: bytes, missing: int = 0) -> None:
        """Put out bytes of the current packet, and a gap for those that the capture cut off."""
        if data:
            self.segments.append(Segment(stream, side, data, self.packet.time, self.number))
        if missing > 0:
            self.event(stream, side, Event.GAP, not_captured(missing))

    def event(self, stream: Stream, side: int, event: Event, note: str = "") -> None:
        self.segments.append(Segment(stream, side, b"", self.packet.time, self.number, event, note))

    def other(self, stream: Stream, side: int, note: str) -> None:
        """Name a packet that brings nothing new to its stream."""
        if self.others:
            packet = self.packet
            self.segments.append(Segment(stream, side, packet.data, packet.time, self.number, Event.OTHER, note))

    def foreign(self, note: str, source: Endpoint | None = None, target: Endpoint | None = None) -> None:
        """Name a packet that belongs to no stream. Its source is the client of a stream of transport "other"."""
        if self.others:
            ends = source or Endpoint(self.packet.interface.name), target or Endpoint("")
            self.other(self.stream(("other", ends), lambda: Stream("other", *ends)), UNKNOWN, note)

    def stream(self, key: Hashable, make: Callable[[], Stream]) -> Stream:
        """Return the stream of this key, made on first use."""
        streams = self._streams
        stream = streams.get(key)
        if stream is None:
            if len(streams) >= MAX_STREAMS:
                self.event(streams.popitem(last=False)[1], UNKNOWN, Event.END)
            stream = streams[key] = make()
        else:
            streams.move_to_end(key)
        return stream

    def flush(self) -> None:
        while self._streams:
            self.event(self._streams.popitem(last=False)[1], UNKNOWN, Event.END)
