"""Several taps as one: on one time line, and recorded before anything is handed on."""

import contextlib
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from sniffer.errors import MelsharkError
from sniffer.files import Recorder
from sniffer.packets import Packet
from sniffer.taps.backlog import Backlog
from sniffer.taps.tap import TICK, Put, Tap, drive, spawn
from sniffer.taps.timeline import Timeline


class Combined(Tap):
    """Each tap runs in a thread of its own, and none waits for the disk."""

    def __init__(self, taps: Sequence[Tap], recorder: Recorder | None = None, duration: float | None = None) -> None:
        self.name = " and ".join(tap.name for tap in taps)
        self.can_wait = all(tap.can_wait for tap in taps)
        self._taps = taps
        self._recorder = recorder
        self._recording = recorder is not None
        self._duration = duration or float("inf")
        self._ending = threading.Event()

    def paths(self) -> list[Path]:
        return list(self._recorder.paths) if self._recorder else [path for tap in self._taps for path in tap.paths()]

    def progress(self) -> float | None:
        return self._taps[0].progress()

    def run(self, put: Put, stopping: threading.Event) -> None:
        deadline = time.monotonic() + self._duration
        timeline = Timeline(len(self._taps), hold=max(tap.lag for tap in self._taps) + TICK)
        inboxes = [
            Backlog(f"The disk fell behind: COUNT packets of {tap.name} are lost. Use a faster one.", tap.can_wait)
            for tap in self._taps
        ]
        runners = [spawn(drive, tap, inbox.put, self._ending) for tap, inbox in zip(self._taps, inboxes, strict=True)]
        running = True
        while running:
            time.sleep(TICK)
            if stopping.is_set() or time.monotonic() >= deadline:
                self._ending.set()
            running = any(runner.is_alive() for runner in runners)
            for number, inbox in enumerate(inboxes):
                for item in inbox.take():
                    if isinstance(item, Packet):
                        timeline.add(number, item)
                        continue
                    if isinstance(item, MelsharkError) and len(self._taps) > 1:
                        put(f"{item} The other taps go on.")
                    put(item)
            packets = timeline.release(everything=not running)
            self._record(packets, put, last=not running)
            for packet in packets:
                put(packet)

    def _record(self, packets: list[Packet], put: Put, last: bool) -> None:
        if not (self._recorder and self._recording):
            return
        try:
            for packet in packets:
                self._recorder.write(packet)
            if last:
                self._recorder.close()
        except (MelsharkError, OSError) as error:
            self._recording = False
            if any(tap.forwards for tap in self._taps) and not last:  # stopping would cut the machine's link
                put(f"Forwarding goes on, but nothing more is recorded: {error}")
            else:
                self._ending.set()
            put(error if isinstance(error, MelsharkError) else MelsharkError(f"The recording failed: {error}"))

    def close(self) -> None:
        self._ending.set()  # each tap is closed by its own thread
        if self._recorder:
            with contextlib.suppress(MelsharkError, OSError):  # `_record` has told of it
                self._recorder.close()
