"""What each operating system tells about a serial port beyond its bytes."""

import os
import struct
import sys
from collections import Counter
from pathlib import Path

import serial

from sniffer.packets import LineEvent

USUAL_DELAY = 0.020  # seconds for which an adapter may keep a byte: FTDI's 16 ms, and the system's share
SHORT_DELAY = 0.004  # the same with a latency timer of 1 ms


def is_pty(name: str) -> bool:
    path = os.path.realpath(name)
    return path.startswith("/dev/pts/") or (sys.platform == "darwin" and path.startswith("/dev/ttys"))


def hasten(port: serial.Serial) -> float:
    """Ask the driver to deliver bytes at once and to hold many. Return how late a byte may still be."""
    try:
        if sys.platform == "win32":
            port.set_buffer_size(rx_size=1 << 20, tx_size=1 << 12)
        elif sys.platform == "linux":
            port.set_low_latency_mode(True)
            name = os.path.basename(os.path.realpath(port.port or ""))
            if int(Path("/sys/class/tty", name, "device/latency_timer").read_text()) <= 1:
                return SHORT_DELAY
    except (AttributeError, OSError, ValueError):  # a URL, a pty, or a driver without the mode
        pass
    return USUAL_DELAY


class ErrorCounter:
    """The parity, framing and overrun errors and the breaks since the port was opened."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._flagged: Counter[LineEvent] = Counter()
        start = self._totals()
        self.available = start is not None
        self._before = start or Counter()

    def take(self) -> Counter[LineEvent]:
        """Return the errors since the last call."""
        totals = self._totals() if self.available else None
        if totals is None:
            return Counter()
        news, self._before = totals - self._before, totals
        return news

    def look(self) -> None:
        """On Windows, note the driver's error flags, which pyserial clears with every read."""
        if sys.platform == "win32" and hasattr(self._port, "_port_handle"):
            import ctypes

            from serial import win32

            flags = ctypes.c_ulong()
            win32.ClearCommError(self._port._port_handle, ctypes.byref(flags), None)
            masks = {
                LineEvent.OVERRUN: 0x03,
                LineEvent.PARITY_ERROR: 0x04,
                LineEvent.FRAMING_ERROR: 0x08,
                LineEvent.BREAK: 0x10,
            }
            self._flagged.update(event for event, mask in masks.items() if flags.value & mask)

    def _totals(self) -> Counter[LineEvent] | None:
        if sys.platform == "linux":
            import fcntl
            import termios

            layout = struct.Struct("24x5i36x")  # serial_icounter_struct
            try:
                counts = fcntl.ioctl(self._port.fileno(), termios.TIOCGICOUNT, bytes(layout.size))
            except (OSError, ValueError):
                return None
            framing, overrun, parity, breaks, buffer_overrun = layout.unpack(counts)
            return Counter(
                {
                    LineEvent.FRAMING_ERROR: framing,
                    LineEvent.OVERRUN: overrun + buffer_overrun,
                    LineEvent.PARITY_ERROR: parity,
                    LineEvent.BREAK: breaks,
                }
            )
        return self._flagged.copy() if hasattr(self._port, "_port_handle") else None
