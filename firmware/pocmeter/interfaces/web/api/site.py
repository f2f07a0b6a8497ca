"""The site file: its form, its check and its replacement."""

import asyncio
import hashlib
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.context import CONTEXT, answer, body, language, member, origin
from pocmeter.interfaces.web.site_edit import check_change, edited, tables_in
from pocmeter.interfaces.web.site_form import as_typed, form
from pocmeter.live.controls import Controls
from pocmeter.measure.wiring.check import sensor_findings
from pocmeter.measure.wiring.texts import describe
from pocmeter.rules import site_warnings
from pocmeter.rules.listing import limits_listing
from pocmeter.site import parse_site
from pocmeter.site.keys import keys_of
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()


def _revision(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@routes.get("/api/site")
async def get_site(request: web.Request) -> web.Response:
    text = await asyncio.to_thread(request.app[CONTEXT].controls.site_text)
    tables = tables_in(text)
    return answer(
        {
            "text": text,
            "revision": _revision(text),
            "values": {key.name: as_typed(key, tables.get(key.name, {})) for key in keys_of()},
            "form": form(language(request)),
        }
    )


def _proposed(controls: Controls, asked: dict[str, Any]) -> str:
    if asked.keys() - {"revision"} and not asked.keys() & {"changes", "text"}:
        raise InputError('Give the keys inside "changes", as {"changes": {"grid.level": "LV"}}.')
    before = controls.site_text()
    if member(asked, "revision", str, _revision(before)) != _revision(before):
        raise Refusal(409, "outdated", Text("The site file has changed meanwhile. Load it again."))
    text = edited(member(asked, "text", str, before), member(asked, "changes", dict, {}))
    check_change(before, text, controls.site_folder())
    return text


def _outcome(controls: Controls, text: str, words: str) -> dict[str, Any]:
    site = parse_site(text, controls.site_folder())
    warnings = [warning.text(words) for warning in site_warnings(site)]
    warnings += [describe(found, words) for found in sensor_findings(site)]
    return {"text": text, "limits": limits_listing(site), "warnings": warnings}


@routes.post("/api/site/check")
async def check_site(request: web.Request) -> web.Response:
    controls, asked = request.app[CONTEXT].controls, await body(request)
    text = await asyncio.to_thread(_proposed, controls, asked)
    return answer(await asyncio.to_thread(_outcome, controls, text, language(request)))


@routes.put("/api/site")
async def put_site(request: web.Request) -> web.Response:
    context, asked = request.app[CONTEXT], await body(request)
    async with context.editing:
        text = await asyncio.to_thread(_proposed, context.controls, asked)
        outcome = await asyncio.to_thread(_outcome, context.controls, text, language(request))
        await asyncio.to_thread(context.controls.replace_site, text, origin(request))
    return answer(outcome | {"revision": _revision(text)})
