"""Which serial ports this computer has."""

from serial.tools.list_ports import comports


def serial_ports() -> list[tuple[str, str]]:
    """Return the name and description of each port."""
    return [(port.device, "" if port.description == "n/a" else port.description) for port in sorted(comports())]


def adapter_identities() -> dict[str, tuple[object, ...]]:
    """Return what tells each USB adapter from the others, whatever name it gets when it is plugged in again."""
    return {
        # The ports of a multi-port adapter share a serial number; the end of the location numbers them.
        port.device: (port.vid, port.pid, port.serial_number, (port.location or "").partition(":")[2])
        if port.serial_number
        else (port.vid, port.pid, port.location)
        for port in comports()
        if port.serial_number or port.location
    }
