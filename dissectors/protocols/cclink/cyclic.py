"""Cyclic data: the master broadcasts the outputs of a whole group, and each slave answers with its inputs."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from construct import Array, Int8ul, Int16ul, Int32ul, Int64ul

from dissectors.core.body import Body, Command, most
from dissectors.core.characters import counted
from dissectors.core.coding import LITTLE_BINARY, Data
from dissectors.core.devices import Device, Span, shorten
from dissectors.core.frame import Frame
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.lookup import body_fields
from dissectors.core.message import Message
from dissectors.core.wire import Remaining, Rest, in_hex
from dissectors.protocols.cclink.fields import END_CODES, ip_field, ip_text, model_fields, reserved

CYCLIC = 0x0E70
RX, RY = Device("RX", 1, 16, "remote input"), Device("RY", 1, 16, "remote output")
RWR, RWW = (
    Device("RWr", 16, 16, "remote register from the slave"),
    Device("RWw", 16, 16, "remote register to the slave"),
)
_WORDS, _BITS, _STATION_BYTES = 32, 64, 72  # of one station
_CONTINUED, _OFF = 0xFFFFFFFF, 0

_VERSION = Field("version", Int16ul, "The protocol's version.", default=1)
_GROUP = Layout(
    Field("group", Int8ul, "The group of up to 16 stations that this cycle serves.", default=1),
    reserved(1),
    Field("sequence", Int16ul, "Counts the cycles; the responses repeat it."),
)


def _offset(usual: int) -> Field:
    return Field("cyclic_offset", Int16ul, "Where the cyclic block begins, counted from byte 11.", default=usual)


def _spans(words: Device, bits: Device, first: int, count: int) -> list[Span]:
    return [Span(words, first * _WORDS, count * _WORDS), Span(bits, first * _BITS, count * _BITS, 1)]


def _station_of(this: Fields) -> int | None:
    """A response names no station: its slave's place in the request's list is its station in the group."""
    slaves = (this.get("_request") or {}).get("slaves", ())
    return slaves.index(this["slave"]) + 1 if this.get("slave") in slaves else None


def _inputs(this: Fields) -> list[Span] | None:
    station = _station_of(this)
    return None if station is None else _spans(RWR, RX, station - 1, this["size"] // _STATION_BYTES)


def _set_points(this: Fields) -> str:
    if isinstance(this["data"], bytes):
        return "its station is unknown without the request"
    points = [f"{name}={value}" for reading in this["data"] for name, value in reading.values().items() if value]
    return shorten(points, " ") or "all zero"


def _show_slave(address: int, _: Fields) -> str:
    return {_CONTINUED: "a further station of the slave before", _OFF: "switched off"}.get(address) or ip_text(address)


def _show_clock(milliseconds: int, _: Fields) -> str:
    known = 0 < milliseconds < 10**13
    return (
        f"{datetime(1970, 1, 1) + timedelta(milliseconds=milliseconds)} (probably local time)" if known else "not set"
    )


_REQUEST = Layout(
    _VERSION,
    reserved(2),
    _offset(36),
    reserved(14),
    Field(
        "master_state",
        Int16ul,
        "The master's program.",
        show={0: "stopped", 1: "running", 2: "stopped by the user"},
        default=1,
    ),
    reserved(2),
    Field("master_clock", Int64ul, "The master's clock, in milliseconds since 1970.", show=_show_clock, default=0),
    ip_field("master", "The master's IP address."),
    *_GROUP.subcons,
    Field("timeout", Int16ul, "How many milliseconds the master waits for a response.", default=500),
    Field("timeouts_allowed", Int16ul, "After this many timeouts in a row a slave is disconnected.", default=3),
    Field("parameter_number", Int16ul, "It changes when the master's parameters do.", default=0),
    Field("count", Int16ul, "How many stations the group has."),
    Field("exchanging", Int16ul, "A bit for each station that is exchanging data, station 1 in bit 0.", show=in_hex(4)),
    reserved(2),
    Field(
        "slaves",
        Array(lambda this: this["count"], ip_field("slave", "A station's slave.", _show_slave)),
        "The stations.",
    ),
    Field(
        "data", Data(LITTLE_BINARY, lambda this: _spans(RWW, RY, 0, this["count"])), "All the words, then all the bits."
    ),
)
_RESPONSE_OPENING = [
    _offset(40),
    reserved(14),
    *model_fields(gap=2),
    reserved(2),
    Field("slave_state", Int16ul, "The slave's application.", show={0: "stopped", 1: "operating"}, default=1),
    Field("slave_error", Int16ul, "The maker's own error code.", show=in_hex(4), default=0),
    Field("management", Int32ul, "The maker's own information.", show=in_hex(8), default=0),
    ip_field("slave", "The slave's IP address."),
    *_GROUP.subcons,
]
_RESPONSE = Layout(Field("size", Remaining()), Field("data", Data(LITTLE_BINARY, _inputs), "Its words, then its bits."))


@dataclass
class _Cycle:
    request: Frame
    answered: set[int] = field(default_factory=set)


class CyclicBody(Body):
    family, devices, error_digits = "cclink", (RX, RY, RWR, RWW), 4
    error_details = Layout(Field("data", Rest(), "Inputs that do not count, as the slave refuses."))

    def __init__(self) -> None:
        cyclic = Command(
            "Cyclic data",
            "write",
            _REQUEST,
            _RESPONSE,
            says=lambda this: f"Cycle {this['sequence']} to {counted(this['count'], 'station')}: {_set_points(this)}",
            answers=lambda this: f"Cycle {this['sequence']} from {ip_text(this['slave'])}: {_set_points(this)}",
            limit=most(16),
        )
        opening = Layout(
            reserved(2),
            Field("command", Int16ul, "0E70h is cyclic data.", show=in_hex(4), default=CYCLIC),
            Field("subcommand", Int16ul, "Zero.", default=0),
        )
        super().__init__(opening, {CYCLIC: cyclic}, END_CODES)
        code = Field("code", Int16ul, "Zero, or why it refuses.", label="End code", show=self.show_code, default=0)
        self.reply_opening = Layout(reserved(2), _VERSION, code, *_RESPONSE_OPENING)

    def reply_key(self, this: Fields) -> Hashable:
        return CYCLIC

    def answers(self, reply: Fields, request: Fields) -> bool:
        return request.get("sequence") == reply["sequence"] and reply["slave"] in request.get("slaves", ())

    def supersedes(self, later: Message, earlier: Message) -> bool:
        return not (later.fields and earlier.fields) or later.fields.get("master") == earlier.fields.get("master")

    def refusal_layout(self, this: Fields) -> Layout | None:
        return self.error_details if this["code"] else None

    def review_reply(self, message: Message, this: Fields, request: Message) -> None:
        message.station, message.spans = _station_of(this), tuple(reading.span for reading in message.readings)
        if this["code"] == 0xCFE0:
            message.note("duplicate-address", f"slave {ip_text(this['slave'])} says that a second master addresses it")

    def follow(self, frame: Frame, memory: dict[Any, Any]) -> None:
        if frame.message.flaw or frame.message.command is not self.commands[CYCLIC]:
            return
        this = body_fields(frame)
        name = frame.key, body_fields(frame.request or frame).get("master")
        cycle: _Cycle | None = memory.get(name)
        if frame.kind == "request":
            masters = memory.setdefault("masters", {})
            if rival := next((m for m, slaves in masters.items() if m != this["master"] and slaves & _slaves(this)), 0):
                detail = f"two masters, {ip_text(rival)} and {ip_text(this['master'])}, address the same slave"
                frame.note("duplicate-address", detail)
            if len(masters) < 64:
                masters[this["master"]] = _slaves(this)
            if cycle:
                _note_absent(cycle)
            if this["master"] in masters:
                memory[name] = _Cycle(frame)
        elif cycle and frame.request is cycle.request:
            if this["slave"] in cycle.answered:
                frame.note("duplicate-address", f"two slaves answer as {ip_text(this['slave'])}")
            cycle.answered.add(this["slave"])


def _slaves(request: Fields) -> set[int]:
    return set(request["slaves"]) - {_CONTINUED, _OFF}


def _note_absent(cycle: _Cycle) -> None:
    this = body_fields(cycle.request)
    for place, slave in enumerate(this["slaves"]):
        if slave in _slaves(this) - cycle.answered:
            state = "" if this["exchanging"] >> place & 1 else ", and the master has it as disconnected"
            cycle.request.note("no-response", f"station {place + 1} ({ip_text(slave)}) does not answer{state}")
