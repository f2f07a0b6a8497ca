"""What every handler needs: the meter, the request's parts, and a way to answer."""

import asyncio
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from pocmeter.i18n import LANGUAGES, Text, Wording
from pocmeter.interfaces.web.answers import encoded
from pocmeter.interfaces.web.children import Children
from pocmeter.interfaces.web.pin import Gate
from pocmeter.live.controls import Controls
from pocmeter.site import Site
from pocmeter.site.web import Web
from pocmeter_drivers.errors import InputError

T = TypeVar("T")

MAX_BODY_BYTES = 512 * 1024
_BODY_WAIT_S = 20
_MEMBER_NEEDED: dict[type, Text] = {
    str: Text('The request needs "{name}" as a string.'),
    dict: Text('The request needs "{name}" as an object.'),
    bool: Text('The request needs "{name}" as true or false.'),
}


@dataclass
class Context:
    """Used by the web server's thread alone. Other threads are reached through `controls`."""

    controls: Controls
    #: The settings at the start, which hold until there is a site.
    started_with: Web
    #: The data folder, which holds the current campaign.
    folder: Path
    gate: Gate
    children: Children
    #: A finished campaign is shown, whose values never go stale.
    viewing: bool
    #: Held from reading the site file to replacing it.
    editing: asyncio.Lock = field(default_factory=asyncio.Lock)
    #: The field guide by language and format, made or being made.
    guides: dict[tuple[str, str], asyncio.Task[bytes]] = field(default_factory=dict)

    @property
    def settings(self) -> Web:
        """Who may look, and by which names, follows the site file at once."""
        site = self.controls.snapshot().site
        return site.web if site and not self.viewing else self.started_with

    def site(self) -> Site:
        if site := self.controls.snapshot().site:
            return site
        raise InputError(
            Text.within("wiring", "The meter has no site yet. Fill in the set-up form first.")
        )


CONTEXT = web.AppKey("context", Context)


def answer(document: Any, status: int = 200) -> web.Response:
    return web.Response(body=encoded(document), status=status, content_type="application/json")


def origin(request: web.Request) -> str:
    """Who asked, for the log."""
    return f"web {request.remote}"


def language(request: web.Request) -> str:
    """The one asked for, else the one without its region ("fr" for "fr-CH"), else English."""
    asked = request.query.get("language", "").replace("-", "_")
    return next((code for code in (asked, asked.partition("_")[0]) if code in LANGUAGES), "en")


def wording(request: web.Request) -> Wording:
    return Wording(language(request))


async def body(request: web.Request) -> dict[str, Any]:
    try:
        document = json.loads(await asyncio.wait_for(request.read(), _BODY_WAIT_S))
        # Half a surrogate pair is legal JSON, but can be written to no file.
        json.dumps(document, ensure_ascii=False).encode()
    except (ValueError, RecursionError, TimeoutError):
        document = None
    if not isinstance(document, dict):
        raise InputError(Text("The request's body must be a JSON object, in UTF-8."))
    return document


def member(document: dict[str, Any], name: str, kind: type[T], default: T | None = None) -> T:
    value = document.get(name, default)
    if not isinstance(value, kind):
        raise InputError(_MEMBER_NEEDED[kind](name=name))
    return value
