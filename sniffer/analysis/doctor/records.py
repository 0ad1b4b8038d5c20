"""The doctor's records: like problems in groups, each with the function that can explain it."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from dissectors.core.frame import Frame
from sniffer.analysis.doctor.finding import MAX_FRAMES, Finding
from sniffer.analysis.doctor.kinds import KINDS, UNKNOWN_KIND, Severity
from sniffer.analysis.doctor.parties import Parties, Station
from sniffer.text import printable

MAX_GROUPS = 500  # of one kind of finding; what comes after that is counted together
MAX_SAMPLES = 24  # different frames kept as a group's evidence
EXAMPLES = 3
_EPOCH, _REAL_TIMES = datetime.fromtimestamp(0, UTC), range(10**8, 10**10)  # seconds that are a date
NUMBERS = re.compile(r"\b[0-9A-F]+h\b|\d+")
_INCIDENTALS = re.compile(r"frame \d+|\d+\.\d+ s")

Explain = Callable[["Group", "Records"], Finding | None]


@dataclass(eq=False)
class Group:
    """Frames with the same problem. `station` and `detail` are those of the first."""

    key: Hashable
    finding: str
    explain: Explain
    station: Station
    detail: str
    cause: "Group | None"
    first: Frame
    last: Frame
    count: int = 0
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    samples: dict[bytes, Frame] = field(default_factory=dict)
    repeats: Counter[bytes] = field(default_factory=Counter)  # of each sample
    slowest: float = 0

    def add(self, frame: Frame) -> None:
        if self.count and frame is self.last:
            return
        self.count += 1
        if frame.no > self.last.no:
            self.last = frame
        if self.count <= MAX_FRAMES:
            self.numbers.append(frame.no)
        data = frame.request.bytes if frame.request and frame.error else frame.bytes  # one NAK is like another
        if len(self.samples) < MAX_SAMPLES or data in self.samples:
            self.samples.setdefault(data, frame)
            self.repeats[data] += 1
        self.slowest = max(self.slowest, frame.response_time or 0)

    def copy(self) -> "Group":
        return replace(self, numbers=self.numbers[:], samples=dict(self.samples), repeats=self.repeats.copy())

    def share(self, test: Callable[[Frame], object]) -> float:
        """The share of the sampled frames that pass a test."""
        return sum(self.repeats[data] for data, frame in self.samples.items() if test(frame)) / self.repeats.total()

    @property
    def sender(self) -> str:
        """Who sent its frames, in words."""
        return self.station.place.host if self.first.kind == "request" else self.station.name

    def says(
        self,
        message: str,
        advice: str = "",
        severity: Severity | None = None,
        finding: str = "",
        cause: Finding | None = None,
    ) -> Finding:
        """A finding about these frames. With `finding`, one that is inferred from them."""
        finding = finding or self.finding
        kind = KINDS.get(finding, UNKNOWN_KIND)
        if message[:1].islower() and not re.match(r"[\w.-]*[\d:/]", message):  # addresses and ports keep their case
            message = message[0].upper() + message[1:]
        texts = printable(message.removesuffix(".") + "."), printable(advice or kind.advice)
        examples = list(self.samples.values())[:EXAMPLES]
        return Finding(finding, severity or kind.severity, *texts, sorted(self.numbers), self.count, examples, cause)


class Records(Parties):
    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[Hashable, Group] = {}
        # Requests whose fate is open or was bad, each with the group that would explain a failure.
        self.watched: dict[Frame, Group | None] = {}
        self.start: int | None = None  # ns
        self._sizes: Counter[str] = Counter()
        self._original: dict[Hashable, Group] = {}  # of a draft: the groups that it must not change

    def file(
        self, finding: str, frame: Frame, explain: Explain, by: Hashable, detail: str = "", cause: Group | None = None
    ) -> Group:
        """Add a frame to the group of those that agree in all but the frame and the detail."""
        key: Hashable = finding, explain, by, cause and cause.key
        if key not in self.groups and self._sizes[finding] >= MAX_GROUPS:
            key, explain, cause = finding, _the_rest, None
        group = self.groups.get(key)
        if group is None:
            self._sizes[finding] += 1
            group = self.groups[key] = Group(key, finding, explain, self.station(frame), detail, cause, frame, frame)
        elif self._original.get(key) is group:
            group = self.groups[key] = group.copy()
        group.add(frame)
        return group

    def blame(self, request: Frame | None, group: Group) -> None:
        """Should this request fail, this group is why. The first reason given stands."""
        if request and self.watched.get(request) is None:
            self.watched[request] = group

    def draft(self) -> "Records":
        """A copy in which frames can be filed for the time being."""
        draft = copy(self)
        draft.groups, draft.watched, draft._sizes = dict(self.groups), dict(self.watched), self._sizes.copy()
        draft._original = self.groups
        return draft

    def when(self, frame: Frame) -> str:
        if frame.nanoseconds is None or self.start is None:
            return f"frame {frame.no}"
        seconds = frame.nanoseconds // 10**9
        if seconds not in _REAL_TIMES:
            return f"frame {frame.no} (at {frame.time:.3f} s)"
        date = f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S} UTC"
        return f"frame {frame.no} (at {(frame.nanoseconds - self.start) / 1e9:.3f} s, {date})"


def gist(detail: str) -> str:
    """A problem's detail without what changes from one repeat to the next."""
    return _INCIDENTALS.sub("", detail)


def many(number: int, one: str, several: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {several or one + 's'}"


def times(number: int) -> str:
    return "once" if number == 1 else f"{number:,} times"


def delay(earlier: Frame, later: Frame) -> float | None:
    """Seconds from one frame to another."""
    if earlier.nanoseconds is None or later.nanoseconds is None:
        return None
    return (later.nanoseconds - earlier.nanoseconds) / 1e9


def plainly(group: Group, _: Records) -> Finding:
    """The dissector's own words, where the doctor has no better."""
    frame, name = group.first, group.station.name
    subject = {"request": f"request to {name}", "response": f"reply from {name}"}.get(frame.kind)
    if subject and frame.request:
        subject += f" (to {frame.request.summary})"
    if subject is None:
        return group.says(f"{group.detail} ({many(group.count, 'frame')}{group.station.place.where})")
    lead = f"a {subject}" if group.count == 1 else f"{group.count:,} frames, the first a {subject}"
    return group.says(f"{lead}: {group.detail}")


def _the_rest(group: Group, _: Records) -> Finding:
    example = f"; in the first, {group.detail}" if group.detail else ""
    return group.says(f"This was found in {many(group.count, 'further frame')}, too varied to list{example}")
