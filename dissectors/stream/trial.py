"""Decoding a sample in one format, and weighing how well that went."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2

from dissectors.core.characters import CR, LF, SEVEN_BITS, XOFF, XON
from dissectors.core.format import Format
from dissectors.core.frame import Channel, Frame
from dissectors.core.lookup import envelope_fields
from dissectors.core.message import Flaw
from dissectors.registry import companions
from dissectors.stream.recovery import TELLING
from dissectors.stream.runs import Chunk
from dissectors.stream.splitter import Splitter

NEEDED_PROOF = 15  # bits, for a sample with nothing else in it
SELF_EVIDENT = 32  # bits of proof from which a reply counts without its request
PAIR_PROOF = 8  # bits for a reply that fits its request
FEW_FRAMES = 4  # so few that they can be taken at face value, as when someone pastes a frame
COMPANION_WEIGHT = 0.75  # of frames in a companion format, so that the commonest format leads
NEEDED_SHARE = {"serial": 0.1}  # of the bytes, in frames; a line can be mostly noise and still be worth decoding
NEEDED_SHARE_ELSEWHERE = 0.3


@dataclass(eq=False)
class Trial:
    """`score` ranks formats against each other. `proof` says whether the best of them is more than chance."""

    format: Format
    asker: int
    parity: str
    frames: list[Frame]
    size: int

    def __post_init__(self) -> None:
        own = [frame for frame in self.frames if frame.protocol in (None, self.format.protocol.name)]
        self.score = COMPANION_WEIGHT * sum(map(_score, self.frames))
        self.score += (1 - COMPANION_WEIGHT) * sum(map(_score, own))
        self.proof = sum(map(_proof, own))
        self.understood = [frame for frame in self.frames if _is_understood(frame)]
        self.share = sum(len(frame.bytes) for frame in self.understood) / max(self.size, 1)

    def convinces(self, transport: str) -> bool:
        # The more bytes lie outside frames, the more places chance had to make one.
        needed = NEEDED_PROOF + 2 * log2(1 + self.size * (1 - self.share))
        if self.proof < needed or self.share < NEEDED_SHARE.get(transport, NEEDED_SHARE_ELSEWHERE):
            return False
        requests = [frame for frame in self.understood if frame.kind == "request"]
        if (requests or self.format.protocol.common_envelope) and not any(map(_speaks_for_itself, requests)):
            return False
        known = sum(len(frame.bytes) for frame in self.understood if frame.message.command or not frame.message.flaw)
        if self.share < 0.9 and known < self.share * self.size / 2:
            return False  # mostly envelopes round commands that nobody knows
        if not self.verified:  # a sender may get every checksum wrong, but then all else must fit
            return known > 0 and (self.share == 1 or (self.share > 0.8 and self.pairs_well))
        if not self.format.framed:  # such a format finds frames in anything
            noise = sum(len(frame.bytes) for frame in self.frames if frame.shape is None)
            return self.share > 0.9 or (self.share > 0.5 and self.pairs_well and noise < 0.15 * self.size)
        return True

    @property
    def verified(self) -> bool:
        """Whether any frame is whole, and right by its checksum if it has one."""
        return any(frame.intact is not False and not frame.message.cut_short for frame in self.understood)

    @property
    def pairs_well(self) -> bool:
        """Whether enough replies fit requests to show that the direction marks are right."""
        return 5 * sum(bool(frame.request) and not frame.message.flaw for frame in self.frames) > len(self.frames)

    @property
    def replies_only(self) -> bool:
        """Whether it is one wire of two: replies with right checksums, which prove an envelope and no more."""
        if self.format.protocol.common_envelope or any(frame.kind == "request" for frame in self.understood):
            return False
        checked = [frame.intact for frame in self.understood if frame.intact is not None]
        return self.share > 0.8 and sum(checked) >= max(FEW_FRAMES, 0.75 * len(checked))

    @property
    def promising(self) -> bool:
        """Whether a longer sample might yet convince."""
        return self.proof > 0 or any(frame.message.cut_short for frame in self.frames[:1] + self.frames[-1:])

    @property
    def flawless(self) -> bool:
        return all(frame.shape and not frame.message.flaw for frame in self.frames[1:-1] or self.frames)


def side_by_side(sample: Sequence[Chunk]) -> bytes:
    """One side's bytes after the other's, so that no turn of talk cuts a signature in two."""
    return b"".join(chunk.data for chunk in sorted(sample, key=lambda chunk: chunk.side))


def run_trial(format: Format, sample: Sequence[Chunk], transport: str, asker: int, parity: str) -> Trial:
    splitter = Splitter(format, asker, parity, Channel(transport))
    if format.protocol.companions:
        data = side_by_side(sample)
        splitter.matcher.use(format, companions(format, seen=data + data.translate(SEVEN_BITS, XON + XOFF)))
    datagrams, size = transport not in ("serial", "tcp"), sum(len(chunk.data) for chunk in sample)
    frames: list[Frame] = []
    for chunk in sample:
        frames += splitter.feed(chunk, datagrams, transport == "can")
    frames += splitter.settle()
    if format.dialects:  # a refusal in a sister format is no evidence against this one
        frames = [frame for frame in frames if frame.shape or not frame.bytes.startswith(tuple(format.dialects))]
        size = sum(len(frame.bytes) for frame in frames)
    if splitter.matcher.format is format:
        return Trial(format, asker, parity, frames, size)
    # Read the early frames again. The frame that taught may have been something else, so the other lessons get a try.
    others = [format.taught(shape.teaches) for shape in format.shapes if shape.teaches]
    formats = dict.fromkeys([splitter.matcher.format, *(other for other in others if other is not format)])
    taught = max((run_trial(each, sample, transport, asker, parity) for each in formats), key=lambda trial: trial.score)
    taught.score += 1
    return taught


def _is_pattern(frame: Frame) -> bool:
    """Whether it may be just a few bytes over and over, as a steady signal at the wrong baud rate gives."""
    data, damaged = frame.bytes, frame.intact is False
    if frame.intact or not (damaged or frame.kind == "request"):
        return False
    return any((damaged or len(data) >= 2 * period) and data[period:] == data[:-period] for period in (2, 3, 4))


def _is_understood(frame: Frame) -> bool:
    if frame.shape is None or frame.message.flaw > Flaw.MISFIT or frame.shape.bare:
        return False
    if _is_pattern(frame) or (frame.request and not frame.shape.strong and _is_pattern(frame.request)):
        return False
    if frame.shape.strong:
        return True
    # Unframed data fits its request whatever it is, so it stands or falls with that request.
    asking = frame.request or frame
    if frame.message.flaw or frame.message.doubtful or asking.message.doubtful:
        return False
    if frame.request and not (frame.side or frame.error) and _is_doubtful(asking):
        return False  # a device would have refused, and no turn shows that the data ends here
    return not _is_doubtful(asking) or bool(asking.shape and asking.shape.proof >= TELLING)


def _is_doubtful(frame: Frame) -> bool:
    if frame.message.flaw == Flaw.UNEXPLAINED and frame.shape and frame.shape.doubtful:
        return frame.shape.doubtful(envelope_fields(frame))
    return frame.message.doubtful or "out-of-range" in frame.findings


def _speaks_for_itself(request: Frame) -> bool:
    """Whether a request is more than some other protocol's in a like envelope."""
    assert request.format
    if request.format.protocol.common_envelope:
        return not (request.message.flaw or request.message.doubtful)
    return request.message.command is not None or (request.intact is not False and not _is_doubtful(request))


