"""CAN frames in the SocketCAN layout."""

from typing import Literal

from sniffer.network.outlet import Outlet
from sniffer.network.streams import Endpoint, Event, Stream
from sniffer.packets import UNKNOWN

HEADER_SIZE, FD_FRAME_SIZE = 8, 72
ERROR = 0x20000000
ERRORS = {
    0x01: "a transmission timed out",
    0x04: "the controller has a problem",
    0x08: "a frame broke the protocol",
    0x10: "the transceiver has a problem",
    0x20: "no node acknowledged a frame",
    0x40: "the controller went bus-off",
    0x80: "a bus error",
    0x100: "the controller restarted",
}
KINDS = ((0x40000000, "CAN remote frame"), (0x80000000, "CAN extended frame"))
MAX_IDENTIFIER = 0x7FF


def receive(out: Outlet, frame: bytes, order: Literal["big", "little"] = "big", bus: str = "") -> None:
    """Put out a standard data frame as its identifier in two bytes and its data. DeviceNet uses no other kind."""
    name = out.packet.interface.name or "CAN"
    if len(frame) < HEADER_SIZE:
        out.foreign("CAN header cut short", Endpoint(name))
        return
    identifier, size = int.from_bytes(frame[:4], order), frame[4]
    if size & 0x80:
        note = "CAN XL frame"
    elif size > 8 or frame[5] & 0x04 or len(frame) == FD_FRAME_SIZE:
        note = "CAN FD frame"
    elif identifier > MAX_IDENTIFIER and not identifier & ERROR:
        note = next((kind for flag, kind in KINDS if identifier & flag), "damaged CAN frame")
    else:
        stream = out.stream(
            ("can", name, bus),
            lambda: Stream("can", Endpoint(name), Endpoint("bus"), datagrams=True, protocol="devicenet"),
        )
        data = frame[HEADER_SIZE : HEADER_SIZE + size]
        if identifier & ERROR:
            errors = ", ".join(words for bit, words in ERRORS.items() if identifier & bit)
            out.event(stream, UNKNOWN, Event.LINE_ERROR, errors or "a CAN error frame")
        else:
            out.data(stream, UNKNOWN, identifier.to_bytes(2, "big") + data, size - len(data))
        return
    out.foreign(note, Endpoint(name))
