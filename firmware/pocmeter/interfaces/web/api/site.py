"""The site file: its form, its check and its replacement."""

import asyncio
import hashlib
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text, Wording
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.context import CONTEXT, Context, answer, body, language, member, origin
from pocmeter.interfaces.web.site_edit import check_change, edited
from pocmeter.interfaces.web.site_form import as_on_form, form, typed_values
from pocmeter.live.controls import Controls
from pocmeter.live.snapshot import Snapshot
from pocmeter.log.amending import amend
from pocmeter.log.campaign import open_campaign
from pocmeter.measure.wiring.check import sensor_findings
from pocmeter.measure.wiring.texts import describe
from pocmeter.rules import site_warnings
from pocmeter.rules.listing import limits_listing
from pocmeter.site import Site, parse_site, validate_site
from pocmeter.site.handover import Settings, flat, nested, within
from pocmeter.site.scope import Scope
from pocmeter.site.spelling import readable_part, tables_in
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()


def _revision(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@routes.get("/api/site")
async def get_site(request: web.Request) -> web.Response:
    text = await asyncio.to_thread(request.app[CONTEXT].controls.site_text)
    tables = tables_in(readable_part(text))
    return answer(
        {
            "text": text,
            "revision": _revision(text),
            "values": typed_values(tables),
            "form": form(language(request)),
        }
    )


def _proposed(controls: Controls, asked: dict[str, Any]) -> str:
    if asked.keys() - {"revision", "correction"} and not asked.keys() & {"changes", "text"}:
        raise InputError('Give the keys inside "changes", as {"changes": {"grid.level": "LV"}}.')
    before = controls.site_text()
    if member(asked, "revision", str, _revision(before)) != _revision(before):
        raise Refusal(409, "outdated", Text("The site file has changed meanwhile. Load it again."))
    text = edited(member(asked, "text", str, before), member(asked, "changes", dict, {}))
    check_change(before, text, controls.site_folder())
    return text


def outcome_of(controls: Controls, text: str, words: str) -> dict[str, Any]:
    site, say = parse_site(text, controls.site_folder()), Wording(words)
    warnings = [(warning.key, warning.text(words)) for warning in site_warnings(site)]
    warnings += [
        (f"sensors.{found.code.partition('_')[0]}_ratio", describe(found, words))
        for found in sensor_findings(site)
    ]
    return {
        "text": text,
        "limits": limits_listing(site),
        "warnings": [message for _, message in warnings],
        "warnings_at": [
            {"key": k, "message": as_on_form(message, k, say)} for k, message in warnings
        ],
        "may_be_new_customer": _may_be_new_customer(controls.snapshot(), site),
    }


def _may_be_new_customer(snapshot: Snapshot, site: Site) -> bool:
    """Whether the page has to ask before it saves. After the end, any campaign's key counts."""
    old = snapshot.site
    if old is None or snapshot.progress.start_us is None:
        return False
    if snapshot.progress.state == "ended":
        return _of_campaign(old) != _of_campaign(site)
    return old.site.name != site.site.name or old.grid.model_dump() != site.grid.model_dump()


def _of_campaign(site: Site) -> Settings:
    return within(flat(site.model_dump()), *set(Scope) - {Scope.INSTRUMENT})


@routes.post("/api/site/check")
async def check_site(request: web.Request) -> web.Response:
    controls, asked = request.app[CONTEXT].controls, await body(request)
    text = await asyncio.to_thread(_proposed, controls, asked)
    return answer(await asyncio.to_thread(outcome_of, controls, text, language(request)))


def _stated(site: Site) -> Settings:
    return flat(site.model_dump(mode="json", exclude_unset=True))


def _correct_ended(context: Context, before: Site, asker: str) -> None:
    """An ended campaign does not follow the site file, and may have been corrected by itself.

    So it gets only the keys that have just changed.
    """
    old, new = _stated(before), _stated(context.site())
    changed = {key for key in old | new if old.get(key) != new.get(key)}
    logged = _stated(open_campaign(context.folder).site)
    merged = {key: value for key, value in logged.items() if key not in changed}
    merged |= {key: value for key, value in new.items() if key in changed}
    amend(context.folder, validate_site(nested(merged)), asker)
    context.controls.reread_campaign()
    context.controls.request_report(asker)


@routes.put("/api/site")
async def put_site(request: web.Request) -> web.Response:
    context, asked = request.app[CONTEXT], await body(request)
    is_correction = member(asked, "correction", bool, False)
    async with context.editing:
        before = context.controls.snapshot()
        text = await asyncio.to_thread(_proposed, context.controls, asked)
        outcome = await asyncio.to_thread(outcome_of, context.controls, text, language(request))
        await asyncio.to_thread(context.controls.replace_site, text, origin(request), is_correction)
        if is_correction and before.site and before.progress.state == "ended":
            await asyncio.to_thread(_correct_ended, context, before.site, origin(request))
    return answer(outcome | {"revision": _revision(text)})
