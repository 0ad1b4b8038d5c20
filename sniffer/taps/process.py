"""Runs a tap in a process of its own.

A thread of a busy Python program waits 5 ms for the interpreter after every system call. That would spoil the
times of serial reads, slow a bridged link and limit the file to 200 packets a second. So the taps and the recording
do not share an interpreter with decoding or the viewer.

The two processes exchange pickles over the child's standard input and output. When its input ends, because the
parent stopped it or was killed, the child closes the tap and exits.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from sniffer.errors import MelsharkError
from sniffer.packets import Interface, Packet
from sniffer.taps.backlog import Backlog
from sniffer.taps.tap import POLL, TICK, Put, Tap, drive, spawn

PATIENCE = 10  # seconds that a stopped child gets to finish
PIPE_BUFFER = 1 << 16


class TapProcess(Tap):
    """Opens `opener(*args)` in a child process and stands in for it."""

    def __init__(self, opener: Callable[..., Tap], *args: object) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=PIPE_BUFFER,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        assert self._child.stdin and self._child.stdout
        self._orders, self._reports = self._child.stdin, self._child.stdout
        self._interfaces: dict[tuple[int, str, str], Interface] = {}
        try:
            _send(self._orders, (opener, args))
            answer = self._receive()
            if isinstance(answer, MelsharkError):
                raise answer
        except BaseException:
            self.close()
            raise
        self.name, self._paths = answer

    def paths(self) -> list[Path]:
        return list(self._paths)

    def run(self, put: Put, stopping: threading.Event) -> None:
        spawn(self._pass_on, stopping)
        while (batch := self._receive()) is not None:
            items, paths = batch
            self._paths = paths or self._paths
            for item in items:
                if isinstance(item, Packet):  # each batch brings its own copies of the interfaces
                    copy = item.interface
                    item.interface = self._interfaces.setdefault((copy.link_type, copy.name, copy.description), copy)
                    item.interface.dropped = copy.dropped
                put(item)

    def close(self) -> None:
        self._end_child()
        self._reports.close()

    def _pass_on(self, stopping: threading.Event) -> None:
        while self._child.poll() is None:
            if stopping.wait(POLL):
                self._end_child()

    def _end_child(self) -> None:
        with contextlib.suppress(OSError):
            self._orders.close()
        try:
            self._child.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()

    def _receive(self) -> Any:
        try:
            return pickle.load(self._reports)
        except (EOFError, pickle.UnpicklingError):
            status = self._child.wait()
            raise MelsharkError(f"The capturing process ended with status {status}. Start the capture again.") from None


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """Be the child: send the tap's name and files or its error, then batches of items, then None."""
    for name in "SIGINT", "SIGTERM", "SIGHUP":  # these reach the whole group; the parent decides what follows
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: None)
    reports, sys.stdout = sys.stdout.buffer, sys.stderr
    opener, args = pickle.load(sys.stdin.buffer)
    try:
        tap = opener(*args)
    except Exception as error:
        _send(reports, error if isinstance(error, MelsharkError) else MelsharkError(f"Cannot capture: {error!r}"))
        return
    stopping = threading.Event()
    outbox = Backlog("melshark was held up and has skipped COUNT packets. A recording made with -w has them all.")
    runner = spawn(drive, tap, outbox.put, stopping)

    def await_end_of_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        stopping.set()

    spawn(await_end_of_input)
    try:
        paths = tap.paths()
        _send(reports, (tap.name, paths))
        running = True
        while running:
            time.sleep(TICK)
            running = runner.is_alive()
            if items := outbox.take():
                known, paths = paths, tap.paths()
                _send(reports, (items, paths if paths != known else None))
        _send(reports, None)
    finally:
        stopping.set()
        runner.join(PATIENCE)


if __name__ == "__main__":
    _serve()
