"""Columns of text for a terminal."""

import shutil
from collections.abc import Container, Iterator, Sequence
from unicodedata import combining, east_asian_width

WIDEST = 120


def screen_width() -> int:
    """One less than the terminal has, since Windows wraps a full line."""
    return max(min(shutil.get_terminal_size().columns, WIDEST), 40) - 1


def table(rows: Sequence[Sequence[object]], left: Container[int] = (0,)) -> Iterator[str]:
    """The first row is the heading. A column that is empty below it is left out."""
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = {at: max(map(_width, column)) for at, column in enumerate(zip(*texts, strict=True)) if any(column[1:])}
    for row in texts:
        gaps = {at: " " * (width - _width(row[at])) for at, width in widths.items()}
        yield "  ".join(row[at] + gap if at in left else gap + row[at] for at, gap in gaps.items()).rstrip()


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(character) else 1 + (east_asian_width(character) in "WF") for character in text)
