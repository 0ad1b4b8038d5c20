"""Output files: never overwritten by accident, and valid whenever the capture ends."""

import io
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from sniffer.errors import MelsharkError
from sniffer.files.writer import NO_OPTIONS, PcapngWriter, write_error
from sniffer.packets import Packet

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Output(io.FileIO):
    """A file whose every failure is a message for the user."""

    def __init__(self, path: str | Path, overwrite: bool) -> None:
        try:
            special = os.path.exists(path) and not os.path.isfile(path)  # a pipe or a device has nothing to lose
            super().__init__(path, "w" if overwrite or special else "x")
        except FileExistsError:
            raise MelsharkError(f"{path} exists; choose another name, or add --force to overwrite it") from None
        except OSError as error:
            raise write_error(path, error) from None

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_error(self.name, error) from None


class _WholeWrites(_Output):
    """A file without a buffer, where a write that does not fit is taken back."""

    size = 0

    def write(self, data: "ReadableBuffer", /) -> int:
        rest = whole = memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except MelsharkError:
            with suppress(OSError):
                self.truncate(self.size)
                self.seek(self.size)
            raise
        self.size += len(whole)
        return len(whole)


def create(path: str | Path, overwrite: bool = False) -> BinaryIO:
    """Open a new, buffered output file. Opening, writing and closing raise MelsharkError when they fail."""
    return io.BufferedWriter(_Output(path, overwrite))


class Recorder:
    """Record a live capture. A packet is with the system when `write` returns, so killing the process loses none.

    With `rotate_kb`, files are named as tshark names them, and only the newest `keep_files` stay.
    """

    def __init__(
        self,
        path: str | Path,
        overwrite: bool = False,
        rotate_kb: int | None = None,
        keep_files: int | None = None,
        decode_as: Iterable[str] = (),
        options: Mapping[str, str] = NO_OPTIONS,
    ) -> None:
        if keep_files and not rotate_kb:
            raise MelsharkError("-b files:N needs a size at which to start the next file; add -b filesize:KB")
        self.paths: list[Path] = []  # the files that exist, oldest first
        self._path, self._overwrite = Path(path), overwrite
        self._rotate_kb, self._keep_files = rotate_kb, keep_files
        self._choice = list(decode_as), dict(options)
        self._count = 0
        self._failure: MelsharkError | None = None
        self._start_file()

    def write(self, packet: Packet) -> None:
        """Record a packet. After one failure every call fails, so that the file has no hidden hole."""
        if self._failure:
            raise MelsharkError(str(self._failure))
        try:
            if self._rotate_kb and self._file.size >= self._rotate_kb * 1000:
                self.close()
                self._start_file()
            self._writer.write(packet)
        except MelsharkError as error:
            self._failure = error
            raise

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                if not self._failure:
                    self._writer.write_drops()

    def _start_file(self) -> None:
        path = self._path
        if self._rotate_kb:
            self._count += 1
            path = path.parent / f"{path.stem}_{self._count:05}_{time.strftime('%Y%m%d%H%M%S')}{path.suffix}"
        self._file = _WholeWrites(path, self._overwrite)
        try:
            self._writer = PcapngWriter(self._file, *self._choice)
        except MelsharkError:
            self._file.close()
            raise
        self.paths.append(path)
        if self._keep_files and len(self.paths) > self._keep_files:
            with suppress(OSError):  # moved away, or open in a viewer on Windows: no reason to stop recording
                self.paths.pop(0).unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
