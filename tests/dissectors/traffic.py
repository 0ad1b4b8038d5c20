"""Conversations for the tests and the detection benchmark: written out as text, or made up at random."""

from dataclasses import dataclass

from dissectors import FROM_DEVICE, TO_DEVICE, Chunk, decode
from dissectors.core.characters import CONTROL_NAMES
from dissectors.core.order import Order
from dissectors.protocols.got.memory import POINTS
from dissectors.registry import all_presets, all_protocols
from dissectors.stream.choice import Choice

SIDES = {">": TO_DEVICE, "<": FROM_DEVICE}


def chunks(*lines):
    """Transcript lines such as `0.5 > 01 03`. Text in quotes is ASCII, with <STX> and the like, spaces left out."""
    found = []
    for line in lines:
        words, time, side = line.split(), None, 0
        if "." in words[0] and words[0][0].isdigit():
            time = round(float(words.pop(0)) * 1e9)
        if words[0] in SIDES:
            side = SIDES[words.pop(0)]
        text = "".join(words)
        found.append(Chunk(spelt(text.strip("'")) if text.startswith("'") else bytes.fromhex(text), side, time))
    return found


def spelt(text):
    for code, name in CONTROL_NAMES.items():
        text = text.replace(f"<{name}>", chr(code))
    return text.encode("latin-1")


def frames(*lines, name=None, **options):
    return decode(chunks(*lines), name, options)


@dataclass(frozen=True)
class Case:
    """One format: the name and the options that declare it in full."""

    name: str
    options: tuple = ()

    def __str__(self):
        return " ".join([self.name, *(f"{key}={value}" for key, value in self.options)])

    @property
    def format(self):
        return Choice([], dict(self.options)).formats(self.name)[0]

    @property
    def serial(self):
        """Whether frames delimit themselves, as on a serial line. The others rely on the turns of a connection."""
        return self.format.framed

    def decode(self, pieces):
        return decode(pieces, self.name, dict(self.options))


PRESETS = [Case(name) for name in all_presets()]
ASKING = [protocol for protocol in all_protocols() if protocol.name.split("-")[0] in ("modbus", "mc", "fx", "f930got")]
VARIANTS = [Case(p.name, tuple(variant.items())) for p in ASKING for variant in p.variants if "cpu" not in variant]
LINKS = [Case("memory-link", tuple(v.items())) for v in Choice().formats("memory-link")[0].protocol.variants]
CASES = PRESETS + VARIANTS + LINKS

_MEMORY = {
    "modbus": {"HR": 60000, "CO": 9000},
    "fx": {"D": 7900, "M": 1400},
    "f930got": {"RW": 60000},
    "mc": {"D": 7900, "R": 4000, "M": 7000},
}


@dataclass
class Exchange:
    request: bytes
    reply: bytes
    written: dict
    read: dict


def exchanges(case, rng, count=8, writes=True):
    format = case.format
    is_got = case.name.startswith(("got", "memory"))
    memory = POINTS if is_got else _MEMORY[case.name.split("-")[0]]
    station = rng.randint(1, 31)
    named = rng.random() < 0.5 or format.protocol.name != "got-f900"
    made = []
    for number in range(count):
        letters = rng.choice([name for name in memory if name not in ("SD", "SM")])
        bits = letters in ("M", "L", "CO")
        points = 16 * rng.randint(1, 3) if bits else rng.randint(1, 8)
        start = rng.randrange(memory[letters] - points) // (16 if bits else 1) * (16 if bits else 1)
        numbers = [rng.getrandbits(1 if bits else 16) for _ in range(points)]
        values = {f"{letters}{start + step}": value for step, value in enumerate(numbers)}
        writing = writes and rng.random() < 0.3
        order = Order(
            "write" if writing else "read", f"{letters}{start}", points, numbers, None, station if named else None
        )
        keys = {"transaction": number, "serial": number, "block": number}
        request = format.request(order, **keys)
        asked = case.decode([Chunk(request, TO_DEVICE)])[0].message
        if writing:
            unconfirmed = asked.command.reply_optional
            reply = b"" if unconfirmed else format.reply(asked, {}, station=station, **keys)
        else:
            width = asked.spans[0].width if bits else 1
            items = [
                sum(bit << place for place, bit in enumerate(numbers[at : at + width]))
                for at in range(0, points, width)
            ]
            reply = format.reply(asked, {"data": items}, station=station, **keys)
        made.append(Exchange(request, reply, values if writing else {}, {} if writing else values))
    return made


def wire(made, directed=True):
    pieces = [(exchange.request, TO_DEVICE, exchange.reply, FROM_DEVICE) for exchange in made]
    return [Chunk(data, side * directed) for a, b, c, d in pieces for data, side in ((a, b), (c, d)) if data]


def cut(pieces, rng, largest):
    """The same bytes in other reads. Neighbours from one side are joined first."""
    joined = []
    for piece in pieces:
        if joined and joined[-1].side == piece.side:
            piece = piece._replace(data=joined.pop().data + piece.data)
        joined.append(piece)
    result = []
    for piece in joined:
        at = 0
        while at < len(piece.data):
            size = rng.randint(1, largest)
            result.append(piece._replace(data=piece.data[at : at + size]))
            at += size
    return result


def expected_values(made):
    return [values for exchange in made for values in (exchange.written, exchange.read) if values]


def shown_values(decoded):
    return [frame.values for frame in decoded if frame.values and (frame.kind == "request" or frame.action == "read")]
