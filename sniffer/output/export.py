"""An export for Wireshark: pcapng of link type 252, one packet to a frame, so that it decodes serial Modbus."""

import struct
from typing import IO

from dissectors.core.checksums import CRC16
from dissectors.core.envelope import FROM_DEVICE
from dissectors.core.frame import Frame
from sniffer.files import PcapngWriter
from sniffer.packets import TO_DEVICE, Interface, Link, Packet

_DISSECTOR, _PORT_TYPE, _SOURCE_PORT, _TARGET_PORT = 12, 24, 25, 26
_UDP, _MODBUS_PORT, _HOST_PORT = 3, 502, 49152


class Exporter:
    """Each frame has melshark's summary as its packet comment."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._writer, self._interface = PcapngWriter(stream), Interface(Link.EXPORTED_PDU, "melshark export")

    def write(self, frame: Frame) -> None:
        if frame.bytes and frame.kind != "other":
            direction = FROM_DEVICE if frame.kind in ("response", "interrupt") else TO_DEVICE
            comments = (f"{frame.protocol or frame.kind}: {frame.summary}", *frame.comments)
            self._writer.write(
                Packet(self._interface, frame.nanoseconds, _pdu(frame, direction), 0, direction, comments)
            )


def _pdu(frame: Frame, direction: int) -> bytes:
    dissector, payload = _as_wireshark_knows_it(frame)
    ports = (_HOST_PORT, _MODBUS_PORT) if direction == TO_DEVICE else (_MODBUS_PORT, _HOST_PORT)
    tags: list[tuple[int, bytes | int]] = [
        (_DISSECTOR, dissector),
        (_PORT_TYPE, _UDP),
        *zip((_SOURCE_PORT, _TARGET_PORT), ports, strict=True),
    ]
    return b"".join(_tag(number, value) for number, value in tags) + bytes(4) + payload


def _as_wireshark_knows_it(frame: Frame) -> tuple[bytes, bytes]:
    """The name of a Wireshark dissector, and the bytes for it."""
    if frame.protocol == "modbus-rtu":
        return b"mbrtu", frame.data
    if frame.protocol == "modbus-tcp":
        return b"mbudp", frame.data
    if frame.protocol == "modbus-ascii" and frame.intact:
        try:  # Wireshark has no dissector for it, so the same message goes in RTU's envelope
            message = bytes.fromhex(frame.data[1:-4].decode())
        except ValueError:
            return b"data", frame.bytes
        return b"mbrtu", message + CRC16.compute(message)
    return b"data", frame.bytes


def _tag(number: int, value: bytes | int) -> bytes:
    data = value.to_bytes(4, "big") if isinstance(value, int) else value + bytes(4 - len(value) % 4)
    return struct.pack(">HH", number, len(data)) + data
