"""What the two services of CC-Link IE Field Basic share: addresses, end codes and the SLMP envelope."""

from collections.abc import Callable
from ipaddress import IPv4Address

from construct import Bytes, Int16ul, Int32ul, Rebuild

from dissectors.core.body import Errors
from dissectors.core.coding import LITTLE_BINARY
from dissectors.core.envelope import Counted, body_field
from dissectors.core.layout import Field, Fields, Layout, Marker
from dissectors.core.wire import in_hex
from dissectors.protocols.mc.errors import ETHERNET
from dissectors.protocols.mc.route import route_fields

LONGEST = 2048
CONTINUED, OFF = 0xFFFFFFFF, 0  # in place of a station's slave

END_CODES: Errors = {
    0xCFE0: ("A second master addresses this slave", "Find the other master, and take it off this subnet."),
    0xCFE1: ("Wrong number of occupied stations", "Set the same number in the master's parameters as the slave has."),
    0xCFF0: ("Slave error", "Look at the slave's error code and its own display."),
    0xCFFF: ("The slave asks to be disconnected", "Look at the slave's state and its application."),
    0xC059: ("Bad command", "Check that the slave has this command."),
    0xC05C: ("Bad request", "The slave may not allow its address to be set from the network."),
    **{code: ETHERNET[code] for code in (0xC061, 0xC61C, 0xCEE0, 0xCEE1, 0xCEE2, 0xCF20)},
}


def ip_text(number: int, _: object = None) -> str:
    return str(IPv4Address(number))


def ip_field(name: str, doc: str, show: Callable[[int, Fields], str] = ip_text) -> Field:
    return Field(name, Int32ul, f"{doc} Its last number comes first.", show=show)


def mac_text(raw: bytes, _: object = None) -> str:
    return raw[::-1].hex(":")


def mac_field(name: str, doc: str) -> Field:
    return Field(name, Bytes(6), f"{doc} Its last byte comes first.", show=mac_text)


def reserved(size: int) -> Field:
    return Field("reserved", Bytes(size), "Zero.", default=bytes(size))


def model_fields(gap: int) -> list[Field]:
    return [
        Field("vendor", Int16ul, "The maker's code.", show=in_hex(4), default=0),
        *[reserved(gap)] * bool(gap),
        Field("model", Int32ul, "The maker's code for the model.", show=in_hex(8), default=0),
        Field("equipment_version", Int16ul, "The model's version.", default=0),
    ]


def envelope(subheader: int, *after: Field) -> Layout:
    """An SLMP header, 3E or 4E by its subheader, round a body."""
    serial = [Field("serial", Int16ul, "A number that the reply repeats.", default=0), reserved(2)]
    return Layout(
        Field("subheader", Marker(bytes([subheader, 0])), "As in SLMP; 80h is added in a response."),
        *serial * bool(subheader & 4),
        *route_fields(LITTLE_BINARY, "network", "pc", "module_io", "multidrop"),
        Field("length", Rebuild(Int16ul, lambda this: len(this.body)), "The number of bytes after this field."),
        body_field(Counted(lambda this: this["length"] if this["length"] < LONGEST else -1)),
        *after,
    )
