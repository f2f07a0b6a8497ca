"""Modbus TCP connections, kept so that no client can lock another out."""

import asyncio
import socket
import time
from collections import Counter
from dataclasses import dataclass, field

from pocmeter.interfaces.modbus.protocol import ClientAccess
from pocmeter.interfaces.modbus.registers import Registers

_HEADER_BYTES = 6
#: The unit identifier and a PDU of at most 253 bytes (Application Protocol V1.1b3, 4.1).
_LONGEST_BODY = 254


@dataclass(eq=False)
class _Client:
    host: str
    writer: asyncio.StreamWriter
    heard_s: float = field(default_factory=time.monotonic)
    has_polled: bool = False


class TcpServer:
    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        self._clients: set[_Client] = set()

    async def serve(self, listener: socket.socket) -> None:
        """Runs until it is cancelled."""
        server = await asyncio.start_server(self._converse, sock=listener, limit=1024)
        try:
            await asyncio.Future()
        finally:
            server.close()
            for client in list(self._clients):
                self._drop(client)

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        if peer is None:  # It hung up before it was accepted.
            writer.transport.abort()
            return
        client = _Client(peer[0], writer)
        if len(self._clients) >= self._registers.settings.max_clients:
            self._drop(self._least_useful())
        self._clients.add(client)
        session = ClientAccess(self._registers, client.host)
        try:
            while await self._exchange(reader, writer, session):
                client.heard_s, client.has_polled = time.monotonic(), True
                # A client that sends requests ahead must take turns with the others.
                await asyncio.sleep(0)
        except (OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            pass
        finally:
            self._drop(client)

    async def _exchange(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, session: ClientAccess
    ) -> bool:
        """False when the client does not speak Modbus."""
        async with asyncio.timeout(self._registers.settings.idle_timeout_s):
            header = await reader.readexactly(_HEADER_BYTES)
            length = int.from_bytes(header[4:])
            if header[2:4] != b"\0\0" or not 2 <= length <= _LONGEST_BODY:
                return False
            answer = await session.answer_tcp(header + await reader.readexactly(length))
            if writer.is_closing():
                return False
            writer.write(answer)
            await writer.drain()
        return True

    def _least_useful(self) -> _Client:
        """Of the host with the most connections: one that never polled, else the longest silent."""
        held = Counter(client.host for client in self._clients)
        return min(self._clients, key=lambda c: (-held[c.host], c.has_polled, c.heard_s))

    def _drop(self, client: _Client) -> None:
        self._clients.discard(client)
        client.writer.transport.abort()
