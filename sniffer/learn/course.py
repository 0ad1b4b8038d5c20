"""The lessons that come with melshark, and a student's way through one."""

import os
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import groupby
from pathlib import Path
from textwrap import wrap

from captures import LESSONS, sample_path
from dissectors import Frame
from dissectors.core.characters import hexed
from sniffer.capture import choice_for, read_frames
from sniffer.errors import MelsharkError
from sniffer.files import open_source
from sniffer.learn.diagram import WIDTH, folded
from sniffer.learn.lesson import SUFFIX, Lesson, Step, read_lesson

ORDER = "order.txt"  # the lessons' names, in the order to take them
TRIES = 3  # wrong answers after which the right one is shown


def lessons() -> list[Lesson]:
    return [read_lesson(LESSONS / (name + SUFFIX)) for name in (LESSONS / ORDER).read_text("utf-8").split()]


def find_lesson(topic: str) -> Lesson:
    """By name, by number in the list, by topic, or by the path of a file."""
    known: dict[str, Lesson] = {}
    for number, lesson in reversed(list(enumerate(lessons(), 1))):
        known |= dict.fromkeys((*lesson.topics, str(number), lesson.name), lesson)
    if topic.lower() in known:
        return known[topic.lower()]
    if os.path.exists(topic) or Path(topic).suffix or len(Path(topic).parts) > 1:
        return read_lesson(Path(topic))
    close = get_close_matches(topic.lower(), known, 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    raise MelsharkError(f"there is no lesson on {topic!r}{hint}; `melshark learn` lists them")


def capture_path(lesson: Lesson) -> Path:
    if not lesson.capture.startswith("sample:"):
        return Path(lesson.capture)
    try:
        return sample_path(lesson.capture.removeprefix("sample:"))
    except ValueError as error:
        raise MelsharkError(f"{lesson.path}: {error}") from None


def frames_of(lesson: Lesson) -> dict[int, Frame]:
    """The frames that the steps select, by number. Raises MelsharkError where a step does not fit the capture."""
    wanted, frames, last = {step.frame for step in lesson.steps}, {}, 0
    with open_source(capture_path(lesson)) as source:
        try:
            choice = choice_for(source, lesson.decode_as, lesson.options)
        except MelsharkError as error:
            raise MelsharkError(f"{lesson.path}: {error}") from None
        for frame in read_frames(source, choice):
            last = frame.no
            if frame.no in wanted and frame.kind != "other":
                frames[frame.no] = frame
    for step in lesson.steps:
        if step.frame and step.frame not in frames:
            raise lesson.fault(step.line, f"melshark decodes no frame {step.frame} in the capture, which has {last}")
        if step.frame and step.field and step.node_in(frames[step.frame]) is None:
            names = dict.fromkeys(node.name for top in frames[step.frame].fields for node in top.walk())
            raise lesson.fault(step.line, f"frame {step.frame} has no field {step.field}; it has {', '.join(names)}")
    return frames


class Progress:
    """Where a student is in a lesson. A question is settled once it is answered right, or its answer is shown."""

    def __init__(self, lesson: Lesson) -> None:
        self.lesson, self.index, self.finished = lesson, 0, False
        self.wrong = [0] * len(lesson.steps)
        self.settled: dict[int, bool] = {}  # whether the student found the answer

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.index]

    @property
    def asking(self) -> bool:
        return bool(self.step.ask) and self.index not in self.settled

    @property
    def hint_unseen(self) -> bool:
        return bool(self.step.hint) and not self.wrong[self.index]

    @property
    def questions(self) -> int:
        return sum(bool(step.ask) for step in self.lesson.steps)

    @property
    def found(self) -> int:
        return sum(self.settled.values())

    @property
    def doctor_hidden(self) -> bool:
        return self.lesson.exercise and len(self.settled) < self.questions

    def answer(self, typed: str) -> bool:
        """An empty answer asks for the hint, and after that for the solution."""
        right, gives_up = self.step.accepts(typed), not typed.strip() and not self.hint_unseen
        self.wrong[self.index] += not right
        if right or gives_up or self.wrong[self.index] >= TRIES:
            self.settled[self.index] = right
        return right

    def move(self, steps: int) -> bool:
        """False if there is no step there."""
        if moved := 0 <= self.index + steps < len(self.lesson.steps):
            self.index += steps
        return moved


def grouped(course: Sequence[Lesson]) -> Iterator[tuple[str, list[tuple[int, Lesson]]]]:
    """The lessons with their numbers, under their headings."""
    for exercise, group in groupby(enumerate(course, 1), lambda numbered: numbered[1].exercise):
        yield "Find the fault" if exercise else "Lessons", list(group)


def listing() -> Iterator[str]:
    for heading, group in grouped(lessons()):
        yield from (heading, *(f"{number:>4}  {lesson.name:<12} {lesson.title}" for number, lesson in group), "")
    yield "`melshark learn NAME` opens one; `melshark learn FILE` opens an instructor's."


def handout(lesson: Lesson) -> Iterator[str]:
    """The lesson as text, with each step's frame, and the answers at the end."""
    frames = frames_of(lesson)
    yield from (lesson.title, "=" * min(len(lesson.title), WIDTH), f"Capture: {capture_path(lesson)}")
    for number, step in enumerate(lesson.steps, 1):
        yield from ("", f"{number}. {step.title}")
        if step.frame:
            frame = frames[step.frame]
            yield from folded(f"   Frame {frame.no}: ", frame.summary)
            yield from folded("     ", hexed(frame.bytes))
            if step.field and (node := step.node_in(frame)):
                yield from folded(f"     {node.label}: ", hexed(frame.bytes[node.offset : node.offset + node.length]))
        for paragraph in (*step.text.splitlines(), step.ask and f"Question: {step.ask}", *step.lettered):
            yield from wrap(paragraph, WIDTH, initial_indent="   ", subsequent_indent="   ")
    answers = [(number, step) for number, step in enumerate(lesson.steps, 1) if step.ask]
    yield from ("", "Answers") * bool(answers)
    for number, step in answers:
        yield from folded(f"{number}. ", f"{step.solution}. {step.why}")
