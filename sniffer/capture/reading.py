"""Reading a source to its end, as frames."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from time import monotonic
from typing import Protocol

from dissectors.core.frame import Frame
from dissectors.stream.choice import Choice
from sniffer.capture.decoder import Decoder
from sniffer.errors import MelsharkError
from sniffer.files import open_source
from sniffer.packets import Packet

MAX_HELD = 4000  # frames that wait behind an unanswered request, for its findings to be complete


class Packets(Protocol):
    """A file or a live capture. The latter yields None while nothing comes."""

    name: str
    warnings: list[str]
    decode_as: list[str]
    options: dict[str, str]

    def __iter__(self) -> Iterator[Packet | None]: ...


def choice_for(
    source: Packets | None, decode_as: Iterable[str] = (), options: Mapping[str, str] | None = None
) -> Choice:
    """The user's Decode As choice; where they made none, the one stored in the source. `auto` sets that aside."""
    decode_as, options = list(decode_as), dict(options or {})
    if source and not decode_as and (source.decode_as or source.options):
        try:
            return Choice(source.decode_as, source.options | options)
        except ValueError as error:
            source.warnings.append(f"the Decode As choice stored in the file is not used: {error}")
    try:
        return Choice([rule for rule in decode_as if rule != "auto"], options)
    except ValueError as error:
        raise MelsharkError(str(error)) from None


def batches(packets: Iterable[Packet | None], decoder: Decoder) -> Iterator[list[Frame] | None]:
    """The frames that each packet completes, at once; and None after each idle moment."""
    quiet_since = 0.0
    try:
        for packet in packets:
            if packet is not None:
                quiet_since = 0.0
                if frames := decoder.feed(packet):
                    yield frames
            else:
                quiet_since = quiet_since or monotonic()
                yield decoder.idle(monotonic() - quiet_since)
                yield None
    except MelsharkError:  # what was read before the fault is not lost
        yield decoder.close()
        raise
    yield decoder.close()


def read_frames(packets: Iterable[Packet | None], choice: Choice, live: bool = False) -> Iterator[Frame]:
    """All frames in order, foreign ones too. A request comes once it is known whether it was answered.

    With `live` it comes as soon as the input pauses, and may gain the finding `no-response` afterwards.
    """
    held: deque[Frame] = deque()
    try:
        for frames in batches(packets, Decoder(choice, live)):
            held += frames or ()
            while held and (frames is None or not held[0].waiting or len(held) > MAX_HELD):
                yield held.popleft()
    except MelsharkError:
        yield from held
        raise
    yield from held


def open_capture(
    path: str | Path, decode_as: str | None = None, options: Mapping[str, str] | None = None
) -> Iterator[Frame]:
    """The frames of a capture or a log, as `melshark decode` lists them. Raises MelsharkError if it cannot be read."""
    with open_source(path) as source:
        choice = choice_for(source, [decode_as] if decode_as else [], options)
        yield from (frame for frame in read_frames(source, choice) if frame.kind != "other")
