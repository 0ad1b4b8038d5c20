"""PROFIBUS DP: five forms of telegram round one body."""

from construct import Check, Int8ub, Rebuild

from dissectors.core.checksums import SUM, Checksum
from dissectors.core.envelope import Counted, Kind, Shape, body_field, checksum_field
from dissectors.core.format import Format, Options, Protocol
from dissectors.core.layout import Field, Fields, Layout, Marker
from dissectors.core.wire import derived
from dissectors.protocols.profibus.services import BROADCAST, IS_REQUEST, ProfibusBody

FCS = Checksum("FCS", SUM.compute, SUM.working)


def _start(byte: int, meaning: str) -> Field:
    return Field("start", Marker(bytes([byte])), f"The start delimiter: {byte:02X}h {meaning}.")


def _length(this: Fields) -> int:
    return this["length"] if this["length"] == this["length_again"] and 3 <= this["length"] <= 249 else -1


_SIZE = Rebuild(Int8ub, lambda this: len(this.body))
_VARIABLE = _start(0x68, "opens a telegram of any length")
# name: what comes before the body, the body's size, the proof
_FORMS = {
    "SD1": ([_start(0x10, "opens a telegram with no data")], lambda _: 3, 22),
    "SD2": (
        [
            _VARIABLE,
            Field("length", _SIZE, "The number of bytes from the destination to the end of the data."),
            Field("length_again", _SIZE, "The same once more, as a check."),
            _VARIABLE,
        ],
        _length,
        40,
    ),
    "SD3": ([_start(0xA2, "opens a telegram with 8 bytes of data")], lambda _: 11, 22),
}


def _telegram(form: str, kind: Kind) -> Shape:
    (head, size, proof), asks = _FORMS[form], kind == "request"
    layout = Layout(
        *head,
        body_field(Counted(size)),
        Field("fits", Check(lambda this: len(this["body"]) > 2 and bool(this["body"][2] & IS_REQUEST) == asks)),
        derived("station", lambda this: this["body"][not asks] & 0x7F),
        checksum_field(FCS),
        Field("end", Marker(b"\x16"), "The end delimiter."),
    )
    return Shape(f"{form} {kind}", kind, layout, proof, ("body", "body"), sender=0)


def _make(_: Options) -> Format:
    token = Layout(
        _start(0xDC, "opens a token"),
        Field("destination", Int8ub, "The master that may send next."),
        Field("source", Int8ub, "The master that gives up that right."),
        Field("fits", Check(lambda this: max(this["destination"], this["source"]) < BROADCAST)),
        derived("ends", lambda this: (str(this["source"]), str(this["destination"]))),
    )
    shapes = [
        *(_telegram(form, kind) for form in _FORMS for kind in ("request", "response")),
        Shape("SD4 token", "control", token, says="Token from {source} to {destination}"),
        Shape("SC", "response", Layout(_start(0xE5, "alone is the short acknowledgement")), sender=0),
    ]
    return Format(shapes, ProfibusBody(), longest=256, broadcast=BROADCAST)


PROTOCOLS = [
    Protocol(
        "profibus-dp",
        "PROFIBUS DP",
        _make,
        signature=rb"\x68(.)\1\x68|\x10....\x16|\xa2.{12}\x16",
        contrary={rb"\x68(.)\1\x68...\x32[\x01\x03]\0\0..\0": "Siemens PPI"},
        common_envelope=True,  # M-Bus and IEC 60870-5-101
        confirmed={
            "start-up, diagnosis, Global_Control": "a real recording",
            "Data_Exchange, token, FDL status": "another implementation",
            "Set_Slave_Add, special identifiers": "inference",
        },
    )
]
