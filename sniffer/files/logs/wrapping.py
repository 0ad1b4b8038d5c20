"""Whether a line without a mark is the rest of the line above it."""

from typing import NamedTuple

from sniffer.files.logs.remarks import is_frame

SHORT_ROW, FULL_ROW = 4, 16  # bytes


class Row(NamedTuple):
    """A line that held bytes."""

    text: str
    data: bytes
    time: int | None
    direction: int

    @property
    def indent(self) -> int:
        return len(self.text[: len(self.text) - len(self.text.lstrip())].expandtabs())


def continues(row: Row, first: Row, above: Row, marks_both_ways: bool) -> bool:
    """Tell whether `row` goes on from `above`, in the read that began with `first`."""
    is_whole = above is first and is_frame(first.data.hex())
    starts_alike = row.data[:2] == first.data[:2]  # as an answer and its request do
    if is_set_in(row, first, above):
        return not (is_whole and starts_alike)
    # A line is broken where it is full, so its rest is no longer.
    if is_whole or not first.direction or len(row.text.rstrip()) > len(first.text.rstrip()) + 2:
        return False
    if marks_both_ways and len(above.data) >= FULL_ROW:
        return True
    return not starts_alike and len(above.data) >= SHORT_ROW and (marks_both_ways or len(above.data) % FULL_ROW == 0)


def is_set_in(row: Row, first: Row, above: Row) -> bool:
    """Tell whether the layout itself says that the read goes on."""
    return row.indent > first.indent or above.text.rstrip().endswith((",", "\\"))
