"""The decoded capture: packets in, numbered and paired frames out."""

from sniffer.capture.reading import choice_for, open_capture, read_frames

__all__ = ["choice_for", "open_capture", "read_frames"]
