"""Naming the foreign traffic that is found round a GOT. It is not decoded; Wireshark's layers show its inside."""

import re
from collections.abc import Sequence

from dissectors.stream.runs import Chunk
from sniffer.network import Stream

_BY_CONTENT = {
    "VNC": re.compile(rb"RFB \d{3}\.\d{3}\n"),
    "HTTP (as GOT Mobile uses)": re.compile(rb"(GET|POST|PUT|HEAD|OPTIONS) /\S* HTTP/1\.|HTTP/1\.\d \d{3}"),
    "TLS": re.compile(rb"\x16\x03[\x00-\x04]..[\x01\x02]", re.DOTALL),
}
_BY_PORT = {
    20: "FTP data", 21: "FTP", 25: "SMTP", 53: "DNS", 67: "DHCP", 80: "HTTP (as GOT Mobile uses)", 123: "SNTP",
    137: "NetBIOS", 138: "NetBIOS", 443: "TLS", 515: "Printer (LPD)", 1900: "SSDP", 3702: "WS-Discovery",
    5014: "GOT transparent mode", 5015: "GOT engineering software", 5020: "GOT Modbus/TCP master",
    5021: "GOT microcomputer connection", 5031: "GOT SLMP", 5353: "mDNS", 5355: "LLMNR", 5900: "VNC",
    9100: "Printer (raw)",
}  # fmt: skip


def service(stream: Stream, sample: Sequence[Chunk]) -> str:
    """What a stream seems to be: by its first bytes, or else by its port, which proves nothing."""
    if stream.transport not in ("tcp", "udp"):
        return ""
    for name, pattern in _BY_CONTENT.items():
        if any(pattern.match(chunk.data) for chunk in sample[:2] if stream.transport == "tcp"):
            return name
    ports = (stream.server.port, stream.client.port)
    return next((f"{_BY_PORT[port]} by its port" for port in ports if port in _BY_PORT), "")
