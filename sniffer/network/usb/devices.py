"""What is known of one USB device: whether it is a serial adapter, of which chip, and the state of its ports."""

from dataclasses import dataclass

from sniffer.network.usb import settings, status
from sniffer.network.usb.transfers import IN, SETUP_SIZE, Transfer

GET_DESCRIPTOR = IN, 6
DEVICE, CONFIGURATION, INTERFACE, ENDPOINT = 1, 2, 4, 5
DESCRIBED_BULK = 2  # descriptors number the transfer types otherwise than captures do
CDC, CDC_DATA, WIRELESS, VENDOR_CLASS = 0x02, 0x0A, 0xE0, 0xFF
CDC_ACM = 2  # the other subclasses are network adapters
CHIPS = {0x0403: "ftdi", 0x1A86: "ch340", 0x10C4: "cp210x", 0x067B: "cdc"}  # by vendor
NETWORK_VENDORS = frozenset({0x0B95, 0x0BDA})  # ASIX and Realtek, whose Ethernet adapters are of the vendor class
STORAGE, NETWORK = "USB mass storage", "USB network adapter"
CLASSES = {0x01: "USB audio", 0x06: "USB imaging", 0x07: "USB printer", 0x08: STORAGE, 0x0E: "USB video"}
STORAGE_MARKS = {31: b"USBC", 13: b"USBS"}  # how a command and its status start, by their size
MAX_PORTS = 16


@dataclass(slots=True)
class Port:
    number: int
    rate: int = 0
    framing: str = ""
    escape: int = 0
    unfinished: bytes = b""  # of an escaped event
    errors: str = ""  # of the last read

    @property
    def settings(self) -> str:
        return f"{self.rate or ''} {self.framing}".strip()


@dataclass(slots=True)
class Pipe:
    """A bulk endpoint, as its descriptor gives it."""

    interface: int
    size: int
    foreign: str  # what it is, if no serial port


class Device:
    def __init__(self) -> None:
        self._identity = b""  # vendor and product
        self._forget()

    def _forget(self) -> None:
        self._chip = ""  # where descriptors or requests prove it
        self._ftdi: bool | None = None  # else the guess from the data
        self._last = b""
        self._foreign = ""
        self._pipes: dict[int, Pipe] = {}
        self._ports: dict[int, Port] = {}
        self._seen: dict[str, list[int]] = {}
        self._request: settings.Request | None = None

    def control(self, transfer: Transfer) -> None:
        """Follow the control pipe. A request's data comes with it or in a later packet."""
        if len(transfer.setup) == SETUP_SIZE:
            self._request = settings.Request(*settings.SETUP.unpack(transfer.setup))
        request, data = self._request, transfer.data
        if request is None or (request.length and not data):
            return
        self._request = None
        if request[:2] == GET_DESCRIPTOR:
            if request.value >> 8 == DEVICE and len(data) >= 12:
                self._identify(data[8:12])
            elif request.value >> 8 == CONFIGURATION:
                self._configure(data)
        elif (setting := settings.read(request, data)) and self._chip in ("", setting.chip):
            self._set(setting)

    def foreign(self, transfer: Transfer) -> str:
        """Name what a bulk transfer belongs to, if that is no serial port."""
        if transfer.data[:4] == STORAGE_MARKS.get(transfer.size) and not self._chip:
            self._foreign = STORAGE
        pipe = self._pipes.get(transfer.endpoint)
        return (pipe and pipe.foreign) or self._foreign

    def port(self, transfer: Transfer) -> Port:
        """The port of a bulk transfer, whose data is also taken as evidence of the chip."""
        endpoint = transfer.endpoint
        if endpoint & IN and transfer.data and not self._chip:
            self._guess(transfer.data)
        if pipe := self._pipes.get(endpoint):
            return self._port_of_interface(pipe.interface)
        if self._is_ftdi():  # its ports use the endpoints 81 and 02, 83 and 04, ...
            return self._port(max((endpoint & 15) - 1, 0) // 2)
        return self._port(self._ordinal("in" if endpoint & IN else "out", endpoint))

    def received(self, port: Port, transfer: Transfer) -> list[status.Read]:
        data, pipe = transfer.data, self._pipes.get(transfer.endpoint)
        if self._is_ftdi():
            return list(status.ftdi(data, pipe.size if pipe else 0))
        if port.escape:
            reads, port.unfinished = status.cp210x(port.unfinished + data, port.escape)
            return reads
        return [(0, data)]

    def _is_ftdi(self) -> bool:
        return self._chip == "ftdi" if self._chip else bool(self._ftdi)

    def _guess(self, data: bytes) -> None:
        if not status.may_be_ftdi(data):
            self._ftdi = False
        elif self._ftdi is None:
            self._ftdi = status.looks_like_ftdi(data)
        elif data == self._last and data[1:] == bytes([status.FTDI_IDLE]):  # an idle chip repeats its status
            self._ftdi = True
        self._last = data[:3]

    def _identify(self, identity: bytes) -> None:
        if self._identity not in (b"", identity):  # another device has taken the address
            self._forget()
        self._identity = identity
        vendor = int.from_bytes(identity[:2], "little")
        self._chip = CHIPS.get(vendor, self._chip)
        if vendor in NETWORK_VENDORS:
            self._foreign = NETWORK

    def _configure(self, data: bytes) -> None:
        at, interface, foreign, network = 0, 0, "", False
        while at + 2 <= len(data) and data[at] >= 2:
            part = data[at : at + data[at]]
            at += len(part)
            if part[1] == INTERFACE and len(part) >= 8:
                interface, kind, subclass, protocol = part[2], *part[5:8]
                if kind in (CDC, CDC_DATA):
                    if kind == CDC:
                        network = subclass != CDC_ACM or protocol == VENDOR_CLASS
                    foreign = NETWORK if network else ""
                    self._chip = "cdc"
                else:
                    network = kind == WIRELESS  # RNDIS, whose data interface follows
                    foreign = "" if kind in (0, VENDOR_CLASS) else CLASSES.get(kind, f"USB class {kind:02X}")
            elif part[1] == ENDPOINT and len(part) >= 6 and part[3] & 3 == DESCRIBED_BULK:
                size = int.from_bytes(part[4:6], "little")
                self._pipes[part[2]] = Pipe(interface, size if size > 2 else 0, foreign)

    def _set(self, setting: settings.Setting) -> None:
        if setting.chip == "ftdi":  # any vendor's device may use these request numbers, so the data must agree
            port = self._port(setting.interface)
            if setting.framing and self._ftdi is None:
                self._ftdi = True
        else:
            self._chip = setting.chip
            port = self._port_of_interface(setting.interface)
        port.rate, port.framing = setting.rate or port.rate, setting.framing or port.framing
        if setting.escape is not None:
            port.escape = setting.escape

    def _port_of_interface(self, interface: int) -> Port:
        """A port's data interface is the one named or, in CDC, the next."""
        if not self._pipes:
            return self._port(self._ordinal("interface", interface & 0xFF))
        serial = {pipe.interface for pipe in self._pipes.values() if not pipe.foreign}
        return self._port(sum(number < interface for number in serial))

    def _ordinal(self, kind: str, value: int) -> int:
        """Without descriptors, ports are told apart by the order in which their endpoints and interfaces turn up."""
        seen = self._seen.setdefault(kind, [])
        if value not in seen:
            seen.append(value)
        return seen.index(value)

    def _port(self, number: int) -> Port:
        number %= MAX_PORTS
        if number not in self._ports:
            self._ports[number] = Port(number)
        return self._ports[number]
