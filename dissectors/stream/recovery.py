"""What to make of bytes at which no sound frame begins.

The damage ends where the next sound frame begins, or with the run. What lies before that is, in this order: a frame
whose length field lies, an interrupt, a frame with a bad checksum or body, a truncated frame, or noise.
"""

from collections.abc import Callable, Iterator
from itertools import islice

from dissectors.core.envelope import TO_DEVICE, UNKNOWN, Counted, Measured, Shape
from dissectors.core.frame import Frame
from dissectors.core.message import Flaw
from dissectors.core.wire import Rest
from dissectors.stream.matching import Matcher, NeedMore, is_perfect, is_sound
from dissectors.stream.runs import Run

TRIES = 4  # places at which an unknown command may end
TELLING = 12  # bits of proof from which a request in good order marks the end of damage
STRAY = 2  # stray bytes after which a frame is still expected to begin
INTERRUPT_SIZES = (1, 2, 4)
BURST = 16  # bytes of interrupts in a row that are looked through
INTERRUPT_PAUSE = 50_000_000  # ns between two interrupts


def has_marker(shape: Shape) -> bool:
    return len(shape.first_bytes) < 256


class Recovery:
    """One look at the bytes of a run that follow its noise. `view` gives the run's bytes from an offset on."""

    def __init__(self, matcher: Matcher, run: Run, sender: int, view: Callable[[Run, int], bytes]) -> None:
        self.matcher, self.run, self.sender, self.view = matcher, run, sender, view
        self.fresh = run.noise <= STRAY
        self.piece = view(run, run.noise)

    def frame(self) -> Frame | None:
        shapes = self.matcher.shapes(self.sender, self.piece[0])
        if self.matcher.format.whole_chunks:
            return self.matcher.best(self.sender, self.piece, False)
        if not self.fresh and not any(shape.strong and has_marker(shape) for shape in shapes):
            return None
        damaged = self.piece[: self._extent()]
        return (
            self._mismeasured(damaged)
            or self._interrupt(damaged)
            or self._flawed(damaged)
            or self._truncated(damaged)
            or self._unreadable(damaged)
        )

    def _extent(self) -> int:
        """How many bytes there are before the next sound frame."""
        run, longest = self.run, self.matcher.format.longest
        run.clear, beginnings = max(run.clear, run.noise + 1), self.matcher.format.beginnings
        while run.clear < min(len(run.data), run.noise + longest):
            piece = self.view(run, run.clear)
            found = beginnings.search(piece)
            if found and not found.start() and self.matcher.may_begin(piece, not run.closed) and self._is_anchor(piece):
                return run.clear - run.noise
            run.clear += max(found.start(), 1) if found else len(piece)
        if not run.closed and run.clear < run.noise + longest:
            raise NeedMore
        return min(run.clear - run.noise, longest)

    def _is_anchor(self, piece: bytes) -> bool:
        frame = self.matcher.best(self.sender, piece, not self.run.closed)
        if frame is None or frame.shape is None or not is_sound(frame):
            return False
        if frame.shape.strong:
            return frame.intact or frame.message.command is not None or has_marker(frame.shape)
        if frame.kind != "request" or frame.message.doubtful or frame.message.problems:
            return False
        if frame.shape.proof >= TELLING:
            return True
        if len(frame.bytes) < max(2, len(piece)):
            return False
        if not self.run.closed:  # a frame that proves little counts only as its run's last word
            raise NeedMore
        return True

    def _whole(self, damaged: bytes) -> Iterator[tuple[Shape, Frame]]:
        """The bytes as one frame of each shape, whatever size the body should have."""
        for shape in self.matcher.shapes(self.sender, damaged[0]):
            if shape.extent and (frame := self.matcher.attempt(shape, damaged, False, whole=True)):
                yield shape, frame

    def _mismeasured(self, damaged: bytes) -> Frame | None:
        for shape, frame in self._whole(damaged):
            counted = isinstance(shape.extent, Counted)
            if frame.intact or (frame.intact is None and counted and _explains_itself(frame)):
                if counted:
                    frame.note("length-mismatch", f"its length field does not fit the {len(frame.bytes)} bytes sent")
                return frame
        if self.run.noise or self.sender != UNKNOWN:
            return None
        # On one wire, an unknown command runs into its reply, which begins with the same station number.
        ends = islice((end for end in range(4, len(damaged)) if damaged[end] == damaged[0]), TRIES)
        found = (frame for end in ends for _, frame in self._whole(damaged[:end]))
        return next((frame for frame in found if frame.intact and _is_open_ended(frame)), None)

    def _interrupt(self, damaged: bytes) -> Frame | None:
        format = self.matcher.format
        if format.interrupt_size is None or self.run.noise or self.sender == TO_DEVICE:
            return None
        damaged = damaged[: self.run.until_pause(INTERRUPT_PAUSE)]
        # An ACK that follows is too short to have been found as the damage's end.
        for size in reversed(range(1, min(len(damaged), BURST))):
            following = format.interrupt_size(damaged[:size]) and self.matcher.best(self.sender, damaged[size:], False)
            if following and following.request and is_perfect(following):
                damaged = damaged[:size]
                break
        return interrupt(self.matcher, damaged[: format.interrupt_size(damaged)])

    def _flawed(self, damaged: bytes) -> Frame | None:
        frame = self.matcher.best(self.sender, damaged, False)
        if frame is None or frame.shape is None or (len(frame.bytes) > 2 and len(set(frame.bytes)) == 1):
            return None
        if frame.shape.strong and has_marker(frame.shape) and frame.message.flaw < Flaw.MALFORMED:
            return frame
        rest = damaged[len(frame.bytes) :]
        if (
            frame.intact is False
            and frame.kind == "response"
            and not has_marker(frame.shape)
            and self._is_stranger(frame)
        ):
            return None
        if not self.fresh or not rest or frame.request:
            return frame if self.fresh else None
        following = self.matcher.best(self.sender, rest, False)
        return frame if following and (following.station == frame.station or has_marker(frame.shape)) else None

    def _is_stranger(self, frame: Frame) -> bool:
        """Whether a frame that only its checksum could vouch for has nothing in common with the line's traffic."""
        last = self.matcher.exchanges.last
        if last is None or frame.request or not (frame.shape and frame.shape.algorithm):
            return False
        return frame.station != last.station and frame.message.command is not last.message.command

    def _truncated(self, damaged: bytes) -> Frame | None:
        frame = self.matcher.beginning(self.sender, damaged) if len(damaged) > 2 else None
        if frame is None or frame.shape is None:
            return None
        shape = frame.shape
        evident = has_marker(shape) and shape.strong and len(damaged) > 4
        likely = frame.request or has_marker(shape) or (len(damaged) >= 6 and not self._is_stranger(frame))
        if not evident and not (self.fresh and likely):
            return None
        if self.run.lost_after and len(damaged) == len(self.piece):
            frame.note("capture-gap", "the capture lacks the rest of this frame")
        else:
            frame.note("truncated", f"it stops after {len(damaged)} bytes")
        return frame

    def _unreadable(self, damaged: bytes) -> Frame | None:
        """A request that only its command could measure, and whose command is unknown or garbled."""
        if self.run.noise:
            return None
        for shape, frame in self._whole(damaged):
            if shape.kind == "request" and isinstance(shape.extent, Measured):
                opens_well = shape.strong and has_marker(shape) and damaged[1:].rstrip().replace(b"*", b"0").isalnum()
                whole_turn = self.sender == TO_DEVICE and len(damaged) == len(self.piece) > 1
                if opens_well or (not shape.strong and whole_turn and frame.message.command is None):
                    return frame
        return None


def _is_open_ended(frame: Frame) -> bool:
    """Whether its layout would take any number of bytes."""
    message = frame.message
    wires = (field.wire for layout in message.layouts for field in layout.subcons)
    return message.command is None or message.doubtful or any(isinstance(wire, Rest) for wire in wires)


def _explains_itself(frame: Frame) -> bool:
    """Whether the body's own layout shows that it is complete."""
    message = frame.message
    if _is_open_ended(frame):
        return frame.request is not None and message.error is not None
    return message.flaw <= Flaw.UNEXPLAINED


def interrupt(matcher: Matcher, data: bytes) -> Frame | None:
    """Read bytes as a bare interrupt."""
    shape = next(shape for shape in matcher.format.shapes if shape.bare)
    return matcher.attempt(shape, data, False) if data else None
