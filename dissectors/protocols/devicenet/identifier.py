"""The 11-bit CAN identifier: its group, its message ID and the MAC ID within it."""

from typing import NamedTuple

from construct import Int16ub

from dissectors.core.layout import Field
from dissectors.core.wire import derived, in_hex


class Identifier(NamedTuple):
    group: int  # 0 for the identifiers that DeviceNet forbids
    message: int
    mac: int | None


def split(identifier: int) -> Identifier:
    if identifier < 0x400:
        return Identifier(1, identifier >> 6, identifier & 0x3F)
    if identifier < 0x600:
        return Identifier(2, identifier & 7, identifier >> 3 & 0x3F)
    if identifier < 0x7C0:
        return Identifier(3, identifier >> 6 & 7, identifier & 0x3F)
    return Identifier(4 if identifier < 0x7F0 else 0, identifier & 0x3F, None)


IDENTIFIER = Field(
    "identifier",
    Int16ub,
    "The CAN identifier. The lower it is, the sooner the frame gets the bus.",
    show=in_hex(3),
    parts=(
        derived(
            "group",
            lambda this: split(this["identifier"]).group,
            "1 is I/O from slaves, 2 the master/slave set, 3 peer messages.",
        ),
        derived(
            "message_id",
            lambda this: split(this["identifier"]).message,
            "The use within the group.",
            label="Message ID",
        ),
        derived(
            "mac_id",
            lambda this: split(this["identifier"]).mac,
            "A node's address: in group 2 mostly the slave's, else the sender's.",
            label="MAC ID",
        ),
    ),
)
