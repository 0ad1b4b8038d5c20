"""Long work runs in the event loop, in slices. A thread would fight the screen for the interpreter and lose it keys."""

import asyncio
from time import thread_time

SLICE = 0.02  # seconds of work at a time
PAUSE, MAX_PAUSES = 0.001, 60


async def give_way() -> None:
    """Wait until the screen has nothing left to do: one key press is many turns of the loop."""
    for _ in range(MAX_PAUSES):
        before = thread_time()
        await asyncio.sleep(PAUSE)
        if thread_time() - before < PAUSE / 2:
            return
