"""Answers requests. All use of pymodbus, whose minor versions break its API, is confined here."""

from importlib.metadata import version
from typing import Any

from pymodbus import ModbusDeviceIdentification
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusIOException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu.device import ModbusControlBlock

from pocmeter.interfaces.modbus.blocks.status import REPORT_TRIGGER
from pocmeter.interfaces.modbus.registers import Registers

_READS = (3, 4)
_SERVED_FUNCTIONS = (*_READS, 6, 16, 43)
_DECODER = DecodePDU(is_server=True)
_TCP, _RTU = FramerSocket(_DECODER), FramerRTU(_DECODER)
#: Over TCP these stand for "the device at this IP address" (Messaging Guide V1.0b, 4.4.1.2).
_ANY_UNIT = (0, 255)


def identify() -> None:
    """Sets what function 43 reports. pymodbus keeps it once per process."""
    names = {
        "VendorName": "pocmeter",
        "ProductCode": "pocmeter",
        "MajorMinorRevision": version("pocmeter"),
        "ProductName": "Power-quality meter",
    }
    ModbusControlBlock().Identity.update(ModbusDeviceIdentification(info_name=names))  # type: ignore[no-untyped-call]


class ClientAccess:
    """One client's access to the registers, in the shape of a pymodbus datastore."""

    def __init__(self, registers: Registers, client: str) -> None:
        self._registers = registers
        self._client = client

    async def answer_tcp(self, frame: bytes) -> bytes:
        """The answer to one whole frame with its MBAP header."""
        _, unit, transaction, request = _TCP.decode(frame)
        if unit == self._registers.settings.unit or unit in _ANY_UNIT:
            answer = await self._answer(request)
        else:
            answer = _encoded(ExceptionResponse(request[0], ExcCodes.GATEWAY_NO_RESPONSE))
        return _TCP.encode(answer, unit, transaction)

    async def answer_rtu(self, frame: bytes) -> bytes:
        return _RTU.encode(await self._answer(frame[1:-2]), frame[0], 0)

    async def _answer(self, request: bytes) -> bytes:
        if request[0] not in _READS:
            return _encoded(await self._execute(request))
        # Pollers ask the same again and again, and encoding is half of an answer's cost.
        known = self._registers.known_answers()
        if request not in known:
            known[request] = _encoded(await self._execute(request))
        return known[request]

    async def _execute(self, request: bytes) -> ModbusPDU:
        if request[0] not in _SERVED_FUNCTIONS:
            return ExceptionResponse(request[0], ExcCodes.ILLEGAL_FUNCTION)
        datastore: Any = self
        try:
            return await _DECODER.decode(request).datastore_update(datastore, 0)
        except (ModbusIOException, ValueError):
            return ExceptionResponse(request[0], ExcCodes.ILLEGAL_VALUE)

    async def async_getValues(
        self, _unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if function == 6:
            return [1]  # The echo of the only write that succeeds.
        return self._registers.read(address, count) or ExcCodes.ILLEGAL_ADDRESS

    async def async_setValues(
        self, _unit: int, _function: int, address: int, values: list[int]
    ) -> ExcCodes | None:
        if not self._registers.may_write(self._client):
            return ExcCodes.ILLEGAL_FUNCTION
        if address != REPORT_TRIGGER or len(values) != 1:
            return ExcCodes.ILLEGAL_ADDRESS
        if values != [1]:
            return ExcCodes.ILLEGAL_VALUE
        return None if self._registers.request_report(self._client) else ExcCodes.DEVICE_FAILURE


def _encoded(response: ModbusPDU) -> bytes:
    return bytes([response.function_code]) + _DECODER.encode(response)


def rtu_request_at_end(heard: bytes, unit: int) -> bytes | None:
    """The request to `unit` with which `heard` ends, whatever else was on the line before it."""
    for start in range(len(heard) - 3):
        frame = heard[start:]
        if frame[0] == unit and _is_request(frame, after_silence=start == 0):
            return frame
    return None


def _is_request(frame: bytes, after_silence: bool) -> bool:
    if frame[1] in _SERVED_FUNCTIONS:
        try:
            plausible = _DECODER.calculateRtuFrameSize(frame) == len(frame)
        except IndexError:
            plausible = False
    else:
        # Its length is unknown, and a checksum alone would match other units' data now and then.
        plausible = after_silence and frame[1] < 0x80
    return plausible and _RTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))
