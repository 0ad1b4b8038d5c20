"""Text logs, recognised by content. To add a format, write a `Log` and put it in the table."""

from sniffer.files.logs.candump import Candump
from sniffer.files.logs.dumps import Dump
from sniffer.files.logs.log import Log
from sniffer.files.logs.python import Pymodbus, Spy
from sniffer.files.logs.saleae import Saleae
from sniffer.files.logs.transcript import Transcript
from sniffer.files.logs.unix import Interceptty, Jpnevulator, Socat
from sniffer.files.logs.windows import Docklight, ModbusPoll, Portmon, QModMaster

# The first whose signature occurs in the start of a text reads it. That of the last occurs in any text.
FORMATS: tuple[type[Log], ...] = (
    Socat,
    Portmon,
    Spy,
    Pymodbus,
    Saleae,
    Candump,
    Interceptty,
    QModMaster,
    ModbusPoll,
    Docklight,
    Jpnevulator,
    Dump,
    Transcript,
)
