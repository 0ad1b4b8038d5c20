"""One open capture as the viewer sees it: the rows that pass the filter, and what analysis has made of the frames."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from dissectors.core.frame import Frame
from dissectors.stream.choice import Choice
from sniffer.analysis.doctor import SEVERITY, Doctor, Finding
from sniffer.analysis.doctor.kinds import KINDS, UNKNOWN_KIND
from sniffer.analysis.stats import Statistics
from sniffer.analysis.tags import Tags
from sniffer.analysis.values import Memory
from sniffer.capture.reading import without_effect
from sniffer.capture.store import Store, number_of
from sniffer.errors import MelsharkError
from sniffer.output.listing import DATES_FROM, origin_of
from sniffer.tui import look, settings

BATCH = 64  # frames between two looks at the clock
MAX_END_WIDTH = 28
ROUND = 0.5  # seconds between two questions to the doctor, at least

_format_of = attrgetter("format")
Analysis = TypeVar("Analysis")  # takes frames by `add`, and may want `finish` after the last


@dataclass
class Preferences:
    """What the command line asks of every capture that is opened."""

    decode_as: Sequence[str] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    filter: str = ""
    everything: bool = False
    tags: Tags | None = None


@dataclass
class _Follower:
    analysis: Any
    fed: int  # frames, counted from the capture's first
    finished: bool = False


class Session:
    """`path` is the file that was opened. With `diagnosing` off, nothing gives away what is wrong."""

    def __init__(self, store: Store, path: Path | None = None, preferences: Preferences | None = None) -> None:
        preferences = preferences or Preferences()
        self.store, self.path = store, path
        self.name = path.name if path else store.source.name
        self.diagnosing, self.everything, self.clock_time = True, preferences.everything, False
        self.tags = preferences.tags or Tags()
        self._wanted: Callable[[Frame], bool] | None = None
        self.saved_packets, self.saved_choice, self.saved_as = 0, store.choice, ""
        self._told = 0
        self._reviewed: Choice | None = None
        self._restart()
        self.set_filter(preferences.filter)

    def _restart(self) -> None:
        self.origin: int | None = None
        self.end_width = len("Destination")
        self.protocols: dict[str, None] = {}  # those seen so far, in order
        self._followers: dict[object, _Follower] = {}
        self.findings: list[Finding] = []
        self._next_round, self._round_final = 0.0, False
        self.analysis(Doctor)
        for kind in (Memory, Statistics) if self.store.live else ():  # frames will leave the list, so count them now
            self.analysis(kind)
        self._relist()

    def _relist(self) -> None:
        self.rows: list[Frame] = []
        self.unfiltered = 0  # the rows that there would be with no filter
        self._listed = self._dropped = self.store.dropped
        self._unsettled: dict[Frame, object] = {}  # requests whose fate may yet change what the filter says of them

    def decode_as(self, choice: Choice) -> None:
        self.store.decode_as(choice)
        self._restart()

    def set_filter(self, text: str) -> None:
        """Raises FilterError, and then changes nothing."""
        self._wanted = self.compile(text) if text else None
        self.filter = text
        self._relist()

    def compile(self, text: str) -> Callable[[Frame], bool]:
        from sniffer.analysis.filters import compile_filter

        return compile_filter(text, self.tags, lambda: self.origin)

    def set_tags(self, tags: Tags) -> None:
        self.tags = tags
        with suppress(MelsharkError):  # a filter on a tag that is gone keeps its old meaning
            self.set_filter(self.filter)

    def analysis(self, kind: Callable[[], Analysis]) -> Analysis:
        """The one analysis of this kind. From now on it is fed the frames, as time allows."""
        if kind not in self._followers:
            self._followers[kind] = _Follower(kind(), self.store.dropped)
        found: Analysis = self._followers[kind].analysis
        return found

    def show_everything(self, everything: bool) -> None:
        self.everything = everything
        self._relist()

    @property
    def _end(self) -> int:
        return self.store.dropped + len(self.store.frames)

    @property
    def settled(self) -> bool:
        """Whether all the work is done, and no more will come."""
        return self.store.done and self._listed == self._end and all(f.finished for f in self._followers.values())

    def step(self, seconds: float) -> bool:
        """Work for about this long. Returns whether there is more to do at once."""
        end, store = monotonic() + seconds, self.store
        behind = self._listed < self._end or (store.live is not None and self._fed < self._end)
        busy = behind or store.step(seconds * 0.7)
        self._list(end)
        if store.streaming or store.done:  # a file is listed first, and analysed afterwards
            self._feed(end)
            self._consult()
        return busy or self._listed < self._end or self._fed < self._end

    @property
    def _fed(self) -> int:
        return min((follower.fed for follower in self._followers.values()), default=self._end)

    def _feed(self, end: float) -> None:
        store = self.store
        for follower in reversed(self._followers.values()):  # the newest is the one that the user is waiting for
            while follower.fed < self._end and monotonic() < end:
                start = max(follower.fed - store.dropped, 0)
                for frame in (batch := store.frames[start : start + BATCH]):
                    try:
                        follower.analysis.add(frame)
                    except Exception as error:
                        self._admit(follower.analysis, error)
                follower.fed = store.dropped + start + len(batch)
            if store.done and follower.fed >= self._end and not follower.finished:
                follower.finished = True
                getattr(follower.analysis, "finish", lambda: None)()

    def _consult(self) -> None:
        """Ask the doctor again, as often as that takes only a small share of the time."""
        start, final = monotonic(), self._followers[Doctor].finished
        if final != self._round_final or (not final and start > self._next_round):
            self._round_final = final
            try:
                self.findings = self.analysis(Doctor).findings()
            except Exception as error:
                self._admit(self.analysis(Doctor), error)
            self._next_round = monotonic() + max(20 * (monotonic() - start), ROUND)

    def _admit(self, analysis: object, error: Exception) -> None:
        """A fault in an analysis must not end a capture. It is told once."""
        notice = f"Internal error in {type(analysis).__name__} ({type(error).__name__}); its results are incomplete."
        if notice not in self.store.source.warnings:
            self.store.source.warnings.append(notice)

    def _list(self, end: float) -> None:
        store, rows = self.store, self.rows
        if store.dropped > self._dropped:
            del rows[: bisect_left(rows, store.frames[0].no, key=number_of) if store.frames else None]
            self._dropped, self._listed = store.dropped, max(self._listed, store.dropped)
            self.unfiltered = len(self._eligible(store.frames[: self._listed - store.dropped]))
        self._reconsider()
        while self._listed < self._end:
            start = self._listed - store.dropped
            batch = store.frames[start : start + (BATCH if self._wanted else 64 * BATCH)]
            self._listed += len(batch)
            if self.origin is None:
                self.origin = next((origin_of(f.nanoseconds) for f in batch if f.nanoseconds is not None), None)
            self.unfiltered += len(batch := self._eligible(batch))
            self.protocols |= {format.protocol.name: None for format in dict.fromkeys(map(_format_of, batch)) if format}
            for frame in batch[:BATCH]:
                self.end_width = min(max(self.end_width, *map(len, frame.ends)), MAX_END_WIDTH)
            if self._wanted:
                self._unsettled |= {frame: (frame.problems, frame.answer) for frame in batch if frame.waiting}
            rows += filter(self._passes, batch) if self._wanted else batch
            if monotonic() > end:
                return

    def _eligible(self, frames: list[Frame]) -> list[Frame]:
        return frames if self.everything else [frame for frame in frames if frame.kind != "other"]

    def _passes(self, frame: Frame) -> bool:
        try:
            return self._wanted is None or self._wanted(frame)
        except Exception:  # a faulty dissector spoils this frame, not the list
            return False

    def _reconsider(self) -> None:
        for frame, before in list(self._unsettled.items()):
            if (now := (frame.problems, frame.answer)) != before and self.store.frame(frame.no):
                self._unsettled[frame], at = now, bisect_left(self.rows, frame.no, key=number_of)
                self.rows[at : at + (frame in self.rows[at : at + 1])] = [frame] * self._passes(frame)
            if not frame.waiting:
                del self._unsettled[frame]

    def lists(self, frame: Frame) -> bool:
        return (self.everything or frame.kind != "other") and self._passes(frame)

    def progress(self) -> tuple[str, float | None] | None:
        """What is being worked on, and the share that is done."""
        store = self.store
        if self._end - self._listed > 100 * BATCH:
            return "filtering", (self._listed - store.dropped) / len(store.frames)
        if not (store.done or store.capturing):
            return "loading", store.progress()
        return ("analysing", self._fed / self._end) if self._end - self._fed > 100 * BATCH else None

    def news(self) -> list[str]:
        """The source's warnings that have not been told yet."""
        fresh = self.store.source.warnings[self._told :]
        self._told += len(fresh)
        if self.store.done and self._reviewed is not self.store.choice:
            self._reviewed = self.store.choice
            fresh += without_effect(self._reviewed)
        return fresh

    def why_empty(self) -> str:
        if self.filter and self.unfiltered:
            return "No frame passes the filter" + (". Press Esc to clear it." if self.settled else " so far.")
        if not (self.store.done or self.store.frames):
            return "Listening; nothing has come yet." if self.store.capturing else "Reading ..."
        hint = " Press a to list the other traffic, or d to force a protocol." * bool(self.store.frames)
        return self.store.failure or f"No frames of a protocol that melshark knows.{hint}"

    @property
    def spools(self) -> list[Path]:
        """The files that hold this capture only until it is saved or discarded."""
        paths = self.store.live.paths if self.store.live else [self.path] if self.path else []
        return [path for path in paths if settings.is_spool(path)]

    @property
    def unsaved(self) -> str:
        """What would be lost by closing, in words."""
        store = self.store
        if (self.spools or (store.streaming and not store.live)) and store.packet_count > self.saved_packets:
            return (
                f"More has come since you saved {self.saved_as}."
                if self.saved_as
                else "This capture has not been saved."
            )
        if store.live and store.live.paths and store.packet_count and store.choice is not self.saved_choice:
            return "The recording does not have your Decode As choice."
        return "Your comments have not been saved." * store.comments_changed

    @property
    def appearance(self) -> object:
        """Changes whenever the same frame would be drawn differently."""
        return self.diagnosing, self.tags, len(self.findings), self._round_final

    @property
    def time_width(self) -> int:
        return (
            15
            if self.clock_time and self.origin
            else max(len(self.when(self.rows[-1].nanoseconds)) if self.rows else 0, 8)
        )

    def when(self, nanoseconds: int | None) -> str:
        if nanoseconds is None:
            return "-"
        if self.clock_time and self.origin and 0 < nanoseconds < 2**63:
            zone = None if nanoseconds >= DATES_FROM else UTC  # a log without dates counts from its own midnight
            return f"{datetime.fromtimestamp(nanoseconds / 1e9, zone):%H:%M:%S.%f}"
        return f"{(nanoseconds - (self.origin or 0)) / 1e9:.4f}"

    def summary(self, frame: Frame) -> str:
        return self.tags.annotate(frame.summary, frame) if self.tags else frame.summary

    def advice(self, frame: Frame, finding: str) -> str:
        """What the doctor says of this frame's finding; until it has spoken, what holds for the kind."""
        told = next((each for each in self.findings if each.finding == finding and frame.no in each.frames), None)
        if told:
            return f"{told.message}\nWhat to do: {told.advice}"
        return f"What to do: {KINDS.get(finding, UNKNOWN_KIND).advice}"

    def colour(self, finding: str) -> str:
        return look.MARKS[finding][1] if finding in look.MARKS else look.SEVERITIES[SEVERITY.get(finding, "warning")][1]

    def mark(self, frame: Frame) -> tuple[str, str]:
        """A frame's text mark and its colour; empty if nothing is wrong with it."""
        if not (self.diagnosing and (findings := frame.findings)):
            return "", ""
        grave = [name for name in findings if SEVERITY.get(name) != "note"]
        other = (" ! ", self.colour(grave[0])) if grave else (" i ", look.DIM)
        return next((look.MARKS[name] for name in look.MARKS if name in findings), other)
