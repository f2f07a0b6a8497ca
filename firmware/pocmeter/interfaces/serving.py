"""What the two servers share: a listening socket, and an event loop in a thread of its own."""

import asyncio
import contextlib
import os
import socket
import threading
from collections.abc import Awaitable, Callable

from pocmeter.site.listening import format_address
from pocmeter_drivers.errors import DeviceError


def open_listener(address: tuple[str, int], server: str) -> socket.socket:
    """`server` names both the site file's table and the command's option."""
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else "Unknown host"
        raise DeviceError(
            f"Cannot listen on {format_address(address)}: {reason}. Choose another address "
            f"with --{server} HOST:PORT or with listen in [{server}]."
        ) from None


class ServingThread:
    """Runs `serve` until `stop` cancels it."""

    def __init__(self, name: str, serve: Callable[[], Awaitable[None]]) -> None:
        self._serve = serve
        self._running = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()
        self._running.wait()

    def _run(self) -> None:
        with contextlib.suppress(asyncio.CancelledError):
            asyncio.run(self._main())

    async def _main(self) -> None:
        self._task = asyncio.ensure_future(self._serve())
        self._running.set()
        await self._task

    def stop(self) -> None:
        if self._thread.is_alive():
            self._task.get_loop().call_soon_threadsafe(self._task.cancel)
            self._thread.join()
