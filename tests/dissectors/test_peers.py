"""Frames made by implementations that are not ours."""

import os
import socket
from copy import deepcopy

import pytest
from omniplc.plc.melsec import MelsecMcSerialClient, MelsecMcTcpClient
from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import (
    DecodePDU,
    bit_message,
    diag_message,
    file_message,
    mei_message,
    other_message,
    register_message,
)

from dissectors import decode
from tests.peers import LOOPBACK, Wire, posix

ORDERS = [
    (lambda plc: plc.read_range("D100", 3, "ushort"), "Read D100-D102"),
    (lambda plc: plc.read_bool("M17"), "Read M17"),
    (lambda plc: plc.write_ushort("D16", 0x1010), "Write D16=4112"),
    (lambda plc: plc.write_uint("D200", 0x12345678), "Write D200=22136 D201=4660"),
    (lambda plc: plc.write_bool("Y1F", True), "Write Y1F=1"),
]


def impatient(client):
    client.receive_timeout, client.retries, client.reconnect_backoff = 0.05, 0, False
    return client


@posix
@pytest.mark.parametrize("frame", ["1C", "3C", "4C"])
def test_omniplc_on_a_serial_line(frame, tmp_path):
    for number, (order, summary) in enumerate(ORDERS):
        with Wire(tmp_path / f"line{number}") as line:
            plc = impatient(MelsecMcSerialClient(frame, station_number=5))
            plc.configure_serial(line.path, 9600, 8, 1, "N")
            assert plc.connect()
            order(plc)
            (request,) = decode(os.read(line.fd, 4096))
            plc.disconnect()
        assert (request.protocol, request.station, request.summary) == (f"mc-{frame.lower()}", 5, summary)
        assert request.checksum.ok


@pytest.mark.parametrize(("order", "summary"), ORDERS)
def test_omniplc_1e_on_loopback(order, summary):
    with socket.create_server((LOOPBACK, 0)) as server:
        plc = impatient(MelsecMcTcpClient(LOOPBACK, server.getsockname()[1], "1E"))
        assert plc.connect()
        order(plc)
        with server.accept()[0] as connection:
            (request,) = decode(connection.recv(4096))
        plc.disconnect()
    assert (request.protocol, request.summary) == ("mc-1e", summary)


RECORD = file_message.FileRecord(file_number=4, record_number=1, record_data=b"\x0d\xfe\x00\x20")
FUNCTIONS = [
    (
        bit_message.ReadDiscreteInputsRequest(address=3, count=2),
        bit_message.ReadDiscreteInputsResponse(bits=[True, False]),
        "DI3=1 DI4=0",
    ),
    (
        bit_message.WriteMultipleCoilsRequest(address=3, bits=[True] * 9),
        bit_message.WriteMultipleCoilsResponse(address=3, count=9),
        "Write CO3-CO11: OK",
    ),
    (
        other_message.ReadExceptionStatusRequest(),
        other_message.ReadExceptionStatusResponse(status=0x6D),
        "Exception status 6Dh",
    ),
    (
        diag_message.ReturnBusMessageCountRequest(),
        diag_message.ReturnBusMessageCountResponse(message=7),
        "Diagnostics, bus message count",
    ),
    (
        other_message.GetCommEventCounterRequest(),
        other_message.GetCommEventCounterResponse(count=264),
        "Event counter 264",
    ),
    (
        other_message.GetCommEventLogRequest(),
        other_message.GetCommEventLogResponse(message_count=289, event_count=264, events=[32, 0]),
        "Event log: 264 events, 289 messages",
    ),
    (
        other_message.ReportDeviceIdRequest(),
        other_message.ReportDeviceIdResponse(identifier=b"Pump"),
        "Report server ID",
    ),
    (
        file_message.ReadFileRecordRequest([RECORD]),
        file_message.ReadFileRecordResponse([RECORD]),
        "FILE4.1=3582 FILE4.2=32",
    ),
    (
        file_message.WriteFileRecordRequest([RECORD]),
        file_message.WriteFileRecordResponse([RECORD]),
        "FILE4.1=3582 FILE4.2=32",
    ),
    (
        register_message.MaskWriteRegisterRequest(4, 0xF2, 0x25),
        register_message.MaskWriteRegisterResponse(4, 0xF2, 0x25),
        "Mask HR4 with AND 00F2h, OR 0025h",
    ),
    (
        register_message.ReadWriteMultipleRegistersRequest(3, 1, 14, [255]),
        register_message.ReadWriteMultipleRegistersResponse(registers=[9]),
        "HR3=9",
    ),
    (file_message.ReadFifoQueueRequest(1246), file_message.ReadFifoQueueResponse([440, 4740]), "FIFO queue: 440 4740"),
    (
        mei_message.ReadDeviceInformationRequest(1),
        mei_message.ReadDeviceInformationResponse(1, {0: "Acme", 1: "P1"}),
        "Device: Acme, P1",
    ),
]


@pytest.mark.parametrize(
    ("framer", "protocol"), [(FramerRTU, "modbus-rtu"), (FramerAscii, "modbus-ascii"), (FramerSocket, "modbus-tcp")]
)
@pytest.mark.parametrize(
    ("request_", "reply", "summary"), FUNCTIONS, ids=[str(row[0].function_code) for row in FUNCTIONS]
)
def test_pymodbus_functions_on_one_wire(framer, protocol, request_, reply, summary):
    request_.dev_id = reply.dev_id = 17
    asked, answered = decode(b"".join(framer(DecodePDU(False)).buildFrame(deepcopy(pdu)) for pdu in (request_, reply)))
    assert (answered.protocol, answered.station, answered.request) == (protocol, 17, asked)
    assert answered.summary.startswith(summary)
    assert asked.findings == answered.findings == []
