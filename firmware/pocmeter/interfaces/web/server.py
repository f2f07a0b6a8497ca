"""The web service: its routes, its connections and its TLS."""

import asyncio
import logging
import socket
import ssl
from collections import Counter
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from pocmeter.i18n import Text
from pocmeter.interfaces.serving import open_listener, start_server
from pocmeter.interfaces.web import guard
from pocmeter.interfaces.web.api import (
    campaigns,
    collection,
    corrections,
    explore,
    guide,
    live,
    next_customer,
    session,
    site,
    texts,
    wiring,
)
from pocmeter.interfaces.web.children import Children
from pocmeter.interfaces.web.context import CONTEXT, MAX_BODY_BYTES, Context
from pocmeter.interfaces.web.pin import Gate, device_pin
from pocmeter.live.controls import Controls
from pocmeter.live.worker import Worker
from pocmeter.site.listening import format_address, parse_listen
from pocmeter.site.web import Web
from pocmeter_drivers.errors import InputError

#: Ten pages need up to six each. The log must never run out of descriptors because of them.
MAX_CONNECTIONS = 96
_IDLE_S = 30
#: How many connections may be in their TLS handshake at once.
_HANDSHAKES = 16
_HANDSHAKE_S = 10
_BAD_CERTIFICATE = Text(
    "Cannot use the certificate {path} ({error}). tls_certificate and tls_key in [web] "
    "must name readable PEM files that match, without a password."
)
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

# aiohttp would print a traceback for every malformed request.
logging.getLogger("aiohttp.server").addFilter(
    lambda record: not (record.exc_info and "aiohttp.http" in record.exc_info[0].__module__)
)


class WebService:
    """Serves the page and its API.

    `listen` ("HOST:PORT" or "off") overrides the settings' address. The PIN and the files of
    exports under way are kept in `folder`.
    """

    def __init__(
        self,
        controls: Controls,
        settings: Web,
        folder: Path,
        listen: str | None = None,
        *,
        viewing: bool = False,
    ) -> None:
        #: None when it is off. After `start`, with the port that was really taken.
        self.address = parse_listen(listen or settings.listen)
        self.pin = device_pin(folder)
        self._tls = _tls(settings) if self.address else None
        self._controls, self._settings, self._folder = controls, settings, folder
        self._gate, self._viewing = Gate(self.pin), viewing
        #: The connections that have a request under way. Only the server's thread uses it.
        self._busy: set[web.RequestHandler] = set()
        self._worker: Worker | None = None

    @property
    def url(self) -> str | None:
        return self.address and f"http{'s' * bool(self._tls)}://{format_address(self.address)}/"

    def start(self) -> None:
        if self.address:
            listener = open_listener(self.address, "web")
            self.address = listener.getsockname()[:2]
            self._worker = start_server("web", listener, self._serve, self._controls)

    def stop(self) -> None:
        if self._worker:
            self._worker.stop()

    def _application(self) -> web.Application:
        @web.middleware
        async def mark_busy(request: web.Request, handler: Handler) -> web.StreamResponse:
            # Only a download or a query lasts, and those come from someone with the PIN.
            if request.method == "GET":
                self._busy.add(request.protocol)
            try:
                return await handler(request)
            finally:
                self._busy.discard(request.protocol)

        app = web.Application(
            middlewares=[guard.errors_as_json, guard.admit, mark_busy],
            client_max_size=MAX_BODY_BYTES,
        )
        children = Children(self._folder.absolute() / ".downloads")
        app[CONTEXT] = Context(
            self._controls, self._settings, self._folder, self._gate, children, self._viewing
        )
        app.on_response_prepare.append(guard.add_headers)
        app.add_routes([*session.routes, *self._routes()])
        return app

    def _routes(self) -> list[web.AbstractRouteDef]:
        """Another page replaces these, and keeps the guards and the session."""
        modules = (
            texts,
            guide,
            next_customer,
            live,
            wiring,
            collection,
            site,
            campaigns,
            corrections,
            explore,
        )
        return [*(route for module in modules for route in module.routes), *page_routes()]

    async def _serve(self, listener: socket.socket) -> None:
        """After a failure this runs again in a new event loop, so every lock is made in here."""
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            keepalive_timeout=_IDLE_S,
            shutdown_timeout=1,
            handler_cancellation=True,
            auto_decompress=False,
        )
        await runner.setup()
        listener.setblocking(False)
        turn = asyncio.Lock()
        try:
            await asyncio.gather(
                *(self._accept(listener, runner, turn) for _ in range(_HANDSHAKES))
            )
        finally:
            listener.close()
            await runner.cleanup()

    async def _accept(
        self, listener: socket.socket, runner: web.AppRunner, turn: asyncio.Lock
    ) -> None:
        """One connection at a time, since one that is still in its handshake cannot be closed."""
        loop = asyncio.get_running_loop()
        while True:
            try:
                async with turn:
                    link, _ = await loop.sock_accept(listener)
                await loop.connect_accepted_socket(
                    lambda: self._connection(runner),
                    link,
                    ssl=self._tls,
                    ssl_handshake_timeout=_HANDSHAKE_S if self._tls else None,
                )
            except OSError:
                await asyncio.sleep(0.05)

    def _connection(self, runner: web.AppRunner) -> web.RequestHandler:
        """Makes room by closing the oldest idle connections of the host that has the most."""
        assert runner.server
        peers = {
            each: (each.transport.get_extra_info("peername") or [""])[0]
            for each in runner.server.connections
            if each.transport and not each.transport.is_closing()
        }
        held = Counter(peers.values())
        idle = [each for each in peers if each not in self._busy]
        idle.sort(key=lambda each: -held[peers[each]])
        for each in idle[: max(0, len(peers) + 1 - MAX_CONNECTIONS)]:
            assert each.transport
            each.transport.abort()
        return runner.server()


def page_routes(*packages: str) -> list[web.RouteDef]:
    """One fixed route for each file, so that no request's path ever reaches the file system.

    The files of `packages` are served beside the meter's, and replace those of the same name.
    """

    def serving(content: bytes, media_type: str) -> Handler:
        async def handle(_: web.Request) -> web.Response:
            return web.Response(body=content, content_type=media_type, charset="utf-8")

        return handle

    return [
        web.get("/" + file.name.removesuffix("index.html"), serving(file.read_bytes(), media_type))
        for file in texts.page_files(*packages)
        if (media_type := _MEDIA_TYPES.get(Path(file.name).suffix))
    ]


def _tls(settings: Web) -> ssl.SSLContext | None:
    if not settings.tls_certificate:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        raise InputError(_BAD_CERTIFICATE(path=settings.tls_certificate, error=error)) from None
    return context
