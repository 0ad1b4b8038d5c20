"""The captures of the lessons."""

from collections.abc import Iterator

from captures.make.scene import Scene


def scenes() -> Iterator[tuple[str, Scene]]:
    yield from ()
