"""What the streams on one port have in common. A port proves nothing, but it tells what to try first."""

from collections import OrderedDict
from collections.abc import Sequence

from dissectors.core.format import Format
from dissectors.stream.conversation import Conversation
from dissectors.stream.detection import Detection
from dissectors.stream.exchanges import Exchanges
from dissectors.stream.runs import Chunk
from sniffer.capture.services import service
from sniffer.network import Stream

MAX_PORTS = 4096  # remembered; past that the oldest is forgotten
BENEFIT_OF_THE_DOUBT = 64  # foreign streams in a row on a port, after which only every such many gets a first look


class Ports:
    def __init__(self) -> None:
        self._found: OrderedDict[object, Detection | int] = OrderedDict()  # the last format, or the misses in a row
        self._shared: OrderedDict[object, Exchanges] = OrderedDict()

    def settle(self, conversation: Conversation, stream: Stream, sample: Sequence[Chunk], patient: bool) -> None:
        """Have a conversation tell its format, with what is known of its ports."""
        channel, port = conversation.channel, (stream.transport, stream.server.port)
        if not stream.server.port or conversation.name or channel.detection or channel.service:
            conversation.decide(sample, None, patient)
            return
        own, other = (self._found.get((stream.transport, end.port), 0) for end in (stream.server, stream.client))
        hint = next((found for found in (own, other) if isinstance(found, Detection)), None)
        misses = own if isinstance(own, int) else 0
        if hint is None and misses > BENEFIT_OF_THE_DOUBT and misses % BENEFIT_OF_THE_DOUBT:
            conversation.dismiss()
        else:
            conversation.decide(sample, hint, patient)
        if conversation.wants_sample:
            return
        if channel.detection or isinstance(own, int):
            self._found[port] = channel.detection or misses + 1
        if channel.detection is None:
            channel.service = service(stream, sample) or stream.transport.upper()
        if len(self._found) > MAX_PORTS:
            self._found.popitem(last=False)

    def shared(self, stream: Stream, format: Format) -> Exchanges:
        """The pairing state of all the broadcasts between one pair of ports."""
        if len(self._shared) >= MAX_PORTS:
            self._shared.popitem(last=False)[1].end()
        ports = frozenset((stream.client.port, stream.server.port))
        return self._shared.setdefault((format.protocol, ports), Exchanges())

    def close(self) -> None:
        for exchanges in self._shared.values():
            exchanges.end()
