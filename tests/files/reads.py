"""A Modbus exchange to write logs with, and views of the packets that come back."""

ASK, ANSWER = "01 03 00 00 00 02 C4 0B", "01 03 04 00 2A 01 00 DA 6B"
REQUEST, REPLY = bytes.fromhex(ASK), bytes.fromhex(ANSWER)


def reads(packets):
    """Return the direction and the bytes of each serial read."""
    return [(packet.direction, packet.data[12:]) for packet in packets]


def times(packets):
    return [packet.time for packet in packets]
