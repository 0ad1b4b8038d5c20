"""The pieces that floods and inputs past a limit are made of."""

import struct

RTU_READ = bytes.fromhex("010300000002c40b")
SECTION = struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
ETHERNET_BLOCK = struct.pack("<IIHHII", 1, 20, 1, 0, 0, 20)


def pcap(packets, link_type=101, step=100):
    """`step` is in microseconds."""
    yield struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 262144, link_type)
    for number, data in enumerate(packets):
        yield struct.pack("<4I", *divmod(10**15 + number * step, 10**6), len(data), len(data)) + data


def host(number):
    return f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}", 40000


def read(number):
    """A Modbus TCP request."""
    return struct.pack(">HHHBBHH", number & 0xFFFF, 0, 6, 1, 3, number % 60000, 2)
