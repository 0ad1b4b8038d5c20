"""The commands of the FX programming port."""

from typing import Any

from dissectors.core.address_map import HALF_WORD, UNMAPPED, AddressMap
from dissectors.core.body import RAW, Body, Command, command_names, most
from dissectors.core.coding import LITTLE_ASCII, Data
from dissectors.core.devices import Reading, Span
from dissectors.core.layout import Field, Fields, Layout
from dissectors.core.message import Message, Refusal
from dissectors.core.order import Order
from dissectors.core.wire import Digits, Keyword, hex_digits, in_hex
from dissectors.protocols.fx.maps import BASIC, EXTENDED, PARAMETERS, PROGRAM, PROGRAM_MEMORY

_LINK_TEST = Command("Link test")
_DOWNLOAD = "the PLC's program is being changed"
# The thousands of D8001 and D8101 tell the type: its name, and the `cpu` that it settles.
_TYPES = {
    "D8001": {22: ("FX1S", "fx"), 24: ("FX2N, or an FX3U in disguise", ""), 26: ("FX1N or compatible", "")},
    "D8101": {16: ("FX3U", "fx3u")},
}
_SPECIALS = {"M8000": "on while the PLC runs", "M8001": "off while the PLC runs", "D8001": "type and version",
             "D8101": "type and version"}  # fmt: skip


def _transfers(memory: AddressMap, what: str) -> tuple[Command, Command]:
    def spans(this: Fields) -> list[Span]:
        return memory.spans(this["address"], this["count"])

    head = Layout(
        Field("address", hex_digits(4), "The first byte's address.", show=memory.show, working=memory.working),
        Field("count", hex_digits(2), "How many bytes. A word device takes two; a byte holds eight bit devices."),
    )
    doc = "The bytes, each as two hex digits. A word comes low byte first."
    return (
        Command(f"Read {what}", "read", head, Layout(Field("data", Data(LITTLE_ASCII), doc)), spans, limit=most(255)),
        Command(
            f"Write {what}", "write", head + Layout(Field("data", Data(LITTLE_ASCII, spans), doc)), limit=most(255)
        ),
    )


def _forces(bits: AddressMap) -> tuple[Command, Command]:
    doc = "The bit's address: 8 times its byte's, plus its place there. It comes low byte first."
    layout = Layout(Field("address", Digits(4, order="little"), doc, show=bits.show, working=bits.working))

    def force(state: int, word: str) -> Command:
        return Command(
            f"Force {word}",
            "write",
            layout,
            values=lambda this: [Reading.of(bits.spans(this["address"], 1)[0], [state])],
            says=lambda this: f"Force {bits.spans(this['address'], 1)[0]} {word}",
            caution="a bit is forced from outside the program",
        )

    return force(1, "on"), force(0, "off")


class FxBody(Body):
    family = "fx"
    bare_refusal = Refusal(None, "Refused (NAK)", "An FX gives no reason. Check the sum, and that it has this command.")

    def __init__(self, cpu: str) -> None:
        self.cpu, self.extended = cpu, EXTENDED[cpu]
        self.devices = list(dict.fromkeys(area.device for area in BASIC.bytes.areas if area.device.name))
        commands: dict[str, Command] = {}
        commands["0"], commands["1"] = _transfers(BASIC.bytes, "bytes")
        commands["7"], commands["8"] = _forces(BASIC.bits)
        commands["E00"], commands["E10"] = _transfers(self.extended.bytes, "bytes, extended map")
        commands["E01"], commands["E11"] = _transfers(PROGRAM_MEMORY, "parameters and program")
        commands["E7"], commands["E8"] = _forces(self.extended.bits)
        commands["B"] = Command("End of download", "control", caution=_DOWNLOAD)
        search = Layout(
            Field("address", hex_digits(4), "Where in program memory to begin.", show=in_hex(4)),
            Field("word", Digits(4, order="little"), "The instruction word to find.", show=in_hex(4)),
        )
        commands["E41"] = Command("Search the program", "other", search, RAW, says="Search the program for {word:04X}h")
        commands["ED1"] = Command("Change the program during RUN", "control", RAW, RAW, caution=_DOWNLOAD)
        opening = Layout(Field("command", Keyword(commands), "What is asked.", show=command_names(commands)))
        super().__init__(opening, commands)

    def _request(self, data: bytes) -> Message:
        return super()._request(data) if data else Message(command=_LINK_TEST, text=_LINK_TEST.name)

    def review(self, message: Message, this: Fields) -> None:
        devices = {span.device for span in message.spans}
        program = bool(devices & {PROGRAM, PARAMETERS})
        message.doubtful = bool(devices & {UNMAPPED, HALF_WORD}) or (program and this["command"] in "01")
        if this["command"] == "E11" or (program and message.readings):
            message.note("control-command", f"{message.text}: {_DOWNLOAD}")
        if len(devices) == 1 and (span := message.spans[0]).device.name[:1] in ("T", "C"):  # an FX calls TN0 just T0
            message.text += f" ({span.device.name[0]}{span.start}, {span.device.title})"

    def review_reply(self, message: Message, this: Fields, request: Message) -> None:
        for reading in message.readings:
            name = reading.span.device.point(reading.span.start)
            if name in _TYPES and (known := _TYPES[name].get(reading.numbers[0] // 1000)):
                message.text = f"{reading}: {known[0]}, version {reading.numbers[0] % 1000 / 100:.2f}"
                message.teaches = {"cpu": known[1]} if known[1] else None

    def describe(self, point: str, value: int) -> str:
        return _SPECIALS.get(point, "")

    def compose(self, order: Order) -> dict[str, Any]:
        if order.verb not in ("read", "write", "force"):
            raise order.unsupported()
        maps, keys = (BASIC, ("0", "1", "8", "7")) if self.cpu == "fx" else (self.extended, ("E00", "E10", "E8", "E7"))
        device = maps.bytes.locate(order.device)[0]
        order.check_force(device)
        if order.verb != "read" and device.bits == 1 and order.values in ([0], [1], (0,), (1,)):
            return {"command": keys[2 + order.values[0]], "address": maps.bits.locate(order.device)[1]}
        return {"command": keys[order.verb != "read"], **order.addressed(maps.bytes)}
