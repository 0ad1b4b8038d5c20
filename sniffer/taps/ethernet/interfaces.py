"""Which network interfaces there are, and the best way to capture on one here."""

import re
import socket
import subprocess
import sys

from sniffer.errors import MelsharkError
from sniffer.files.programs import find_program
from sniffer.taps.tap import Tap


def network_interfaces() -> list[tuple[str, str]]:
    """Return the name and description of each interface that can be captured."""
    if dumpcap := find_program("dumpcap"):
        try:
            listing = subprocess.run([dumpcap, "-D"], capture_output=True, timeout=20, stdin=subprocess.DEVNULL).stdout
        except (OSError, subprocess.TimeoutExpired):
            listing = b""
        if found := re.findall(r"(?m)^\d+\. (\S+)(?: \((.*)\))?\s*$", listing.decode(errors="replace")):
            return found
    if sys.platform == "linux":
        return [*((name, "") for _, name in socket.if_nameindex()), ("any", "all interfaces")]
    return []


def open_interface(name: str, capture_filter: str = "") -> Tap:
    if dumpcap := find_program("dumpcap"):
        from sniffer.taps.ethernet.dumpcap import Dumpcap

        return Dumpcap(dumpcap, name, capture_filter)
    if sys.platform == "linux":
        from sniffer.taps.ethernet.rawsocket import RawSocket

        return RawSocket(name, capture_filter)
    driver = "Npcap" if sys.platform == "win32" else "ChmodBPF"
    raise MelsharkError(f"Capturing on an interface needs dumpcap. Install Wireshark with {driver}, or use --proxy.")
