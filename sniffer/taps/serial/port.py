"""One serial port, opened through pyserial."""

import contextlib
import errno
import os
import select
import threading
from collections import Counter
from typing import Any

import serial

from sniffer.errors import MelsharkError
from sniffer.packets import LineEvent
from sniffer.taps.serial import uart
from sniffer.taps.serial.discovery import adapter_identities, serial_ports
from sniffer.taps.serial.settings import Settings
from sniffer.taps.tap import POLL, for_this_system

MAX_READ = 1 << 15


class Port:
    """Reading and writing raise OSError once the port has gone."""

    def __init__(self, name: str, settings: Settings, passive: bool = True) -> None:
        self.name = name
        self.settings = settings
        self.is_pty = uart.is_pty(name)
        self._passive = passive
        self._lock = threading.Lock()  # a bridge writes in one thread, and closes and reopens in another
        try:
            self._open(name)
        except Exception as error:  # pyserial lets ValueError, termios.error and more through
            raise MelsharkError(_explain(name, settings, error)) from None
        self._identity = adapter_identities().get(name)

    def _open(self, name: str) -> None:
        port = serial.serial_for_url(name, do_not_open=True, timeout=POLL, exclusive=True)
        port.apply_settings(self._for_pyserial())
        if self._passive:  # RTS switches on the transmitter of many RS-485 converters
            port.rts = port.dtr = False
        is_socket = name.lower().startswith("socket://")
        if is_socket:  # opening would throw away what the server sends first
            port.reset_input_buffer = lambda: None  # type: ignore[method-assign]
        port.open()
        self.delay = uart.hasten(port)
        self._errors = uart.ErrorCounter(port)
        self.counts_errors = self._errors.available
        # Where there is a descriptor, one system call moves all that has arrived.
        plain = os.name == "posix" and (type(port) is serial.Serial or is_socket)
        self._fd = port.fileno() if plain else None
        self._serial = port

    def _for_pyserial(self) -> dict[str, Any]:
        # A pty carries 8 bits whatever it is told, and the C library may refuse to tell it anything else.
        line = self.settings._replace(framing="8N1") if self.is_pty else self.settings
        return {"baudrate": line.baud, "bytesize": line.data_bits, "parity": line.parity, "stopbits": line.stop_bits}

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        try:
            self._serial.apply_settings(self._for_pyserial())
        except Exception as error:
            raise OSError(f"{self.name} does not accept {settings}") from error

    def read(self) -> bytes:
        """Return what has arrived, after a short wait for it."""
        if self._fd is not None:
            return read_descriptor(self._fd)
        data = self._serial.read(1)
        self._errors.look()
        while data and len(data) < MAX_READ and (waiting := self._serial.in_waiting):
            data += self._serial.read(waiting)
        return data

    def write(self, data: bytes) -> int:
        """Send what the port takes within a short wait, and return how much that was."""
        with self._lock:
            if not self._serial.is_open:
                raise OSError("the port is closed")
            if self._fd is not None:
                return write_descriptor(self._fd, data)
            return self._serial.write(data) or 0

    def errors(self) -> Counter[LineEvent]:
        """Return the line errors since the last call."""
        return self._errors.take()

    def reopen(self) -> bool:
        """Try to open the same adapter again, under whatever name it has now."""
        names = [self.name]
        if self._identity:
            found = [name for name, identity in adapter_identities().items() if identity == self._identity]
            names = [self.name] if self.name in found else found
        elif self.is_pty and not os.path.islink(self.name):
            return False  # its number goes to the next terminal that anyone opens
        for name in names:
            with self._lock, contextlib.suppress(Exception):
                self._open(name)
                return True
        return False

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._serial.close()


def read_descriptor(fd: int) -> bytes:
    if not select.select([fd], [], [], POLL)[0]:
        return b""
    try:
        data = os.read(fd, MAX_READ)
    except BlockingIOError:
        return b""
    if not data:
        raise OSError("the port has gone")
    return data


def write_descriptor(fd: int, data: bytes) -> int:
    try:
        return os.write(fd, data)
    except BlockingIOError:
        select.select([], [fd], [], POLL)
        return 0


def _explain(name: str, settings: Settings, error: Exception) -> str:
    text, number = str(error), getattr(error, "errno", None)  # on Windows pyserial gives only the text
    if "://" in name:
        reason = error.__context__ if isinstance(error.__context__, OSError) else text
        return (
            f"Cannot open {name}: {reason}. Check that the device server is on and has no other client, "
            "and that the address reads like socket://HOST:PORT or rfc2217://HOST:PORT."
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        present = ", ".join(port for port, _ in serial_ports()[:8]) or "none"
        hint = for_this_system(
            linux="`dmesg` shows the name it gets",
            windows="Device Manager shows its COM number, or that it lacks a driver",
            macos="its name starts with /dev/cu.",
        )
        return f"There is no serial port {name} (`melshark ports` finds {present}). Plug the adapter in; {hint}."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{name} is in use by another program. Close that program, or put melshark in between with --bridge."
    if number in (errno.EACCES, errno.EPERM):
        cure = for_this_system(
            linux="Join its group (`sudo usermod -aG dialout $USER`; uucp on Arch) and log in again",
            windows="Run melshark as an administrator",
            macos="Use its /dev/cu. name, or run melshark with sudo",
        )
        return f"You have no permission to open {name}. {cure}."
    if number == errno.EISDIR or "Could not configure port" in text:
        return f"{name} is not a serial port. `melshark ports` lists them; `melshark decode` reads files."
    return f"Cannot open {name} at {settings}: {text}. Check that the adapter supports this --baud and --framing."
