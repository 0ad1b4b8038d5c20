"""A host and a device that talk in one format. The device answers from its memory, so the values hang together."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from captures.make.scene import START, Scene, Wire
from dissectors import FROM_DEVICE, TO_DEVICE, Span
from dissectors.core.clock import clock_fields
from sniffer.learn.builder import Built, build, format_named, header_fields

_COUNTERS = ("transaction", "serial", "block")  # header fields that a host counts up
_MORNING = datetime(2024, 6, 1, 8)


def damaged(data: bytes, at: int) -> bytes:
    """A spike on the line turns one bit."""
    return data[:at] + bytes([data[at] ^ 2]) + data[at + 1 :]


class Talk:
    def __init__(self, scene: Scene, wire: Wire, name: str, memory: Mapping[str, int] = {}, **options: str) -> None:
        self.scene, self.wire, self.format, self.memory = scene, wire, format_named(name, options), dict(memory)
        self.delay, self.pause = 12.0, 30.0  # ms before a reply, and after it
        self._count = 0

    def ask(self, *orders: str) -> None:
        """Carry out whole exchanges."""
        for words in orders:
            self.answer(self.reply(self.request(words)))

    def request(self, words: str) -> Built:
        self._count += 1
        counters = [f"{name} {self._count}" for name in _COUNTERS if name in header_fields(self.format)]
        built = build(self.format, [*counters, words])
        self.scene.remark(built.frame.summary)
        self.wire(TO_DEVICE, built.data)
        return built

    def reply(self, asked: Built) -> bytes:
        """The bytes with which the device grants a request; none where the format has no reply."""
        frame, message = asked.frame, asked.frame.message
        self.memory |= frame.values
        if message.command and message.command.reply_optional:
            return b""
        fields: dict[str, Any] = {}
        if frame.action == "read":
            fields["data"] = [item for span in frame.spans for item in self._items(span)]
        elif frame.gist == "Read clock":
            fields |= clock_fields(_MORNING.replace(second=(self.scene.now - START) // 10**9))
        return self.format.reply(message, fields, **asked.header)

    def answer(self, data: bytes) -> None:
        self.scene.wait(self.delay, 0.3)
        if data:
            self.wire(FROM_DEVICE, data)
        self.scene.wait(self.pause)

    def refuse(self, words: str, code: int) -> None:
        asked, format = self.request(words), self.format
        replies = [shape for shape in format.shapes if shape.kind == "response"]
        shape = next((shape for shape in replies if shape.refusal), replies[0])
        exception = bytes([asked.frame.message.data[0] | 0x80, code])  # Modbus refuses within the body
        self.answer(format.seal(shape, {**asked.header, "code": code, "body": exception}))

    def interrupt(self, data: bytes) -> None:
        shapes = [shape for shape in self.format.shapes if shape.kind == "interrupt"]
        self.scene.remark("The panel interrupts")
        self.scene.wait(600)
        self.wire(FROM_DEVICE, data if shapes[0].bare else self.format.seal(shapes[0], {"interrupt": data}))
        self.scene.wait(self.pause)

    def _items(self, span: Span) -> list[int]:
        values, bits = [self.memory.get(name, 0) for name in span.names], span.device.bits
        each = span.width // bits
        groups = (values[at : at + each] for at in range(0, len(values), each))
        return [sum(value << place * bits for place, value in enumerate(group)) for group in groups]
