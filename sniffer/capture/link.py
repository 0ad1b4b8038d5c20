"""One stream's conversation, and the frames that its connection events make."""

from dissectors.core.envelope import FROM_DEVICE
from dissectors.core.format import DEFAULT_TIMEOUT
from dissectors.core.frame import Frame
from dissectors.stream.conversation import Conversation
from sniffer.capture.lookahead import chunk_of
from sniffer.network import Event, Segment
from sniffer.network.outlet import MAX_STREAMS
from sniffer.text import printable


class Link:
    """Events that go as they should, such as a handshake, make no frame on a stream of ours."""

    def __init__(self, conversation: Conversation) -> None:
        self.conversation = conversation
        self.spoke = False
        self.attempt: Segment | None = None  # a SYN that nothing has answered
        self.closed = ""  # why no reply can come any more

    def event(self, segment: Segment, now: int | None) -> list[Frame]:
        conversation, event = self.conversation, segment.event
        attempt, self.attempt = self.attempt, segment if event is Event.OPEN else self.attempt
        if event is Event.END:
            return self._end(now)
        if event in (Event.ACCEPT, Event.REFUSE):
            self.attempt, conversation.channel.opened = None, True
        if event is Event.OPEN and attempt:
            return [self._unanswered(segment, "Connection attempt repeated, with no answer")]
        if conversation.foreign and (self.spoke or event not in (Event.REFUSE, Event.RESET, Event.CLOSE)):
            text = printable(segment.note) or f"TCP {event.value if event else ''}"
            return [conversation.aside("other", text, chunk_of(segment))]
        sender = "the device" if segment.side == FROM_DEVICE else "the host"
        match event:
            case Event.GAP:
                note = printable(segment.note) or "bytes were not captured"
                return [*conversation.gap(segment.side), self._control(segment, f"Gap: {note}", "capture-gap")]
            case Event.NEWS:
                return [conversation.aside("control", printable(segment.note), chunk_of(segment))]
            case Event.LINE_ERROR:
                return [self._control(segment, f"Line error: {printable(segment.note)}", "line-settings")]
            case Event.REFUSE:
                frames = conversation.end(now, "nothing listens on that port")
                return [*frames, self._control(segment, "Connection refused", "connection-refused")]
            case Event.RESET if not self.closed:
                self.closed = f"{sender} reset the connection"
                return [
                    *conversation.settle(),
                    self._control(segment, f"Connection reset by {sender}", "connection-reset"),
                ]
            case Event.CLOSE if not self.closed:
                return self._close(segment, sender)
        return []

    def crowded_out(self, segment: Segment) -> Frame:
        text = f"Over {MAX_STREAMS:,} streams are open: from here on the quietest are forgotten"
        return self._control(segment, text, "capture-gap")

    def _close(self, segment: Segment, sender: str) -> list[Frame]:
        self.closed = f"{sender} closed the connection"
        if segment.side != FROM_DEVICE:  # replies may still come
            return []
        frames = self.conversation.settle()
        if self.spoke and all(request.answer for request in self.conversation.splitter.exchanges.open):
            return frames
        text = "Connection closed by the device, " + ("with a request unanswered" if self.spoke else "before any data")
        return [*frames, self._control(segment, text, "connection-reset")]

    def _end(self, now: int | None) -> list[Frame]:
        frames, attempt = self.conversation.end(now, self.closed), self.attempt
        waited = now - attempt.time if attempt and attempt.time is not None and now is not None else 0
        if attempt and not self.spoke and waited > DEFAULT_TIMEOUT * 1e9:
            frames.append(self._unanswered(attempt, "Connection attempt, with no answer"))
        return frames

    def _unanswered(self, segment: Segment, text: str) -> Frame:
        self.attempt = None
        return self._control(segment, text, "no-response")

    def _control(self, segment: Segment, text: str, finding: str) -> Frame:
        frame = self.conversation.aside("control", text, chunk_of(segment)._replace(data=b""))
        frame.note(finding, text[0].lower() + text[1:])
        return frame
