"""Reading a source to its end, as frames."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from time import monotonic
from typing import Protocol

from dissectors.core.frame import Frame
from dissectors.registry import resolve
from dissectors.stream.choice import Choice
from sniffer.capture.decoder import Decoder
from sniffer.errors import MelsharkError
from sniffer.files import Source, open_source
from sniffer.network.flaws import watched
from sniffer.network.names import end_names
from sniffer.packets import Packet

MAX_HELD = 4000  # frames that wait behind an unanswered request, for its findings to be complete
LAG = 1.0  # seconds for which a busy live input may hold frames back, beyond a request's timeout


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
            return Choice(map(by_short_name, source.decode_as), source.options | options)
        except ValueError as error:
            source.warnings.append(f"the Decode As choice stored in the file is not used: {error}")
    try:
        return Choice([by_short_name(rule) for rule in decode_as if rule != "auto"], options)
    except ValueError as error:
        raise MelsharkError(str(error)) from None


def by_short_name(rule: str) -> str:
    """A rule of `--as`, with a serial port named as the list names it."""
    port, equals, name = rule.rpartition("=")
    return end_names(port)[0] + equals + name


def idle_options(names: Iterable[str], options: Iterable[str]) -> list[str]:
    """A warning for each option that none of these protocols or presets takes."""
    names = list(dict.fromkeys(name.lower() for name in names))
    taken = {
        "timeout",
        *(option.name for name in names for protocol, _ in resolve(name) for option in protocol.options),
    }
    return [
        f"-o {option} has no effect on {' or '.join(names)}; it takes {', '.join(sorted(taken))}"
        for option in options
        if option.lower() not in taken
    ]


def without_effect(choice: Choice) -> list[str]:
    """A warning for each part of a choice that applied to nothing. Ask when the capture has been decoded."""
    ports = [f"--as names port {port}, which no stream here has" for port in sorted(map(str, choice.unmatched))]
    return ports + (idle_options(choice.names.values(), choice.options) if "" in choice.names else [])


def watch(source: Source) -> Source:
    """Have a source warn of a link type or a snap length that keeps its frames from being decoded."""
    source.packets = watched(source.packets, source.warnings)
    return source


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

    With `live` it comes with its reply or at its timeout, and a late reply cannot take back its `no-response`.
    """
    held: deque[Frame] = deque()
    moved = 0.0  # when the first of them became the first
    try:
        for frames in batches(packets, Decoder(choice, live)):
            stalled = monotonic() - moved if live and held else 0.0
            hurry = frames is None or stalled > LAG
            first = held[0] if held else None
            held += frames or ()
            while held and (not held[0].waiting or len(held) > MAX_HELD or (hurry and _is_due(held[0], stalled))):
                yield held.popleft()
                stalled = 0.0
            if live and held and held[0] is not first:
                moved = monotonic()
    except MelsharkError:
        yield from held
        raise
    yield from held


def _is_due(frame: Frame, stalled: float) -> bool:
    """Whether a frame that waits can go without hiding a timeout: all can but a request whose time is running."""
    command = frame.message.command
    if frame.kind != "request" or frame.format is None or frame.nanoseconds is None:
        return True
    settled = frame.answer is not None or "no-response" in frame.findings or bool(command and command.reply_optional)
    return settled or stalled > frame.format.timeout + LAG


def open_capture(
    path: str | Path, decode_as: str | None = None, options: Mapping[str, str] | None = None
) -> Iterator[Frame]:
    """The frames of a capture or a log, as `melshark decode` lists them. Raises MelsharkError if it cannot be read."""
    with open_source(path) as source:
        choice = choice_for(source, [decode_as] if decode_as else [], options)
        yield from (frame for frame in read_frames(source, choice) if frame.kind != "other")
