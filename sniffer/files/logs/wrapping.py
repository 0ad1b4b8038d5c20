"""Whether a line without a mark is the rest of the line above it."""

import re
from typing import NamedTuple

from sniffer.files.logs.remarks import is_frame

SHORT_ROW, FULL_ROW = 4, 16  # bytes
TEXT_FRAME = re.compile(rb"[\x02\x05\x06\x15\x1b:][ -~\x1b]*(?:\x03[0-9A-F]{2}|(?:\x03[0-9A-F]{0,2})?\r\n)")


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
    is_whole = above is first and _is_whole(first.data)
    starts_alike = row.data[:2] == first.data[:2]  # as an answer and its request do
    if is_set_in(row, first, above):
        return not (is_whole and starts_alike)
    # A line is broken where it is full, so its rest is no longer.
    if row.data in (b"\x06", b"\x15") and first.data[0] in b"\x02\x05":  # ACK or NAK to a request
        return False
    if is_whole or not first.direction or len(row.text.rstrip()) > len(first.text.rstrip()) + 2:
        return False
    if marks_both_ways and len(above.data) >= FULL_ROW:
        return True
    return not starts_alike and len(above.data) >= SHORT_ROW and (marks_both_ways or len(above.data) % FULL_ROW == 0)


def _is_whole(data: bytes) -> bool:
    """Whether bytes end as a frame does: in its CRC, in ETX and a sum or CR LF, or where its length field says."""
    is_3e = data[:2] in (b"\x50\0", b"\xd0\0") and int.from_bytes(data[7:9], "little") == len(data) - 9
    is_modbus_tcp = data[2:4] == b"\0\0" and int.from_bytes(data[4:6], "big") == len(data) - 6 > 1
    return is_frame(data.hex()) or bool(TEXT_FRAME.fullmatch(data)) or is_3e or is_modbus_tcp


def is_set_in(row: Row, first: Row, above: Row) -> bool:
    """Tell whether the layout itself says that the read goes on."""
    return row.indent > first.indent or above.text.rstrip().endswith((",", "\\"))
