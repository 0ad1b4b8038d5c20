"""The bytes of a file or a pipe, in pieces as they arrive, so that a live feed never waits for a buffer to fill."""

import zlib
from collections.abc import Iterator
from typing import IO

from sniffer.errors import MelsharkError
from sniffer.files.source import Source

CHUNK_SIZE = 1 << 16
GZIP_MAGIC = b"\x1f\x8b\x08"
CUT_SHORT = "the file is cut short; what comes before the cut was read"


class Chunks:
    """An iterator of pieces whose beginning can be looked at first."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.head = b""
        self._pieces = pieces

    def extend(self) -> bool:
        """Wait for one more piece and add it to `head`. Return False at the end of the input."""
        piece = next(self._pieces, b"")
        self.head += piece
        return bool(piece)

    def peek(self, size: int) -> bytes:
        """Return the first `size` bytes, or all there are."""
        if len(self.head) < size:
            self.head = self.read(size)
        return self.head[:size]

    def read(self, least: int = 1) -> bytes:
        """Take whole pieces until they hold `least` bytes, or the input ends. They are joined once, however many."""
        pieces, size, self.head = [self.head], len(self.head), b""
        while size < least and (piece := next(self._pieces, b"")):
            pieces.append(piece)
            size += len(piece)
        return b"".join(filter(None, pieces))

    def starts_with(self, *magics: bytes) -> bool:
        """Tell whether the input starts with one of these, waiting no longer than it takes to know."""
        while any(len(magic) > len(self.head) and magic.startswith(self.head) for magic in magics) and self.extend():
            pass
        return self.head.startswith(magics)

    def __iter__(self) -> Iterator[bytes]:
        head, self.head = self.head, b""
        if head:
            yield head
        yield from self._pieces


def read_pieces(stream: IO[bytes], name: str) -> Iterator[bytes]:
    read = getattr(stream, "read1", stream.read)
    try:
        while not stream.closed and (piece := read(CHUNK_SIZE)):
            yield piece
    except OSError as error:
        raise MelsharkError(f"cannot read {name}: {error.strerror or error}; check the drive or the sender") from None


def gunzip(chunks: Chunks, source: Source) -> Iterator[bytes]:
    """Unpack as far as the data goes. The gzip module would wait for full buffers, and lose the last one at a cut."""
    unpacker = zlib.decompressobj(wbits=31)
    for packed in chunks:
        while True:
            if unpacker.eof:  # gzip files can be joined end to end, and padded with zeros
                if not (packed := packed.lstrip(b"\0")):
                    break
                unpacker = zlib.decompressobj(wbits=31)
            before = unpacker.copy()
            try:
                piece = unpacker.decompress(packed, CHUNK_SIZE)
            except zlib.error:
                yield from _salvage(before, packed)
                source.warn_once("the gzip data is damaged; the last packets before the damage may be wrong")
                return
            packed = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
            if piece:
                yield piece
            elif not packed:
                break
    if not unpacker.eof:
        source.warn_once(CUT_SHORT)


def _salvage(unpacker: "zlib._Decompress", packed: bytes) -> Iterator[bytes]:
    """Unpack byte by byte up to the damage, since zlib returns nothing from a call that fails."""
    good = bytearray()
    try:
        for at in range(len(packed)):
            good += unpacker.decompress(packed[at : at + 1])
    except zlib.error:
        pass
    if good:
        yield bytes(good)
