"""Modbus's named numbers."""

from dissectors.core.body import Errors

EXCEPTIONS: Errors = {
    0x01: ("Illegal function", "The device lacks this function. Check 3 against 4, and 6 against 16."),
    0x02: ("Illegal data address", "Check the first address and the count. Manuals count from 1, the wire from 0."),
    0x03: ("Illegal data value", "Check the count, and that the value is within what the device allows."),
    0x04: ("Device failure", "The device failed while carrying it out. Look at its own error display."),
    0x05: ("Acknowledge", "The device has begun a long task. Ask again later."),
    0x06: ("Device busy", "Ask again later, or poll less often."),
    0x07: ("Negative acknowledge", "The device cannot do this programming request now."),
    0x08: ("Memory parity error", "The device's file memory failed its check. It may need service."),
    0x0A: ("Gateway path unavailable", "The gateway has no route to this unit. Check its routing table and load."),
    0x0B: (
        "Gateway target did not respond",
        "Check the unit number, the wiring and the line settings behind the gateway.",
    ),
}

DIAGNOSTICS = {
    0x00: "return query data",
    0x01: "restart communications",
    0x02: "return diagnostic register",
    0x03: "change ASCII delimiter",
    0x04: "force listen-only mode",
    0x0A: "clear counters",
    0x0B: "bus message count",
    0x0C: "bus error count",
    0x0D: "bus exception count",
    0x0E: "server message count",
    0x0F: "server no-response count",
    0x10: "server NAK count",
    0x11: "server busy count",
    0x12: "bus overrun count",
    0x14: "clear overrun counter",
}

INTERFACES = {13: "CANopen", 14: "device identification"}
ID_LEVELS = {1: "basic", 2: "regular", 3: "extended", 4: "one object"}
ID_OBJECTS = dict(enumerate(("vendor", "product code", "revision", "vendor URL", "product", "model", "application")))
