"""A pipe may carry a live capture. Reading it in a thread lets the decoder notice its pauses."""

from collections.abc import Iterable, Iterator
from queue import Empty, Queue
from threading import Thread

from sniffer.packets import Packet

IDLE = 0.2  # seconds
BACKLOG = 10_000


def with_pauses(packets: Iterable[Packet]) -> Iterator[Packet | None]:
    """Yield the packets, and None whenever none has come for a moment."""
    queue: Queue[Packet | BaseException] = Queue(BACKLOG)

    def read() -> None:
        try:
            for packet in packets:
                queue.put(packet)
            queue.put(StopIteration())
        except BaseException as error:
            queue.put(error)

    Thread(target=read, daemon=True).start()
    while True:
        try:
            item = queue.get(timeout=IDLE)
        except Empty:
            yield None
            continue
        if isinstance(item, StopIteration):
            return
        if isinstance(item, BaseException):
            raise item
        yield item
