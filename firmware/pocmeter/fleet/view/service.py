"""The fleet's page, served with the meter's connections, guards, session and files."""

from pathlib import Path
from typing import cast

from aiohttp import web

from pocmeter.fleet.store.files import Store
from pocmeter.fleet.view import api
from pocmeter.interfaces.web.api.texts import translations
from pocmeter.interfaces.web.context import answer, language
from pocmeter.interfaces.web.server import WebService, page_routes
from pocmeter.live.controls import Controls
from pocmeter.live.snapshot import Snapshot
from pocmeter.site.web import Web

STATIC = "pocmeter.fleet.view.static"


class _NoMeter:
    """The two of a meter's controls that the server itself uses."""

    def snapshot(self) -> Snapshot:
        return Snapshot()

    def set_alarm(self, *_: object) -> None:
        """Only the web server could raise one, and then there is no page to show it."""


class FleetService(WebService):
    """The PIN is kept in `scratch`."""

    def __init__(self, store: Store, scratch: Path, listen: str) -> None:
        settings = Web(public_live=False)
        super().__init__(cast(Controls, _NoMeter()), settings, scratch, listen, viewing=True)
        self._store = store

    def _routes(self) -> list[web.AbstractRouteDef]:
        async def get_texts(request: web.Request) -> web.Response:
            return answer(translations(language(request), STATIC))

        return [web.get("/api/texts", get_texts), *api.routes(self._store), *page_routes(STATIC)]
