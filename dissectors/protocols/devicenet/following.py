"""What one CAN frame cannot tell: fragments put together, and the widths that a connection agreed."""

from dataclasses import replace
from typing import Any

from dissectors.core.body import RAW, Body
from dissectors.core.characters import hexed
from dissectors.core.devices import Reading, Span
from dissectors.core.frame import Frame
from dissectors.core.layout import Fields
from dissectors.core.lookup import body_fields
from dissectors.core.message import Flaw, Message
from dissectors.protocols.common import IB, QB
from dissectors.protocols.devicenet.explicit import FRAGMENTED, RESPONSE, WIDTHS, ExplicitBody
from dissectors.protocols.devicenet.identifier import split

FIRST, MIDDLE, LAST, ACKNOWLEDGE = range(4)
_ONLY = 0x3F  # the fragment byte of a message that has one fragment
_EXPLICIT, _POLL, _UNPOLLED, _NO_ACKS = 0x01, 0x02, 0x30, 0x40  # in the choice of an Allocate
_MAX_ASSEMBLED = 4096
_NEARBY = 4  # frames from one I/O fragment to the next


class DeviceNetBody(ExplicitBody):
    """The explicit body with 8-bit classes and instances, which also follows the bus as a whole."""

    devices = (IB, QB)

    def __init__(self) -> None:
        super().__init__()
        self.by_width: dict[int, Body] = {width: ExplicitBody(width) for width in WIDTHS if width} | {0: self}

    def unasked(self, shape: Any, this: Fields, text: str) -> Message:
        message = super().unasked(shape, this, text)
        message.readings = tuple(this.get("readings", ()))
        return message

    def follow(self, frame: Frame, memory: dict[Any, Any]) -> None:
        assert frame.shape
        purpose = frame.key[0] if frame.key else ""
        if frame.shape.name == "fragment":
            self._fragment(frame, memory)
        elif purpose == "explicit" and frame.kind == "request" and frame.shape.body is None:
            frame.message = self._body_for(frame, memory).request(frame.message.data)
        elif purpose in ("poll", "I/O"):
            if frame.kind == "request":
                _as_allocated(frame, memory.get(("choice", frame.station), _POLL))
            _io_fragment(frame, memory)
        elif purpose == "MAC check" and frame.kind == "response":
            frame.note("duplicate-address", f"MAC ID {frame.station} is taken: its owner answers another node's check")
        if purpose == "explicit" and frame.kind == "request":
            memory[frame.key] = frame
        elif purpose == "explicit" and frame.request and not frame.message.flaw and not frame.error:
            width = body_fields(frame).get("width")
            if width is not None:
                memory["width", frame.station] = width & 0x0F
                if choice := body_fields(frame.request).get("choice", 0) & ~_EXPLICIT:
                    memory["choice", frame.station] = choice
        frame.message = replace(frame.message, ends=_ends(frame))

    def _body_for(self, frame: Frame, memory: dict[Any, Any]) -> Body:
        always_narrow = frame.shape and frame.shape.name == "unconnected request"
        return self if always_narrow else self.by_width.get(memory.get(("width", frame.station), 0), self)

    def _fragment(self, frame: Frame, memory: dict[Any, Any]) -> None:
        header, fragment, data = frame.data[2], frame.data[3], frame.data[4:]
        whole = _assemble(memory, ("explicit fragments", frame.data[:2]), fragment, data)
        if not whole:
            return
        body, data = self._body_for(frame, memory), bytes([header & ~FRAGMENTED]) + whole
        if not whole[0] & RESPONSE:
            frame.kind, message = "request", body.request(data)
            _aim(frame, header & 0x3F)
        else:
            request = memory.get(frame.key)
            reply = body.reply(data, request.message) if request and request.waiting else None
            frame.kind, frame.request = "response", request if reply else None
            message = reply or body.reply(data, None) or frame.message
        frame.message = replace(message, layouts=(RAW,), text=f"{message.text} (reassembled)")
        frame.problems += message.problems


def _ends(frame: Frame) -> tuple[str, str]:
    """Sender and receiver, as far as a frame names them."""
    group, message, mac = split(int.from_bytes(frame.data[:2], "big"))
    node = "?" if mac is None else str(mac)
    other = str(frame.data[2] & 0x3F) if frame.key[0].startswith("explicit") else "master"
    if group == 2 and message in (2, 4, 5, 6):  # these carry the MAC ID of their receiver
        return other, node
    return node, "all" if group in (0, 4) or (group == 2 and message != 3) else other


def _as_allocated(frame: Frame, choice: int) -> None:
    """A master's change-of-state or cyclic data has the identifier of a poll, and may go unacknowledged."""
    message = frame.message
    if message.command and choice & _UNPOLLED and not choice & _POLL:
        text = message.text.replace("Poll", "Change-of-state or cyclic data")
        frame.message = replace(message, text=text, command=replace(message.command, silent=bool(choice & _NO_ACKS)))


def _aim(frame: Frame, server: int) -> None:
    """In group 3 the identifier names the sender, so a request's server is the MAC ID in its header."""
    if split(int.from_bytes(frame.data[:2], "big")).group == 3:
        frame.station, frame.key = server, ("explicit", server)


def _assemble(memory: dict[Any, Any], key: object, fragment: int, data: bytes) -> bytes | None:
    """Add a fragment. Returns the whole message when it is the last of an unbroken run."""
    kind, count = fragment >> 6, fragment & 0x3F
    if kind == FIRST:
        memory[key] = 0, data
        return data if fragment == _ONLY else None
    last_count, so_far = memory.get(key, (None, b""))
    if last_count is None or count != (last_count + 1) % 64 or len(so_far) > _MAX_ASSEMBLED:
        return None
    memory[key] = (count, so_far + data) if kind == MIDDLE else (None, b"")
    return so_far + data if kind == LAST else None


def _io_fragment(frame: Frame, memory: dict[Any, Any]) -> None:
    """I/O frames have no flag for fragments. Full frames whose first bytes run 00, 41 ... 8n are taken for them."""
    data, identifier = frame.message.data, frame.data[:2]
    key, before = ("I/O fragments", identifier), memory.get(("I/O frame", identifier))
    memory["I/O frame", identifier] = frame
    if not memory.get(("fragmented", identifier)):
        if before is None or before.answer or frame.no - before.no > _NEARBY or data[:1] not in (b"\x41", b"\x81"):
            return
        if len(before.message.data) < 8 or before.message.data[0]:
            return
        memory["fragmented", identifier] = True
        _assemble(memory, key, 0, before.message.data[1:])
        before.message = _as_fragment(before.message, "I/O fragment 0")
    if not data:
        return
    whole = _assemble(memory, key, data[0], data[1:])
    frame.message = _as_fragment(frame.message, f"I/O fragment {data[0] & 0x3F}")
    if data[0] >> 6 != FIRST:  # the first fragment stands for the exchange
        frame.kind, frame.request = "message", None
    if whole:
        device = QB if identifier >= b"\x04" else IB
        frame.message.readings = (Reading.of(Span(device, 0, len(whole), 8), whole),)
        frame.message.text = f"{device.title.capitalize()}s {hexed(whole, 16)} (reassembled, by a guess at fragments)"


def _as_fragment(message: Message, text: str) -> Message:
    return replace(message, text=text, layouts=(RAW,), readings=(), flaw=Flaw.NONE)
