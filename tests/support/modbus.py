"""A Modbus TCP client of a few lines, which shares no code with the server."""

import contextlib
import socket
import struct

from pocmeter.interfaces.modbus.server import ModbusService
from pocmeter.site.modbus import Modbus


@contextlib.contextmanager
def serving(meter, **settings):
    service = ModbusService(meter, Modbus(**{"listen": "127.0.0.1:0"} | settings))
    service.start()
    try:
        yield service
    finally:
        service.stop()


class Client(socket.socket):
    def __init__(self, address, source="127.0.0.1"):
        super().__init__()
        self.settimeout(60)
        self.bind((source, 0))
        self.connect(address)

    def frame(self):
        header = self.recv(6, socket.MSG_WAITALL)
        while 0 < len(header) < 6:
            header += self.recv(6 - len(header))
        frame = header
        while header and len(frame) < 6 + int.from_bytes(header[4:]):
            frame += self.recv(6 + int.from_bytes(header[4:]) - len(frame))
        return frame

    def exchange(self, request_hex):
        self.sendall(bytes.fromhex(request_hex))
        return self.frame().hex(" ")

    def read(self, address, layout):
        """`layout` is a struct format, such as "3f"."""
        count = struct.calcsize(">" + layout) // 2
        self.sendall(struct.pack(">HHHBBHH", 7, 0, 6, 1, 4, address, count))
        return struct.unpack(">" + layout, self.frame()[9:])

    def is_closed(self):
        try:
            return self.recv(1) == b""
        except ConnectionResetError:
            return True
