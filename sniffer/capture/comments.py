"""Comments on frames. pcapng keeps them on packets, so one for a packet's later frame says which."""

import re
from collections import OrderedDict

from dissectors.core.frame import Frame

MAX_UNCLAIMED = 100_000
_PLACE = re.compile(r"\(frame (\d{1,6}) of this packet\) ")


def packet_comment(text: str, place: int) -> str:
    """The packet comment for the frame that is the `place`th, from 1, to begin in its packet."""
    return text if place == 1 else f"(frame {place} of this packet) {text}"


class Comments(OrderedDict[int, list[tuple[int, str]]]):
    """By packet number, the comments that no frame has claimed yet, each with the frames still to pass over."""

    def add(self, packet: int, comments: tuple[str, ...]) -> None:
        if len(self) >= MAX_UNCLAIMED:
            self.popitem(last=False)
        places = [(_PLACE.match(text), text) for text in comments]
        self[packet] = [(int(place[1]) - 1, text[place.end() :]) if place else (0, text) for place, text in places]

    def hand_to(self, frame: Frame) -> None:
        for packet in frame.packets:
            begins_here, rest = packet == frame.packets[0], []
            for skip, text in self.pop(packet, ()):
                if skip <= 0 and (begins_here or packet != frame.packets[-1]):
                    frame.comments += (text,) * (
                        frame.kind != "control" or text not in frame.summary
                    )  # an event's own note
                else:
                    rest.append((skip - begins_here, text))
            if rest:
                self[packet] = rest
