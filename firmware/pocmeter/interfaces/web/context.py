"""What every handler needs: the meter, the request's parts, and a way to answer."""

import asyncio
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from pocmeter.interfaces.web.children import Children
from pocmeter.interfaces.web.pin import Gate
from pocmeter.interfaces.web.plain import encoded
from pocmeter.live.controls import Controls
from pocmeter.site import Site
from pocmeter.site.web import Web
from pocmeter_drivers.errors import InputError

T = TypeVar("T")

MAX_BODY_BYTES = 256 * 1024
_BODY_WAIT_S = 20


@dataclass
class Context:
    controls: Controls
    started_with: Web
    #: The data folder, which holds the current campaign.
    folder: Path
    gate: Gate
    children: Children
    #: A finished campaign is shown, whose values never go stale.
    viewing: bool
    #: Held from reading the site file to replacing it.
    editing: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def settings(self) -> Web:
        """Who may look, and by which names, follows the site file at once."""
        site = self.controls.snapshot().site
        return site.web if site and not self.viewing else self.started_with

    def site(self) -> Site:
        if site := self.controls.snapshot().site:
            return site
        raise InputError("The meter has no site yet. Fill in the set-up form first.")


CONTEXT = web.AppKey("context", Context)


def answer(document: Any, status: int = 200) -> web.Response:
    return web.Response(body=encoded(document), status=status, content_type="application/json")


def origin(request: web.Request) -> str:
    """Who asked, for the log."""
    return f"web {request.remote}"


def language(request: web.Request) -> str:
    return "de" if request.query.get("language") == "de" else "en"


async def body(request: web.Request) -> dict[str, Any]:
    try:
        document = json.loads(await asyncio.wait_for(request.read(), _BODY_WAIT_S))
        # Half a surrogate pair is legal JSON, but can be written to no file.
        json.dumps(document, ensure_ascii=False).encode()
    except (ValueError, RecursionError, TimeoutError):
        document = None
    if not isinstance(document, dict):
        raise InputError("The request's body must be a JSON object, in UTF-8.")
    return document


def member(document: dict[str, Any], name: str, kind: type[T], default: T | None = None) -> T:
    value = document.get(name, default)
    if not isinstance(value, kind):
        wanted = {str: "a string", dict: "an object", bool: "true or false"}[kind]
        raise InputError(f'The request needs "{name}" as {wanted}.')
    return value
