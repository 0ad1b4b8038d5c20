"""A dissector for a made-up weighing scale. Its frames are `start station length body XOR`."""

from construct import Int8ub, Int16sb, Rebuild, Struct, len_, this

from dissectors import (
    XOR,
    Body,
    Command,
    Counted,
    Field,
    Format,
    Layout,
    Marker,
    Protocol,
    Shape,
    body_field,
    checksum_field,
)

COMMANDS = {
    0x57: Command(
        "Weigh",
        reply=Struct("grams" / Int16sb * "The weight on the pan.", "steady" / Int8ub * "1 once the reading is stable."),
        answers="Weight {grams} g",
    ),
    0x54: Command("Tare", request=Struct("grams" / Int16sb * "The weight to subtract."), says="Tare {grams} g"),
}


class ScaleBody(Body):
    family = "scale"  # filters are then scale.grams, scale.station, ...


def envelope(start: bytes) -> Layout:
    return Layout(
        Field("start", Marker(start), "STX opens a request, ACK a reply."),
        Field("station", Int8ub, "The scale's number."),
        Field("length", Rebuild(Int8ub, len_(this.body)), "The number of bytes before the checksum."),
        body_field(Counted(this.length)),
        checksum_field(XOR),
    )


def make(options: object) -> Format:
    shapes = [
        Shape("request", "request", envelope(b"\x02"), proof=20),
        Shape("reply", "response", envelope(b"\x06"), proof=20),
    ]
    return Format(shapes, ScaleBody(Layout(Field("command", Int8ub, "What is asked.")), COMMANDS), key="station")


SCALE = Protocol("scale", "Weighing scale", make)
