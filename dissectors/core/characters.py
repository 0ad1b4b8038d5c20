"""The ASCII control characters, and bytes as text that is safe to print."""

STX, ETX, EOT, ENQ, ACK, LF, CL, CR, DLE, XON, XOFF, NAK, ESC = (
    bytes([code]) for code in (2, 3, 4, 5, 6, 10, 12, 13, 16, 17, 19, 21, 27)
)

SEVEN_BITS = bytes(range(128)) * 2  # a table for translate, that clears parity bits

# Mitsubishi calls 0Ch CL, for clear.
_NAMES = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT CL CR SO SI DLE XON DC2 XOFF DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"  # noqa: E501
CONTROL_NAMES = dict(enumerate(_NAMES.split())) | {0x7F: "DEL"}

_SPELLING = [
    f"<{CONTROL_NAMES[code]}>" if code in CONTROL_NAMES else chr(code) if code < 0x7F else f"<{code:02X}>"
    for code in range(256)
]


def spell(data: bytes, limit: int | None = None) -> str:
    """Write bytes as `<STX>0010<ETX>`, in printable ASCII alone."""
    text = "".join([_SPELLING[code] for code in data[:limit]])
    return text if limit is None or len(data) <= limit else text + "..."


def hexed(data: bytes, limit: int | None = None) -> str:
    """Write bytes as `02 30 31`."""
    text = data[:limit].hex(" ").upper()
    return text if limit is None or len(data) <= limit else text + " ..."


def glimpse(data: bytes, limit: int = 16) -> str:
    """Show bytes of unknown nature: as text where they mostly are text, else as hex."""
    head = data[: 3 * limit]
    readable = sum(0x20 <= code < 0x7F for code in head)
    return spell(data, 3 * limit) if head.isascii() and 2 * readable > len(head) else hexed(data, limit)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)
