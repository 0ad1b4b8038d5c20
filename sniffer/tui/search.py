"""Finding the next row of some kind, without holding up the screen."""

from collections.abc import Callable, Sequence
from time import monotonic

from dissectors.core.frame import Frame
from sniffer.tui.pacing import SLICE, give_way


async def find(rows: Sequence[Frame], cursor: int, step: int, test: Callable[[Frame], bool]) -> Frame | None:
    """The nearest row after the cursor, or before it, that passes the test. The search wraps round."""
    end = monotonic() + SLICE
    for distance in range(1, len(rows) + 1):
        if test(frame := rows[(cursor + step * distance) % len(rows)]):
            return frame
        if not distance % 64 and monotonic() > end:
            await give_way()
            end = monotonic() + SLICE
    return None
