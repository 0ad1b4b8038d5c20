"""Address maps, for protocols that name memory by a plain address and not by a device."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dissectors.core.devices import Device, Span, find_device

UNMAPPED = Device("", 8, title="unmapped memory")
HALF_WORD = Device("", 8, title="a split word")


@dataclass(frozen=True)
class Area:
    """The addresses `first` to `last` hold a device, from its point `start` on."""

    first: int
    last: int
    device: Device
    start: int = 0


@dataclass(frozen=True, eq=False)
class AddressMap:
    """`unit` is the bits at one address. `radix` is how the manuals write addresses."""

    unit: int
    areas: Sequence[Area]
    radix: int = 16

    def area(self, address: int) -> Area | None:
        return next((area for area in self.areas if area.first <= address <= area.last), None)

    def spans(self, address: int, count: int) -> list[Span]:
        """What `count` addresses from `address` on hold."""
        found: list[Span] = []
        end = address + count
        while address < end:
            area = self.area(address)
            limit = area.last + 1 if area else min((a.first for a in self.areas if a.first > address), default=end)
            stop = min(limit, end)
            found += self._within(area, address, stop) if area else [Span(UNMAPPED, address, stop - address, self.unit)]
            address = stop
        return found

    def _within(self, area: Area, address: int, stop: int) -> Iterator[Span]:
        device, unit = area.device, self.unit
        if not device.name:
            yield Span(device, address, stop - address, unit)
            return
        step = max(device.bits // unit, 1)  # addresses to an item
        first = min(address + (area.first - address) % step, stop)
        count = (stop - first) // step
        if first > address:
            yield Span(HALF_WORD, address, first - address, unit)
        if count:
            yield Span(device, area.start + (first - area.first) * unit // device.bits, count, step * unit)
        if (after := first + count * step) < stop:
            yield Span(HALF_WORD, after, stop - after, unit)

    def locate(self, name: str) -> tuple[Device, int, int]:
        """The kind, the address and the bit within that address of a device such as `D123`."""
        device, number = find_device(name, [area.device for area in self.areas])
        for area in self.areas:
            address, bit = divmod((number - area.start) * area.device.bits, self.unit)
            if area.device.name == device.name and 0 <= address <= area.last - area.first:
                return area.device, area.first + address, bit
        raise ValueError(f"{name} lies outside this protocol's address map")

    def show(self, address: int, _: object = None) -> str:
        area = self.area(address)
        if area is None or not area.device.name:
            return f"{self._write(address)} ({area.device.title if area else UNMAPPED.title})"
        number = area.start + (address - area.first) * self.unit // area.device.bits
        return f"{self._write(address)} ({area.device.point(number)})"

    def working(self, address: int, _: object = None) -> str:
        """The sum that leads from an address to its device: `(10F6h - 1000h) / 2 = 123, so D123`."""
        area = self.area(address)
        if area is None or not area.device.name:
            return f"No device that melshark can name lies at {self._write(address)}."
        device, unit = area.device, self.unit
        number = area.start + (address - area.first) * unit // device.bits
        scale = f" / {device.bits // unit}" if device.bits > unit else f" * {unit}" if device.bits < unit else ""
        start = f" + {area.start}" if area.start else ""
        octal = f" ({device.name} is numbered in octal)" if device.radix == 8 else ""
        return (
            f"{device.point(area.start)} is at {self._write(area.first)}: ({self._write(address)} - "
            f"{self._write(area.first)}){scale}{start} = {number}, so {device.point(number)}{octal}."
        )

    def _write(self, address: int) -> str:
        return f"{address:04X}h" if self.radix == 16 else str(address)
