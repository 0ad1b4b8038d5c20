"""Take out the status bytes that FTDI and CP210x chips put among the bytes that they receive."""

from collections.abc import Iterator

# Both chips report a UART's line status register.
ERRORS = ((0x02, "overrun"), (0x04, "parity error"), (0x08, "framing error"), (0x10, "break"))
FULL_SPEED, HIGH_SPEED = 64, 512  # the size of a USB packet
FTDI_HIGH_SPEED, FTDI_IDLE = 0x02, 0x60
CP210X_EVENT_SIZES = {1: 4, 2: 3, 3: 3}  # line status and a data byte, line status, modem status

Read = tuple[int, bytes]  # a line status and the data that it is about


def errors(status: int) -> str:
    return ", ".join(name for bit, name in ERRORS if status & bit)


def may_be_ftdi(data: bytes) -> bool:
    return len(data) >= 2 and data[0] & 0x0F in (1, 2)


def looks_like_ftdi(data: bytes) -> bool:
    """Whether a transfer that may be an FTDI's starts with a usual status, and so with no Modbus or text."""
    flagged = data[1] & 0xE1 == FTDI_IDLE and (len(data) == 2 or data[0] <= FTDI_HIGH_SPEED)
    return data[1] in (FTDI_IDLE, 0) or flagged


def ftdi(data: bytes, size: int) -> Iterator[Read]:
    """Split a transfer into USB packets of `size` (0 if unknown), which each start with two status bytes."""
    if not size:
        heads = [data[at : at + 2] for at in range(FULL_SPEED, len(data) - 1, FULL_SPEED)]
        fast = data and data[0] & FTDI_HIGH_SPEED
        small = all(head == data[:2] if fast else may_be_ftdi(head) for head in heads)
        size = FULL_SPEED if small else HIGH_SPEED
    for at in range(0, len(data) - 1, size):
        yield data[at + 1], data[at + 2 : at + size]


def cp210x(data: bytes, escape: int) -> tuple[list[Read], bytes]:
    """Split data at its escaped events. Also return the start of an event that the next transfer will finish."""
    reads, at = [], 0
    while (mark := data.find(escape, at)) >= 0:
        reads.append((0, data[at:mark]))
        code = data[mark + 1] if mark + 1 < len(data) else 0
        at = mark + CP210X_EVENT_SIZES.get(code, 2)
        if at > len(data):
            return reads, data[mark:]
        if code == 0:
            reads.append((0, bytes([escape])))
        elif code in (1, 2):
            reads.append((data[mark + 2], data[mark + 3 : at]))
    return [*reads, (0, data[at:])], b""
