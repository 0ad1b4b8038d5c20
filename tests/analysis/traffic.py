"""Small conversations for the tests of analysis."""

from pymodbus.framer import FramerRTU

from sniffer.capture import choice_for, read_frames
from sniffer.capture.decoder import Decoder
from sniffer.files import read_text


def rtu(*lines):
    """A transcript of Modbus RTU from lines such as "0.5 > 01 03 00 00 00 01", with pymodbus's CRC added."""
    frames = [line.replace(">", "> |").replace("<", "< |").split("|") for line in lines]
    return "".join(f"{head}{body} {_crc(body)}\n" for head, body in frames)


def _crc(body):
    return FramerRTU.compute_CRC(bytes.fromhex(body)).to_bytes(2).hex(" ")


def frames_of(transcript, protocol="modbus-rtu", **options):
    with read_text(transcript, "test") as source:
        return list(read_frames(source, choice_for(source, [protocol], options)))


def as_they_come(transcript):
    """As a live capture gives them: a request is seen before its fate is known."""
    decoder = Decoder(choice_for(None, ["modbus-rtu"]), live=True)
    with read_text(transcript, "test") as source:
        for packet in source:
            yield from decoder.feed(packet)
    yield from decoder.close()


def mc3e(*lines):
    """Likewise for binary 3E frames, from what follows the timer; a reply starts with its end code."""
    text = ""
    for line in lines:
        way, body = line[0], bytes.fromhex(("1000" if line[0] == ">" else "") + line[1:])
        head = bytes.fromhex(("5000" if way == ">" else "d000") + "00ffff0300")
        text += f"{way} {(head + len(body).to_bytes(2, 'little') + body).hex(' ')}\n"
    return text


MC = mc3e(
    "> 0104 0000 640000 a8 0300",  # 1: read D100-D102
    "< 0000 0201 5802 ffff",  # 2: 258, 600, 65535
    "> 0114 0000 650000 a8 0100 0700",  # 3: write D101=7
    "< 0000",
    "> 0104 0100 0a0000 9c 0200",  # 5: read the bits XA and XB
    "< 0000 10",
    "> 0104 0000 050000 c2 0100",  # 7: read TN5
    "< 56c0 00ffff0300 0104 0000",  # 8: refused with C056h
)
