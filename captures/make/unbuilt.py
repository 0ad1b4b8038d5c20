"""Samples of the protocols that have no builder. Their bytes are laid out here, apart from the dissectors."""

import struct
from collections.abc import Iterator
from ipaddress import IPv4Address

from captures.make.scene import DEVICE, HOST, Scene
from sniffer.packets import FROM_DEVICE, TO_DEVICE

CYCLIC_PORT, MELSOFT_PORT = 61450, 5007
MASTER, SLAVE = 2, 8  # on PROFIBUS
_MELSOFT_QUERY = bytes.fromhex(
    "57 00 00 00 00 11 11 07 00 00 ff ff 03 00 00 fe 03 00 00 14 00"
    "1c 08 0a 08 00 00 00 00 00 00 00 04 01 01 01 00 00 00 00 01"
)
_MELSOFT_ANSWER = bytes.fromhex(
    "d7 00 c8 00 00 11 11 07 00 00 00 e4 03 00 ff ff 03 00 00 38 00"
    "9c 00 0c 08 00 00 00 00 10 04 00 00 00 00 01 01 01 00 00 00"
) + struct.pack("<16sH18x", b"Q03UDECPU".ljust(16), 0x0268)


def scenes() -> Iterator[tuple[str, Scene]]:
    yield "melsoft", _melsoft()
    yield "cclink-ieb", cclink(Scene("A master exchanges cyclic data with an inverter"))
    yield "profibus-dp", profibus(Scene("A master starts up a remote I/O station and exchanges data"))
    yield "devicenet", devicenet(Scene("A master connects to a valve block, reads its name and polls it"))
    yield "text", _barcodes()


def _melsoft() -> Scene:
    scene = Scene("An engineering tool asks a Q-series CPU for its model")
    wire = scene.tcp(MELSOFT_PORT)
    for _ in range(2):
        wire(TO_DEVICE, _MELSOFT_QUERY)
        scene.wait(3)
        wire(FROM_DEVICE, _MELSOFT_ANSWER)
        scene.wait(500)
    return scene


def cclink(scene: Scene) -> Scene:
    broadcast = scene.udp(CYCLIC_PORT, "192.0.2.255", CYCLIC_PORT)
    unicast = scene.udp(CYCLIC_PORT, DEVICE, CYCLIC_PORT)
    master, slave = int(IPv4Address(HOST)), int(IPv4Address(DEVICE))
    for number in range(1, 7):
        running = number > 1
        request = struct.pack("<2xHHH2xH14xH2xQ", 0x0E70, 0, 1, 36, 1, scene.now // 10**6)
        request += struct.pack("<IBxHHHHHH2xI", master, 1, number, 500, 3, 1, 1, 1, slave)
        request += struct.pack("<2H60xQ", 0, 5000 * running, running)  # RWw1 is the speed, and RY0 starts the motor
        broadcast(TO_DEVICE, _slmp(0x50, request))
        scene.wait(1)
        reply = struct.pack("<2xHHH14xH2xIH2xHHIIBxH", 1, 0, 40, 0, 0, 1, 1, 0, 0, slave, 1, number)
        reply += struct.pack("<H62xQ", 1250 * max(number - 2, 0), (number > 2) | (number > 5) << 3)
        unicast(FROM_DEVICE, _slmp(0xD0, reply))
        scene.wait(50)
    return scene


def _slmp(subheader: int, rest: bytes) -> bytes:
    return struct.pack("<HBBHBH", subheader, 0, 0xFF, 0x03FF, 0, len(rest)) + rest


def _telegram(target: int, source: int, control: int, data: bytes, *saps: int) -> bytes:
    extended = 0x80 * bool(saps)
    body = bytes([target | extended, source | extended, control, *saps]) + data
    start = b"\x10" if len(body) == 3 else b"\xa2" if len(body) == 11 else bytes([0x68, len(body), len(body), 0x68])
    return start + body + bytes([sum(body) & 0xFF, 0x16])


def profibus(scene: Scene) -> Scene:
    wire = scene.line("19200 8E1")

    def exchange(remark: str, control: int, sap: int | None, asked: str, answer: str | None) -> None:
        saps = () if sap is None else (sap, 62)
        scene.remark(remark)
        wire(TO_DEVICE, _telegram(SLAVE, MASTER, control, bytes.fromhex(asked), *saps))
        scene.wait(1)
        status = 0x08 if answer else 0x00
        reply = b"\xe5" if answer is None else _telegram(MASTER, SLAVE, status, bytes.fromhex(answer), *saps[::-1])
        wire(FROM_DEVICE, reply)
        scene.wait(3)

    exchange("Is station 8 there?", 0x49, None, "", "")
    exchange("Slave_Diag: it wants parameters", 0x6D, 60, "", "02 05 00 ff 12 34")
    exchange("Set_Prm", 0x5D, 61, "88 1e 01 0b 12 34 01", None)
    exchange("Chk_Cfg: two bytes in, two out", 0x7D, 62, "11 21", None)
    exchange("Slave_Diag: it is ready", 0x5D, 60, "", "00 0c 00 02 12 34")
    for step in range(4):
        exchange("Data_Exchange", 0x5D if step % 2 else 0x7D, None, f"{1 << step:02x} 00", f"{1 << step >> 1:02x} 80")
        scene.remark("The master keeps the token")
        wire(TO_DEVICE, bytes([0xDC, MASTER, MASTER]))
        scene.wait(3)
    return scene


def devicenet(scene: Scene) -> Scene:
    send = scene.can()
    for _ in range(2):  # node 5 checks that its address is free
        send(0x42F, bytes.fromhex("00 0100 78563412"))
        scene.wait(1000, 0)
    opening = "42E 004B03010300, 42B 00CB00, 42C 000E010107, 42B 80008E0756414C56, 42C 80C000, 42B 8081452D31"
    for identifier, data in map(str.split, f"{opening}, 42C 80C100".split(",")):
        send(int(identifier, 16), bytes.fromhex(data))
    for step in range(4):
        scene.wait(20)
        send(0x42D, bytes([1 << step, 0]))
        send(0x3C5, bytes([1 << step >> 1, 0x80]))
    return scene


def _barcodes() -> Scene:
    scene = Scene("A barcode reader reports cartons to a GOT", "text")
    wire = scene.line("9600 8E1")
    for serial in range(417, 422):
        wire(FROM_DEVICE, f"LOT-240601-{serial:04}\r".encode())
        scene.wait(1800)
    return scene
