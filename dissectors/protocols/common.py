"""What several families share: options, small frames and envelopes, and the process image."""

from dissectors.core.characters import ACK, ETX, NAK, STX, XOFF, XON
from dissectors.core.checksums import ASCII_SUM
from dissectors.core.coding import BIG_BINARY, Data
from dissectors.core.devices import Device, Span
from dissectors.core.envelope import Delimited, Shape, body_field, checksum_field
from dissectors.core.format import Option
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.wire import Remaining, control

CODE = Option("code", "Whether numbers go as hex digits or as bytes.", ("binary", "ascii"))
SUM = Option("sum", "Whether frames end in a sum check.", ("on", "off"))
CPUS = ("fx", "fx2n", "fx3u", "fx5", "q", "iq-r", "got")


def cpu_option(*choices: str) -> Option:
    return Option(
        "cpu", "The kind of CPU or panel. It sets device names, the radix of X and Y, and error texts.", choices
    )


BARE_ACK = Shape("ACK", "response", Layout(control(ACK)))
BARE_NAK = Shape("NAK", "response", Layout(control(NAK)), refusal=True)
FLOW_CONTROL = (
    Shape("XON", "control", Layout(control(XON)), says="XON: go on sending"),
    Shape("XOFF", "control", Layout(control(XOFF)), says="XOFF: pause"),
)


TEXT_OPENING = rb"\x02[0-9A-Za-f\x11\x13]"


def summed_text() -> list[Shape]:
    """`STX body ETX SUM` both ways: the envelope of the FX port, and of GOT formats 1, 2 and 15."""
    layout = Layout(control(STX), body_field(Delimited()), control(ETX), checksum_field(ASCII_SUM))
    return [
        Shape("request", "request", layout, 30, ("body", "etx")),
        Shape("data", "response", layout, 24, ("body", "etx")),
    ]


# The process image of a fieldbus slave.
IB, QB = Device("IB", 8, title="input byte"), Device("QB", 8, title="output byte")


def process_image(device: Device) -> Layout:
    """Bytes of inputs or outputs, to the end of the body."""

    def spans(this: Fields) -> list[Span]:
        return [Span(device, 0, this["size"], 8)] if this["size"] else []

    return Layout(Field("size", Remaining()), Field("data", Data(BIG_BINARY, spans), f"The slave's {device.title}s."))