def _is_unexplained(frame: Frame) -> bool:
    """A request that could not be read explains its reply no better than none."""
    request = frame.request
    return frame.message.flaw == Flaw.UNEXPLAINED or bool(request and request.message.flaw == Flaw.MALFORMED)


def _score(frame: Frame) -> float:
    """A point for each byte explained, give or take a little: enough to tell formats that differ by a checksum."""
    message, shape = frame.message, frame.shape
    size = min(len(frame.bytes), 36 + len(frame.bytes) / 4)  # one long frame, damaged, must not outweigh the rest
    if (shape is None or shape.bare) and size <= 4 and frame.bytes.translate(SEVEN_BITS).endswith((CR, LF)):
        return -12  # the frames have a line end that this format lacks
    if shape is None or (shape.bare and message.doubtful):
        return -1
    if shape.bare:
        return 1
    if not _is_understood(frame):
        return size * 0.3 - 1 if shape.strong else -1 - (frame.kind == "request")
    if frame.intact is False and message.flaw:
        return size * 0.35
    bonus = 2 * bool(frame.intact) + 2 * bool(frame.request) - 2 * _is_doubtful(frame)
    if _is_unexplained(frame):  # requests say more about a format than replies to nothing do
        return size * (0.25 if frame.kind == "request" else 0.45) + bonus + bool(message.command)
    if frame.intact is False and (verdict := frame.checksum) and not verdict.found.isalnum():
        bonus -= 4  # what stands in the checksum's place is no checksum at all
    return size + bonus - (8 if message.cut_short else 4 if message.flaw else 0)


def _proof(frame: Frame) -> float:
    shape, message = frame.shape, frame.message
    if shape is None or not _is_understood(frame):
        return 0
    proof: float = shape.proof
    if shape.algorithm and not frame.intact:
        proof -= shape.algorithm.bits
    if message.command is None and (_is_unexplained(frame) or (message.flaw and not frame.request)):
        known_by_its_envelope = shape.proof >= SELF_EVIDENT or (
            frame.intact and shape.algorithm and shape.algorithm.bits >= 16
        )
        return proof / 2 if known_by_its_envelope else 0
    if message.flaw == Flaw.UNEXPLAINED:
        proof *= 2 / 3
    if frame.request and not message.flaw and not _is_doubtful(frame.request):
        proof += PAIR_PROOF
    return proof / 2 if _is_doubtful(frame) and shape.proof < SELF_EVIDENT else proof
