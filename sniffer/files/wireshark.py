"""The door to Wireshark. Pyshark runs in a process of its own: it is slow and cannot share an event loop."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from sniffer.errors import MelsharkError
from sniffer.files.chunks import Chunks, read_pieces
from sniffer.files.pcapng import read_pcapng
from sniffer.files.programs import find_program
from sniffer.files.recorder import create
from sniffer.files.source import Source
from sniffer.files.writer import PcapngWriter
from sniffer.packets import Packet

TIMEOUT = 60  # seconds for one packet's layers; Wireshark's first start on Windows is slow
WORKER = "sniffer.files.wireshark_worker"


@dataclass(slots=True)
class Layer:
    """A protocol or one of its fields, as Wireshark shows it."""

    name: str  # its name in Wireshark's filters: "tcp.srcport"
    label: str  # "Source Port: 502"
    offset: int | None = None  # in the packet's data; None for what is worked out and not on the wire
    length: int = 0
    children: list["Layer"] = field(default_factory=list)


def layers(packet: Packet) -> list[Layer]:
    """Return Wireshark's tree for one packet, seen without its neighbours. This blocks for about a second."""
    tshark = _tshark("its layers cannot be shown")
    with _scratch_folder() as folder:
        path = Path(folder, "packet.pcapng")
        with create(path) as file:
            PcapngWriter(file).write(packet)
        with _start("layers", tshark, path, subprocess.PIPE) as worker:
            try:
                output, errors = worker.communicate(timeout=TIMEOUT)
            except subprocess.TimeoutExpired:
                worker.kill()
                raise MelsharkError(f"Wireshark gave no answer in {TIMEOUT} seconds; check that tshark runs") from None
    if worker.returncode:
        raise MelsharkError(f"Wireshark could not dissect the packet ({_reason(errors)}); check that tshark runs")
    tree: list[Layer] = json.loads(output, object_hook=_layer)
    return tree


def _layer(members: dict[str, Any]) -> Layer:
    return Layer(**members)


def read_foreign(chunks: Chunks, source: Source, kind: str) -> None:
    """Read a capture of another format, which the worker turns into pcapng as we go."""
    tshark = _tshark(f"{source.name}, a {kind} file, cannot be read")
    # Wireshark seeks in most of these formats, so what came through a pipe or from gzip has to become a file.
    path = Path(source.resources.enter_context(_scratch_folder()), "capture")
    with create(path) as file:
        file.writelines(chunks)
    errors = source.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 - the source closes it
    worker = source.resources.enter_context(_start("convert", tshark, path, errors))
    source.resources.callback(_stop, worker)
    assert worker.stdout

    def failure() -> str:
        failed = worker.wait()
        if not failed or errors.closed:
            return ""
        errors.seek(0)
        return _reason(errors.read()).replace(str(path), source.name)

    converted = Chunks(read_pieces(worker.stdout, source.name))
    if not converted.peek(1):
        raise MelsharkError(f"Wireshark cannot read {source.name} as {kind} ({failure()}); save it again as pcapng")
    read_pcapng(converted, source)
    size, done = path.stat().st_size, 0

    def packets(converted: Iterator[Packet]) -> Iterator[Packet]:
        nonlocal done
        for packet in converted:
            done += len(packet.data)
            yield packet
        done = size
        if reason := failure():
            source.warn_once(f"Wireshark stopped early ({reason}); what comes before was read")

    source.format = f"{kind}, read through Wireshark"
    source.packets, source.progress = packets(source.packets), lambda: min(done / size, 1.0)


def _tshark(consequence: str) -> str:
    if path := find_program("tshark"):
        return path
    raise MelsharkError(f"Wireshark is not installed, so {consequence}; install Wireshark with its tshark")


def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    try:
        return tempfile.TemporaryDirectory(prefix="melshark-", ignore_cleanup_errors=True)
    except OSError as error:
        raise MelsharkError(f"cannot make a temporary folder: {error.strerror}; free some space") from None


def _start(job: str, tshark: str, path: Path, errors: int | IO[bytes]) -> "subprocess.Popen[bytes]":
    # Started beside the package, so that it is found, and no module in the user's folder can take the place of one.
    return subprocess.Popen(
        [sys.executable, "-m", WORKER, job, str(Path(tshark).absolute()), str(path)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=errors,
        cwd=Path(__file__).parents[2],
    )


def _stop(worker: "subprocess.Popen[bytes]") -> None:
    """End a worker that is still converting. Its tshark ends at its next write."""
    with suppress(OSError):
        worker.kill()


def _reason(errors: bytes) -> str:
    lines = errors.decode(errors="replace").strip().splitlines()
    return lines[-1].strip("().") if lines else "it gave no reason"
