"""Join the fragments of IP datagrams."""

from collections import OrderedDict
from collections.abc import Callable
from heapq import heappop, heappush

from sniffer.network.outlet import COPY_WAIT, SECOND, Outlet
from sniffer.network.udp import Envelope

UDP = 17
MAX_DATAGRAM = 65535
FRAGMENT_WAIT = 2 * SECOND  # fragments leave their sender back to back
MAX_HELD = 16 << 20  # bytes of memory for all unfinished datagrams
FRAGMENT_COST = 400  # what a fragment takes in memory beside its bytes

# Takes the protocol number, both addresses, the payload, how many bytes of it are missing, and its envelope.
Deliver = Callable[[int, bytes, bytes, int, Envelope], None]
Key = tuple[int, bytes, int]  # protocol number, both addresses, identification


class _Datagram:
    def __init__(self, out: Outlet, envelope: Envelope) -> None:
        self.envelope = envelope
        self.since = out.now
        self.packet = out.packet  # the latest
        self.numbers: list[int] = []
        self.digests: dict[int, int] = {}  # by offset
        self.held: list[tuple[int, bytes, int]] = []  # a heap of offset, data, end
        self.joined = bytearray()
        self.reach = 0  # how far the fragments run without a hole; beyond `joined` if the capture cut one short
        self.size: int | None = None
        self.cost = 0
        self.done = False

    def add(self, offset: int, data: bytes, end: int) -> None:
        heappush(self.held, (offset, data, end))
        while self.held and self.held[0][0] <= self.reach:
            offset, data, end = heappop(self.held)
            if offset <= len(self.joined):
                self.joined += data[len(self.joined) - offset :]
            self.reach = max(self.reach, end)


class Fragments:
    def __init__(self, out: Outlet, deliver: Deliver) -> None:
        self._out = out
        self._deliver = deliver
        self._datagrams: OrderedDict[Key, _Datagram] = OrderedDict()  # finished ones stay a while, to know their copies
        self._held = 0

    def add(self, key: Key, offset: int, more: bool, data: bytes, missing: int, envelope: Envelope) -> bool:
        """Take a fragment. Return whether it finished a datagram."""
        out, digest = self._out, hash(data)
        while self._held > MAX_HELD:
            self._drop(next(iter(self._datagrams)))
        datagram = self._datagrams.get(key)
        if datagram is not None:
            known = datagram.digests.get(offset)
            if known == digest and (not datagram.done or abs(out.now - (datagram.packet.time or 0)) <= COPY_WAIT):
                return False
            if datagram.done or known is not None:  # the identification is in use again
                self._drop(key)
                datagram = None
        if datagram is None:
            datagram = self._datagrams[key] = _Datagram(out, envelope)
        end = offset + len(data) + missing
        datagram.add(offset, data, end)
        datagram.digests[offset] = digest
        datagram.numbers.append(out.number)
        datagram.packet = out.packet
        cost = FRAGMENT_COST + len(data) + len(out.packet.data)
        datagram.cost += cost
        self._held += cost
        if not more:
            datagram.size = end
        if datagram.size is not None and datagram.reach >= datagram.size:
            self._finish(key, datagram, datagram.size)
        return datagram.done

    def expire(self, now: int) -> None:
        while self._datagrams:
            key = next(iter(self._datagrams))
            if abs(now - self._datagrams[key].since) <= FRAGMENT_WAIT:
                break
            self._drop(key)

    def flush(self) -> None:
        while self._datagrams:
            self._drop(next(iter(self._datagrams)))

    def _finish(self, key: Key, datagram: _Datagram, size: int) -> None:
        datagram.done = True
        data = bytes(datagram.joined[:size])
        datagram.envelope.earlier = tuple(datagram.numbers[:-1])
        self._deliver(key[0], key[1], data, size - len(data), datagram.envelope)

    def _drop(self, key: Key) -> None:
        """Forget a datagram. The start of an unfinished one goes out as a datagram cut short, under its last packet."""
        datagram = self._datagrams.pop(key)
        self._held -= datagram.cost
        if datagram.joined and not datagram.done and key[0] == UDP:
            out = self._out
            current = out.packet, out.number, out.others
            out.packet, out.number, out.others = datagram.packet, datagram.numbers[-1], False  # it was named already
            self._finish(key, datagram, MAX_DATAGRAM)
            out.packet, out.number, out.others = current
