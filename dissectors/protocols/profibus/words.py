"""PROFIBUS DP's codes and bits, in words."""

from collections.abc import Iterator, Mapping

from dissectors.core.body import Errors

REQUESTS = {
    0: "time event", 3: "SDA low: send, acknowledged", 4: "SDN low: send", 5: "SDA high: send, acknowledged",
    6: "SDN high: send", 7: "multicast SRD or DDB", 9: "FDL status", 10: "time event value", 11: "counter event value",
    12: "SRD low: send and request", 13: "SRD high: send and request", 14: "ident", 15: "LSAP status",
}  # fmt: skip
STATUSES = {
    0: "OK", 1: "UE: user error", 2: "RR: no resources", 3: "RS: service not active", 8: "DL: data", 9: "NR: no data",
    10: "DH: data, and a diagnosis waits", 12: "RDL: data, request not taken", 13: "RDH: data, request not taken",
}  # fmt: skip
STATION_TYPES = {0: "slave", 1: "master, not ready", 2: "master, ready", 3: "master in the ring"}

REFUSALS: Errors = {
    1: ("User error (UE)", "The slave's application refused the telegram. Read its diagnosis."),
    2: ("No resources (RR)", "The data may be longer than the slave's buffer. Check its configuration."),
    3: ("Service not active (RS)", "The slave has not been started up by this master, or lacks this service."),
}

DIAGNOSIS = (
    {0x01: "is absent", 0x02: "is not ready", 0x04: "rejects its configuration", 0x08: "has an extended diagnosis",
     0x10: "does not support a function", 0x20: "gave an invalid response", 0x40: "rejects its parameters",
     0x80: "is locked by another master"},
    {0x01: "wants parameters", 0x02: "has a static diagnosis", 0x08: "has its watchdog on",
     0x10: "is frozen", 0x20: "is in sync mode", 0x80: "is deactivated"},
    {0x80: "has more diagnosis than fits"},
)  # fmt: skip
# The bits of the first byte that are faults, the gravest first, and what to check.
FAULTS = {
    0x40: "Check the GSD file and the ident number against the slave's model, and its user parameters.",
    0x04: "Check that the master's list of modules is that of the slave, in the same order.",
    0x80: "Take the slave out of one of the two masters' configurations.",
    0x10: "Switch off sync and freeze for this slave, or check its GSD file.",
    0x20: "Check the wiring, and for two slaves on one address.",
}
PARAMETERS = {0x80: "lock", 0x40: "unlock", 0x20: "sync", 0x10: "freeze", 0x08: "watchdog on"}
CONTROLS = {0x02: "clear outputs", 0x04: "unfreeze", 0x08: "freeze", 0x10: "unsync", 0x20: "sync"}
_CHANNEL_ERRORS = dict(enumerate(
    ("short circuit", "undervoltage", "overvoltage", "overload", "overtemperature", "line break",
     "above the upper limit", "below the lower limit", "general error"), 1,
))  # fmt: skip


def set_bits(byte: int, names: Mapping[int, str]) -> list[str]:
    return [name for bit, name in names.items() if byte & bit]


def diagnosis_blocks(data: bytes) -> Iterator[str]:
    while data:
        kind, size = data[0] >> 6, 3 if data[0] >> 6 == 2 else data[0] & 0x3F
        block, data = data[:size], data[size:]
        if kind == 3 or size < 1 or len(block) < size:
            yield "bytes that are no diagnosis block"
            return
        if kind == 0:
            yield f"{size - 1} bytes of the maker's own"
        elif kind == 1:
            modules = [str(place) for place in range(8 * (size - 1)) if block[1 + place // 8] >> place % 8 & 1]
            yield f"modules {', '.join(modules)} have a fault" if modules else "no module has a fault"
        else:
            error = _CHANNEL_ERRORS.get(block[2] & 0x1F, f"the maker's error {block[2] & 0x1F}")
            yield f"module {block[0] & 0x3F}, channel {block[1] & 0x3F}: {error}"


def modules(identifiers: bytes) -> Iterator[str]:
    """The modules that the bytes of Chk_Cfg and Get_Cfg describe."""
    stream = iter(identifiers)
    for first in stream:
        if direction := first >> 4 & 3:
            yield f"{_length(first, 0x0F)} {('', 'in', 'out', 'in and out')[direction]}"
            continue
        sides = [side for bit, side in ((0x80, "out"), (0x40, "in")) if first & bit]
        yield " and ".join(f"{_length(next(stream, 0), 0x3F)} {side}" for side in sides) or "empty slot"
        for _ in range(first & 0x0F if first & 0x0F < 15 else 0):  # the maker's own bytes
            next(stream, 0)


def _length(byte: int, mask: int) -> str:
    count = (byte & mask) + 1
    return f"{count} {'word' if byte & 0x40 else 'byte'}{'s' * (count > 1)}"
