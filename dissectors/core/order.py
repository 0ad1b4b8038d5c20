"""What a user wants a request to do, whatever the protocol."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from dissectors.core.address_map import AddressMap
from dissectors.core.devices import Device

Verb = Literal["read", "write", "force", "clock", "run", "stop"]


@dataclass(frozen=True)
class Order:
    """`read D100 2`, `write D123 0x1234 0xABCD`, `force Y0 on`, `clock` (read it, or set it to `time`), `run`, `stop`.

    `count` and `values` are in points: a bit device is read and written bit by bit.
    """

    verb: Verb
    device: str = ""
    count: int = 1
    values: Sequence[int] = ()
    time: datetime | None = None
    station: int | None = None

    @property
    def points(self) -> int:
        return self.count if self.verb == "read" else len(self.values)

    def unsupported(self) -> ValueError:
        return ValueError(f"this protocol has no {self.verb} command")

    def check_force(self, device: Device) -> None:
        if self.verb == "force" and device.bits > 1:
            raise ValueError(f"{self.device} is not a bit, so it cannot be forced: write it")

    def addressed(self, memory: AddressMap) -> dict[str, Any]:
        """The `address`, `count` and `data` that carry out a read or a write in an address map."""
        device, address, bit = memory.locate(self.device)
        self.check_force(device)
        unit, data = memory.unit, list(self.values)
        if device.bits == 1 and self.verb != "read":
            if bit or len(data) % unit or set(data) - {0, 1}:
                raise ValueError(f"this protocol writes bits {unit} at a time: give whole groups of 0 and 1")
            groups = [data[at : at + unit] for at in range(0, len(data), unit)]
            data = [sum(value << place for place, value in enumerate(group)) for group in groups]
        return {"address": address, "count": -(-(bit + self.points * device.bits) // unit), "data": data}
