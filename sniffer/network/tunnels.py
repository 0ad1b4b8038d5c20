"""The wrappers in which a remote mirror port sends its copies: GRE with ERSPAN, VXLAN and TZSP.

Each function returns the EtherType of what is inside, and its bytes; or None if the data is no such wrapper.
"""

from collections.abc import Callable

Inner = tuple[int, bytes]
Unwrap = Callable[[bytes], Inner | None]

IPV4, IPV6, ETHERNET = 0x0800, 0x86DD, 0x6558  # the last is "transparent Ethernet bridging"
ERSPAN, ERSPAN_3 = 0x88BE, 0x22EB
HAS_CHECKSUM, HAS_KEY, HAS_SEQUENCE = 0x80, 0x20, 0x10  # each adds four bytes to GRE's header
TZSP_ETHERNET = (b"\x01\x00\x00\x01", b"\x01\x01\x00\x01")  # version 1, received or sent, Ethernet
TZSP_PADDING, TZSP_END = 0, 1


def gre(data: bytes) -> Inner | None:
    if len(data) < 4 or data[1] & 7:  # version 1 is PPTP
        return None
    flags, kind = data[0], int.from_bytes(data[2:4])
    data = data[4 + 4 * (flags & (HAS_CHECKSUM | HAS_KEY | HAS_SEQUENCE)).bit_count() :]
    if kind == ERSPAN:  # type I has neither a sequence number nor a header
        return ETHERNET, data[8:] if flags & HAS_SEQUENCE else data
    if kind == ERSPAN_3 and len(data) >= 12:
        is_ip, has_subheader = data[10] >> 2 & 0x1F == 2, data[11] & 1
        return IPV4 if is_ip else ETHERNET, data[20 if has_subheader else 12 :]
    return (kind, data) if kind in (IPV4, IPV6, ETHERNET) else None


def _vxlan(data: bytes) -> Inner | None:
    return (ETHERNET, data[8:]) if len(data) >= 22 and data[:4] == b"\x08\0\0\0" and not data[7] else None


def _tzsp(data: bytes) -> Inner | None:
    at = 4 if data.startswith(TZSP_ETHERNET) else len(data)
    while at + 1 < len(data):
        if data[at] == TZSP_END:
            return ETHERNET, data[at + 1 :]
        at += 1 if data[at] == TZSP_PADDING else 2 + data[at + 1]
    return None


BY_PROTOCOL: dict[int, Unwrap] = {
    4: lambda data: (IPV4, data),
    41: lambda data: (IPV6, data),
    47: gre,
}
BY_UDP_PORT: dict[bytes, Unwrap] = {(4789).to_bytes(2): _vxlan, (37008).to_bytes(2): _tzsp}
