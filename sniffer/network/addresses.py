"""Keys of IP conversations, their ends in words, and which end is likely the client.

A key is the bytes of source address, target address, source port and target port, as they lie in a plain IPv4 packet.
"""

from functools import lru_cache

from sniffer.network.streams import Endpoint

# Modbus/TCP, the ports that MELSEC CPUs and GOTs listen on by default, and CC-Link IE Field Basic.
SERVER_PORTS = frozenset({502, *range(5000, 5022), *range(5560, 5563), 61450, 61451})
FIRST_REGISTERED_PORT, FIRST_EPHEMERAL_PORT = 1024, 32768


@lru_cache(maxsize=4096)
def address(raw: bytes) -> str:
    if len(raw) == 4:
        return ".".join(map(str, raw))
    from ipaddress import IPv6Address

    return str(IPv6Address(raw))


def hosts(addresses: bytes) -> tuple[Endpoint, Endpoint]:
    """Name the source and target addresses of an IP header."""
    half = len(addresses) // 2
    return Endpoint(address(addresses[:half])), Endpoint(address(addresses[half:]))


def ends(key: bytes) -> tuple[Endpoint, Endpoint]:
    half = len(key) // 2 - 2
    return (
        Endpoint(address(key[:half]), key[-4] << 8 | key[-3]),
        Endpoint(address(key[half:-4]), key[-2] << 8 | key[-1]),
    )


def reverse(key: bytes) -> bytes:
    half = len(key) // 2 - 2
    return key[half:-4] + key[:half] + key[-2:] + key[-4:-2]


def from_client(source: Endpoint, target: Endpoint) -> bool:
    """Guess whether the first packet seen came from the client. Where the ports do not tell, it did."""
    return _clientness(source.port or 0) >= _clientness(target.port or 0)


def _clientness(port: int) -> int:
    if port < FIRST_REGISTERED_PORT:
        return 0 if port in SERVER_PORTS else 1
    if port in SERVER_PORTS:
        return 2
    return 3 if port < FIRST_EPHEMERAL_PORT else 4
