"""The demo: a bottling line with three links, and three things wrong."""

from captures.make.scene import Scene
from captures.make.talk import Talk, damaged
from dissectors import FROM_DEVICE, TO_DEVICE
from dissectors.core.characters import ACK, ENQ

CYCLES = 14


def scene() -> Scene:
    scene = Scene("A bottling line: an FX, a GOT and Modbus meters, with three faults to find")
    port = scene.line("9600 7E1", "COM3")
    plc = Talk(scene, port, "fx-prog", {"D101": 120, "Y0": 1, "Y2": 1})
    panel = Talk(scene, scene.line("19200 7E1", "COM4"), "got-serial-2", {"D200": 120})
    meters = Talk(scene, scene.line("19200 8E1", "COM5"), "modbus-rtu")
    port(TO_DEVICE, ENQ)
    scene.wait(4)
    port(FROM_DEVICE, ACK)
    for cycle in range(CYCLES):
        bottles, temperature = 4180 + 2 * cycle, 612 + 9 * cycle - cycle**2 // 3
        plc.memory |= {"D100": bottles, "Y1": cycle % 2, "Y4": int(cycle % 4 == 3)}
        meters.memory |= {"IR0": temperature, "IR1": 305 + round(20 * scene.chance.random())}
        plc.ask("read D100 2")
        if cycle == 1:
            meters.answer(damaged(meters.reply(meters.request("read IR0 2")), 4))
        else:
            meters.ask("read IR0 2")
        if cycle == 0:
            meters.refuse("read HR40001 station 2", 2)
        elif cycle % 5 == 2:  # the flow meter has lost its supply
            meters.request("read IR0 2 station 3")
            scene.wait(300)
        panel.ask(f"write D100 {bottles} {temperature}")
        if cycle % 2 == 0:
            plc.ask("read Y0 8")
        if cycle in (1, 8):
            panel.memory["D200"] += 15
            panel.interrupt(b"\x21")
            panel.ask("read D200")
            plc.ask(f"write D101 {panel.memory['D200']}")
        scene.wait(200)
    return scene
