"""What the Mitsubishi families share: options, and the frames that are a single control code."""

from dissectors.core.characters import ACK, ETX, NAK, STX, XOFF, XON
from dissectors.core.checksums import ASCII_SUM
from dissectors.core.envelope import Delimited, Shape, body_field, checksum_field
from dissectors.core.format import Option
from dissectors.core.layout import Layout
from dissectors.core.wire import control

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


def summed_text() -> list[Shape]:
    """`STX body ETX SUM` both ways: the envelope of the FX port, and of GOT formats 1, 2 and 15."""
    layout = Layout(control(STX), body_field(Delimited()), control(ETX), checksum_field(ASCII_SUM))
    return [
        Shape("request", "request", layout, 30, ("body", "etx")),
        Shape("data", "response", layout, 24, ("body", "etx")),
    ]
