"""What the servers share: a listening socket, and an event loop that a `Worker` runs."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable, Coroutine
from typing import Any

from pocmeter.i18n import Text
from pocmeter.live.controls import Controls
from pocmeter.live.worker import Steps, Worker, interrupted_by
from pocmeter.records.alarms import Alarm
from pocmeter.site.listening import format_address
from pocmeter_drivers.errors import DeviceError

Serve = Callable[[socket.socket], Coroutine[Any, Any, None]]

#: A server that has run for this long counts as working, which clears its alarm.
_PROVEN_AFTER_S = 0.1

_CANNOT_LISTEN = Text(
    "Cannot listen on {address}: {reason}. Choose another address "
    "with --{server} HOST:PORT or with listen in [{server}]."
)
_UNKNOWN_HOST = Text("Unknown host")


def open_listener(address: tuple[str, int], server: str) -> socket.socket:
    """`server` names both the site file's table and the command's option."""
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else _UNKNOWN_HOST
        raise DeviceError(
            _CANNOT_LISTEN(address=format_address(address), reason=reason, server=server)
        ) from None


def event_loop_steps(serving: Coroutine[Any, Any, None]) -> Steps:
    """Runs a coroutine as a worker's work, and cancels it when the worker stops."""
    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        task = loop.create_task(serving)
        stopping = loop.create_future()

        def interrupt() -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed by itself.
                loop.call_soon_threadsafe(stopping.cancel)

        try:
            with interrupted_by(interrupt):
                for timeout_s in (_PROVEN_AFTER_S, None):
                    either = [task, stopping]
                    loop.run_until_complete(
                        asyncio.wait(either, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
                    )
                    if task.done():
                        break
                    yield 0.0
            task.result()
        finally:
            task.cancel()
            loop.run_until_complete(asyncio.wait([task]))


def server_steps(listener: socket.socket, serve: Serve) -> Steps:
    """Serves on a copy of `listener`, so that a server that fails comes back on its port."""
    with listener.dup() as copy:
        yield from event_loop_steps(serve(copy))


def start_server(name: str, listener: socket.socket, serve: Serve, controls: Controls) -> Worker:
    """Serves in a worker, whose fault is the alarm of the part `name`."""

    def show_fault() -> None:
        controls.set_alarm(name, worker.fault and Alarm("service", worker.fault, {"name": name}))

    def close(_: Exception | None) -> None:
        listener.close()
        if worker.fault:
            controls.set_alarm(name, None)

    worker = Worker(name, lambda: server_steps(listener, serve), on_change=show_fault, on_end=close)
    return worker.start()
