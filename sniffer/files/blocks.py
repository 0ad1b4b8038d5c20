"""The numbers and notes of pcapng that the reader and the writer share."""

from sniffer.packets import FROM_DEVICE, TO_DEVICE, UNKNOWN

# Block types
SECTION, INTERFACE, OBSOLETE_PACKET, SIMPLE_PACKET, STATISTICS, PACKET = 0x0A0D0D0A, 1, 2, 3, 5, 6
BYTE_ORDER_MAGIC = 0x1A2B3C4D

# Option codes
COMMENT = 1
SECTION_APPLICATION = 4
INTERFACE_NAME, INTERFACE_DESCRIPTION, TIME_RESOLUTION, TIME_OFFSET = 2, 3, 9, 14
PACKET_FLAGS = 2
INTERFACE_DROPS, SYSTEM_DROPS = 5, 7

DIRECTIONS = (UNKNOWN, FROM_DEVICE, TO_DEVICE, UNKNOWN)  # by the two lowest flag bits: 1 is inbound, 2 outbound

APPLICATION = "melshark"
# Section comments, one for each `--as` and each `-o`.
DECODE_AS_NOTE, OPTION_NOTE = "melshark --as ", "melshark -o "
# Pcapng cannot say "no time". In our files a stamp of 0 says it, and a packet truly at 0 carries this comment.
TIME_ZERO_NOTE = "melshark: at time 0"
