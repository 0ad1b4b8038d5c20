"""The microcomputer connection of GOT panels, and the Weintek server that imitates it.

Serial formats 3 to 10 and Ethernet formats 6 to 9 are MC frames, so their presets stand in the `mc` package.
"""

from collections.abc import Mapping

from dissectors.core.format import Option, Options, Protocol
from dissectors.protocols.common import CODE, SUM, cpu_option
from dissectors.protocols.got import a900, f900, f930_server, memory_link
from dissectors.protocols.got.interrupts import INTERRUPT

_ETHERNET = [{"form": "ethernet", "code": code} for code in ("ascii", "binary")]
_COMPATIBLE = Option(
    "compatible", "Format 13's sum: `partly` includes ENQ and STX, `full` does not.", ("partly", "full")
)
_ENDING = Option("ending", "What ends a frame of formats 12 and 13.", ("crlf", "cr"))


def _options(*forms: str) -> tuple[Option, ...]:
    return (
        Option("form", "The panel's serial format, or `ethernet`.", (*forms, "ethernet")),
        INTERRUPT,
        cpu_option("got"),
    )


def _presets(forms: tuple[str, ...], ethernet: Mapping[int, Options]) -> dict[str, Options]:
    serial: dict[str, Options] = {f"got-serial-{form}": {"form": form} for form in forms}
    presets = serial | {f"got-ethernet-{number}": options for number, options in ethernet.items()}
    return {name: {**options, "cpu": "got"} for name, options in presets.items()}


_EXTENDED_LINKS = [
    {"form": form, **sum, "ending": ending}
    for ending in _ENDING.choices
    for form, sum in (
        ("12", {"sum": "on"}),
        *(("13", {"sum": "on", "compatible": rule}) for rule in _COMPATIBLE.choices),
        ("12", {"sum": "off"}),
        ("13", {"sum": "off"}),
    )
]

PROTOCOLS = [
    Protocol(
        "got-a900",
        "GOT microcomputer connection, A900",
        a900.make,
        [{"code": "ascii"}, *_ETHERNET],
        (*_options("1", "2"), CODE),
        rb"\x02([RW]D|R[RW]|T[RS])|\x02.{1,4}\x03[0-9A-F]{2}|\A.{0,256}?([RW]D|R[RW]|T[RS])",
        confirmed={"all": "the manual only"},
        presets=_presets(("1", "2"), dict(enumerate(_ETHERNET, 1))),
    ),
    Protocol(
        "got-f900",
        "GOT microcomputer connection, F900",
        f900.make,
        [{"form": "14", "code": "ascii"}, {"form": "15", "code": "ascii"}, *_ETHERNET],
        (*_options("14", "15"), CODE),
        rb"\x02[0-9A-G]+[\x03\r]|\x02[0-9A-G]{7}|\A.{0,4}[013-6ABD-G]",
        twins={
            "fx-prog": "the addresses are an FX's (10F6h is D123, not R2171) and words come low byte first",
            "f930got-server": "an address counts words (0064h is RW100, not R50)",
        },
        confirmed={"all": "the manual only"},
        presets=_presets(("14", "15"), dict(enumerate(_ETHERNET, 3))),
    ),
    Protocol(
        "memory-link",
        "Memory Link (Pro-face, GOT)",
        memory_link.make,
        [{"form": "11"}, *_EXTENDED_LINKS, {"form": "ethernet"}],
        (*_options("11", "12", "13"), SUM, _COMPATIBLE, _ENDING),
        rb"\x1b[RWAINM][0-9A-F\r]{2}|\x1b[IN]\r|[Bb]\0{5}",
        confirmed={"format 13, Ethernet": "the manual only", "formats 11, 12": "inference"},
        presets=_presets(("11", "12", "13"), {5: {"form": "ethernet"}}),
    ),
    Protocol(
        "f930got-server",
        "Weintek F930GOT server",
        f930_server.make,
        signature=rb"\x02[01][0-9A-F]{6}",
        twins={"got-f900": "an address counts bytes (0064h is R50, not RW100)"},
        confirmed={"all": "the manual only"},
    ),
]
