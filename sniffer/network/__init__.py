"""Reassembly: packets of any link type in, the ordered bytes of each conversation out. No I/O."""

from sniffer.network.reassembler import Reassembler
from sniffer.network.streams import Endpoint, Event, Segment, Stream

__all__ = ["Endpoint", "Event", "Reassembler", "Segment", "Stream"]
