"""Turn the transfers of USB-serial adapters into serial streams."""

from sniffer.network.lines import serial_stream
from sniffer.network.outlet import Outlet
from sniffer.network.streams import Endpoint, Event
from sniffer.network.usb import status, transfers
from sniffer.network.usb.devices import Device
from sniffer.network.usb.transfers import BULK, CONTROL, IN, INTERRUPT, ISOCHRONOUS, Transfer
from sniffer.packets import FROM_DEVICE, TO_DEVICE, Link, Packet

NAMES = {ISOCHRONOUS: "USB isochronous", INTERRUPT: "USB interrupt", CONTROL: "USB control", BULK: "USB bulk, no data"}
MAX_DEVICES = 4096


class Adapters:
    def __init__(self, out: Outlet) -> None:
        self._out = out
        self._devices: dict[str, Device] = {}

    def receive(self, packet: Packet) -> None:
        out = self._out
        read = transfers.usbpcap if packet.interface.link_type == Link.USBPCAP else transfers.usbmon
        transfer = read(packet)
        if transfer is None:
            out.foreign("damaged USB header")
            return
        name = f"USB {transfer.bus}.{transfer.device}"
        device, note = self._device(name), NAMES.get(transfer.kind, "USB")
        inward = bool(transfer.endpoint & IN)
        if transfer.kind == CONTROL:
            device.control(transfer)
        elif transfer.kind == BULK:
            if foreign := device.foreign(transfer):
                note = foreign
            elif transfer.size and transfer.completed == inward:  # data goes out on submission, and in on completion
                if self._serial(name, device, transfer):
                    return
                note = "USB-serial status"
        ends = Endpoint("USB host"), Endpoint(name)
        out.foreign(note, *(ends[::-1] if transfer.completed else ends))

    def _serial(self, name: str, device: Device, transfer: Transfer) -> bool:
        """Put out a transfer's line errors and data. Return whether it had any."""
        out, port = self._out, device.port(transfer)
        side = FROM_DEVICE if transfer.endpoint & IN else TO_DEVICE
        reads = device.received(port, transfer) if side == FROM_DEVICE else [(0, transfer.data)]
        data, missing = b"".join(part for _, part in reads), transfer.size - len(transfer.data)
        flags = 0
        for line_status, _ in reads:
            flags |= line_status
        errors = status.errors(flags)
        if side == FROM_DEVICE:
            repeated, port.errors = errors == port.errors and not data, errors
            if repeated:  # an idle chip goes on showing its last error
                errors = ""
        if not (data or missing or errors):
            return False
        if port.number:
            name = f"{name} port {port.number + 1}"
        stream = out.stream(("usb", name), lambda: serial_stream(name))
        stream.settings = port.settings
        if errors:
            out.event(stream, side, Event.LINE_ERROR, errors)
        out.data(stream, side, data, missing)
        return True

    def _device(self, name: str) -> Device:
        device = self._devices.get(name)
        if device is None:
            if len(self._devices) >= MAX_DEVICES:
                del self._devices[next(iter(self._devices))]
            device = self._devices[name] = Device()
        return device
