"""Conversations for the doctor, built without the code under test."""

from pymodbus.framer import FramerRTU

from sniffer.analysis.doctor import Doctor
from sniffer.capture import choice_for, read_frames
from sniffer.files import read_text
from tests.network.build import packets


def rtu(digits):
    data = bytes.fromhex(digits)
    return data + FramerRTU.compute_CRC(data).to_bytes(2, "big")


def mbap(transaction, digits, length=None):
    data = bytes.fromhex(digits)
    return transaction.to_bytes(2, "big") + b"\0\0" + (length or len(data)).to_bytes(2, "big") + data


def total(data):
    return b"%02X" % (sum(data) & 0xFF)


def stx(body):
    return b"\x02" + body + b"\x03" + total(body + b"\x03")


def enq(body):
    return b"\x05" + body + total(body)


READ, REPLY = rtu("01 03 0100 0001"), rtu("01 03 02 6d60")
GOOD = READ, REPLY
READ_3E = bytes.fromhex("50 00 00 ff ff 03 00 0c 00 04 00 01 04 00 00 64 00 00 a8 02 00")
REPLY_3E = bytes.fromhex("d0 00 00 ff ff 03 00 06 00 00 00 34 12 02 00")
ACK, NAK = b"\x06", b"\x15"


def transcript(exchanges, period=1.0, marks="><"):
    """Each exchange is a request and its replies, 20 ms apart; a number among them is a further pause in seconds."""
    lines, time = [], 0.0
    for request, *replies in exchanges:
        start = time
        lines += [f"{time:.4f} {marks[0]} {request.hex(' ')}"] * bool(request)
        for reply in replies:
            time += 0.02 if isinstance(reply, bytes) else reply
            lines += [f"{time:.4f} {marks[1]} {reply.hex(' ')}"] if isinstance(reply, bytes) else []
        time = max(start + period, time + period / 2)
    return "\n".join(lines) + "\n"


def frames_of(source, decode_as=None, **options):
    return read_frames(source, choice_for(None, [decode_as] if decode_as else [], options))


class Diagnosis(list):
    """The findings about some frames."""

    def __init__(self, frames):
        doctor = Doctor()
        for frame in frames:
            doctor.add(frame)
        super().__init__(doctor.findings())
        self.verdict = doctor.verdict(self)

    @property
    def ids(self):
        return [finding.finding for finding in self]

    @property
    def faults(self):
        """The ids of the errors and warnings."""
        return [finding.finding for finding in self if finding.severity != "note"]

    def only(self, name):
        assert self.ids.count(name) == 1, self
        return self[self.ids.index(name)]

    def cause_of(self, name):
        cause = self.only(name).cause
        assert cause is None or self.index(cause) < self.ids.index(name)
        return cause and cause.finding

    def __repr__(self):
        return "\n".join(f"{'  ' * f.depth}{f.severity} {f.finding} {f.frames[:6]}: {f.message}" for f in self) or "[]"


def on_text(text, decode_as=None, **options):
    return Diagnosis(frames_of(read_text(text, "test"), decode_as, **options))


def on_line(exchanges, decode_as=None, period=1.0, **options):
    return on_text(transcript(exchanges, period), decode_as, **options)


def on_network(frames, decode_as=None, **options):
    """Ethernet frames; a number among them is a pause in milliseconds."""
    return Diagnosis(frames_of(packets(frames), decode_as, **options))
