"""Modbus: one body in three envelopes."""

from construct import Const, Int8ub, Int16ub, Rebuild

from dissectors.core.characters import CR, LF
from dissectors.core.checksums import CRC16, LRC
from dissectors.core.coding import BIG_ASCII, BIG_BINARY
from dissectors.core.envelope import Counted, Delimited, Measured, Shape, body_field, checksum_field
from dissectors.core.format import Format, Options, Protocol
from dissectors.core.layout import Field, Layout, Marker
from dissectors.core.wire import control, hex_digits
from dissectors.protocols.modbus.body import ModbusBody

_STATION = "The slave's address, 1 to 247. Address 0 is a broadcast, which no slave answers."
_LONGEST_TCP = 1024  # the standard allows 260 bytes, and some devices go beyond
_RTU_OPENING = rb".[\x01-\x08\x0b\x0c\x0f-\x11\x14-\x18\x2b]|.[\x81-\xff][\x01-\x0b]"
_TCP_OPENING = rb"..\0\0[\0-\3]"


def _both_ways(layout: Layout, proof: int, covers: tuple[str, str] | None = None) -> list[Shape]:
    return [Shape("request", "request", layout, proof, covers), Shape("reply", "response", layout, proof, covers)]


def _rtu(_: Options) -> Format:
    layout = Layout(Field("station", Int8ub, _STATION, default=1), body_field(Measured()), checksum_field(CRC16))
    return Format(
        _both_ways(layout, 20), ModbusBody(BIG_BINARY), longest=264, key="station", broadcast=0, opening=_RTU_OPENING
    )


def _ascii(_: Options) -> Format:
    layout = Layout(
        Field("start", Marker(b":"), "A colon opens every Modbus ASCII frame."),
        Field("station", hex_digits(2), _STATION, default=1),
        body_field(Delimited(leave=2, end=b"[:\r\n]")),
        checksum_field(LRC),
        control(CR),
        control(LF),
    )
    shapes = _both_ways(layout, 40, ("station", "body"))
    return Format(shapes, ModbusBody(BIG_ASCII), longest=600, key="station", broadcast=0, text=True)


def _tcp(_: Options) -> Format:
    layout = Layout(
        Field("transaction", Int16ub, "A number that the client picks and the server repeats in its reply.", default=0),
        Field("protocol", Const(0, Int16ub), "Always 0 for Modbus."),
        Field("length", Rebuild(Int16ub, lambda this: len(this.body) + 1), "The number of bytes after this field."),
        Field(
            "station", Int8ub, "The slave behind a gateway. Other servers mostly ignore it.", label="Unit", default=1
        ),
        body_field(Counted(lambda this: this["length"] - 1 if 1 < this["length"] < _LONGEST_TCP else -1)),
    )
    return Format(
        _both_ways(layout, 24),
        ModbusBody(BIG_BINARY),
        _LONGEST_TCP,
        key="transaction",
        pipelined=True,
        opening=_TCP_OPENING,
    )


PROTOCOLS = [
    Protocol(
        "modbus-rtu",
        "Modbus RTU",
        _rtu,
        confirmed={"functions 1, 3-6, 16": "a real recording", "other functions": "another implementation"},
    ),
    Protocol(
        "modbus-ascii",
        "Modbus ASCII",
        _ascii,
        signature=rb":[0-9A-Fa-f]{6}",
        confirmed={"all": "another implementation"},
    ),
    Protocol(
        "modbus-tcp",
        "Modbus TCP",
        _tcp,
        signature=rb"..\0\0...[^\0]",
        confirmed={"all but functions 11, 12": "a real recording", "functions 11, 12": "another implementation"},
    ),
]
