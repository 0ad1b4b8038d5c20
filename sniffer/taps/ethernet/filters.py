"""Capture filters for the raw socket: all of them through libpcap, and the usual ones without it."""

import ctypes
import ipaddress
import re
import struct
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from sniffer.taps.ethernet.troubles import bad_filter

LIBPCAP_NAMES = ("libpcap.so.1", "libpcap.so.0.8", "libpcap.so")
DLT_EN10MB, DLT_RAW = 1, 12
MAX_WORDS = 400

ETHERTYPES = {"ip": 0x0800, "ip6": 0x86DD, "arp": 0x0806}
TRANSPORTS = {"icmp": 1, "tcp": 6, "udp": 17}
SUBSET = "without libpcap or Wireshark a filter is made of tcp, udp, icmp, ip, ip6, arp, [src|dst] host, net, port, "
SUBSET += "portrange, and, or, not and brackets"


class _Program(ctypes.Structure):
    _fields_ = (("length", ctypes.c_uint), ("instructions", ctypes.c_void_p))


def compile_with_libpcap(text: str, ethernet: bool) -> bytes | None:
    """Return the BPF program for Ethernet frames or bare IP packets, or None where libpcap is not installed."""
    for name in LIBPCAP_NAMES:
        try:
            pcap = ctypes.CDLL(name)
            break
        except OSError:
            continue
    else:
        return None
    pcap.pcap_open_dead.restype, pcap.pcap_geterr.restype = ctypes.c_void_p, ctypes.c_char_p
    handle = ctypes.c_void_p(pcap.pcap_open_dead(DLT_EN10MB if ethernet else DLT_RAW, 1 << 18))
    program = _Program()
    try:
        if pcap.pcap_compile(handle, ctypes.byref(program), text.encode(errors="replace"), 1, ctypes.c_uint(-1)):
            raise bad_filter(text, pcap.pcap_geterr(handle).decode(errors="replace"))
        return ctypes.string_at(program.instructions, program.length * 8)
    finally:
        pcap.pcap_freecode(ctypes.byref(program))
        pcap.pcap_close(handle)


class _Headers(NamedTuple):
    ethertype: int
    transport: int | None = None
    hosts: tuple[bytes, ...] = ()  # source, destination
    ports: tuple[int, ...] = ()


_Test = Callable[[_Headers], bool]


def _headers(ethertype: int, data: bytes) -> _Headers:
    if ethertype == ETHERTYPES["ip"] and len(data) >= 20:
        later_fragment = int.from_bytes(data[6:8]) & 0x1FFF
        transport, hosts, rest = data[9], (data[12:16], data[16:20]), data[(data[0] & 15) * 4 :]
        rest = b"" if later_fragment else rest
    elif ethertype == ETHERTYPES["ip6"] and len(data) >= 40:
        transport, hosts, rest = data[6], (data[8:24], data[24:40]), data[40:]
    elif ethertype == ETHERTYPES["arp"] and len(data) >= 28:
        return _Headers(ethertype, hosts=(data[14:18], data[24:28]))
    else:
        return _Headers(ethertype)
    has_ports = transport in (TRANSPORTS["tcp"], TRANSPORTS["udp"]) and len(rest) >= 4
    return _Headers(ethertype, transport, hosts, struct.unpack_from(">HH", rest) if has_ports else ())


def plain_filter(text: str) -> Callable[[int, bytes], bool]:
    """Return a test of a packet's ethertype and payload."""
    words = deque(re.findall(r"&&|\|\||[()!]|[^\s()!&|]+|\S", text))
    if len(words) > MAX_WORDS:
        raise bad_filter(text[:40] + "...", f"it has more than {MAX_WORDS} words")
    try:
        test = _expression(words)
        if words:
            raise ValueError
    except (IndexError, ValueError):
        raise bad_filter(text, SUBSET) from None
    return lambda ethertype, data: test(_headers(ethertype, data))


def _expression(words: deque[str]) -> _Test:
    """As in libpcap, `and` and `or` bind equally, from the left."""
    test = _term(words)
    while words and words[0] in ("and", "&&", "or", "||"):
        test = _join(all if words.popleft() in ("and", "&&") else any, test, _term(words))
    return test


def _join(rule: Callable[[list[bool]], bool], *tests: _Test) -> _Test:
    return lambda headers: rule([test(headers) for test in tests])


def _term(words: deque[str]) -> _Test:
    word = words.popleft()
    if word in ("not", "!"):
        inner = _term(words)
        return lambda headers: not inner(headers)
    if word == "(":
        inner = _expression(words)
        if words.popleft() != ")":
            raise ValueError
        return inner
    if word in ETHERTYPES or word in TRANSPORTS:

        def protocol(headers: _Headers) -> bool:
            return headers.ethertype == ETHERTYPES.get(word) or headers.transport == TRANSPORTS.get(word, -1)

        qualifies = words and words[0] in ("src", "dst", "host", "net", "port", "portrange")
        return _join(all, protocol, _term(words)) if qualifies else protocol
    ends = {"src": slice(0, 1), "dst": slice(1, 2)}.get(word, slice(0, 2))
    if word in ("src", "dst"):
        word = words.popleft() if words[0].isalpha() else "host"
    if word in ("host", "net"):
        value = words.popleft()
        network = ipaddress.ip_network(value)
        return lambda headers: any(ipaddress.ip_address(host) in network for host in headers.hosts[ends])
    if word in ("port", "portrange"):
        low, high = map(int, words.popleft().split("-") if word == "portrange" else [words.popleft()] * 2)
        if not 0 <= low <= high <= 0xFFFF:
            raise ValueError
        return lambda headers: any(low <= port <= high for port in headers.ports[ends])
    raise ValueError
