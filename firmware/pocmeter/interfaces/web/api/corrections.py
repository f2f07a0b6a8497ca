"""Corrects any campaign: the running one in the site file, a finished one in its log, and one
that is only viewed in a trial."""

import asyncio
import hashlib
import shutil
from collections.abc import Callable, Mapping
from typing import Any

from aiohttp import web

from pocmeter.evaluate.parameters import check_corrections
from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.api.campaigns import campaign_of, from_child
from pocmeter.interfaces.web.context import CONTEXT, answer, body, language, member, origin
from pocmeter.interfaces.web.shelf import ShelfEntry
from pocmeter.interfaces.web.site_edit import check_change, edited, tables_in
from pocmeter.interfaces.web.site_form import as_typed, form
from pocmeter.live.reports import TRIAL_SITE_FILE
from pocmeter.log.amending import amend
from pocmeter.log.campaign import campaign_in, open_campaign
from pocmeter.records.base import from_us
from pocmeter.site import Problem, Site, SiteError, parse_site
from pocmeter.site.keys import keys_of
from pocmeter.site.writing import site_toml
from pocmeter_drivers.durable import replacing
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()

#: The tables that act on a report. The others acted while measuring, and cannot be changed later.
_CORRECTABLE = (
    "site", "grid", "letter", "letterhead", "assessment", "rules", "supply", "sensors",
    "corrections", "wiring", "en50160", "attribution", "disturbances",
)  # fmt: skip
_NOT_CORRECTABLE = Text("acts only while measuring, so it cannot be corrected afterwards")
_CHANGED_MEANWHILE = Text("This campaign has changed meanwhile. Load it again.")
_NEEDS_SPAN = Text(
    'The request needs "start" and "end" as times, or "start_us" and "end_us" as whole numbers.'
)
#: The year 2200.
_LATEST_US = 7_258_118_400_000_000


def _revision(site: Site) -> str:
    return hashlib.sha256(site_toml(site).encode()).hexdigest()[:16]


@routes.get("/api/campaigns/{id}/site")
async def get_site(request: web.Request) -> web.Response:
    site = await asyncio.to_thread((await campaign_of(request)).site)
    text, tables = site_toml(site), {table["name"]: table for table in form(language(request))}
    stated = tables_in(text)
    return answer(
        {
            "text": text,
            "revision": _revision(site),
            "values": {key.name: as_typed(key, stated.get(key.name, {})) for key in keys_of()},
            "form": [tables[name] for name in _CORRECTABLE if name in tables],
        }
    )


@routes.get("/api/campaigns/{id}/wiring", allow_head=False)
async def get_wiring(request: web.Request) -> web.StreamResponse:
    return await from_child(request, "wiring", {})


@routes.put("/api/campaigns/{id}/site")
async def put_site(request: web.Request) -> web.Response:
    asked = await body(request)
    changes = member(asked, "changes", dict)

    def checked(site: Site) -> Mapping[str, Any]:
        if member(asked, "revision", str, _revision(site)) != _revision(site):
            raise Refusal(409, "outdated", _CHANGED_MEANWHILE)
        return changes

    return await _correct(request, checked)


@routes.post("/api/campaigns/{id}/exclusions")
async def add_exclusion(request: web.Request) -> web.Response:
    asked = await body(request)

    def with_it(site: Site) -> Mapping[str, Any]:
        span = {edge: _time(asked, edge, site) for edge in ("start", "end")}
        added = span | {"reason": member(asked, "reason", str, "")}
        return {"assessment.exclude": [*_exclusions(site), added]}

    return await _correct(request, with_it)


@routes.delete("/api/campaigns/{id}/exclusions/{index:[0-9]{1,9}}")
async def remove_exclusion(request: web.Request) -> web.Response:
    def without_it(site: Site) -> Mapping[str, Any]:
        spans, index = _exclusions(site), int(request.match_info["index"])
        if index >= len(spans):
            raise Refusal(409, "outdated", _CHANGED_MEANWHILE)
        return {"assessment.exclude": spans[:index] + spans[index + 1 :]}

    return await _correct(request, without_it)


@routes.delete("/api/campaigns/{id}/trial")
async def discard_trial(request: web.Request) -> web.Response:
    async with request.app[CONTEXT].editing:
        entry = await campaign_of(request)
        if entry.context.viewing:
            await asyncio.to_thread(_discard_trial, entry)
    return answer({})


def _exclusions(site: Site) -> list[dict[str, Any]]:
    return [span.model_dump(mode="json", exclude_none=True) for span in site.assessment.exclude]


def _time(asked: dict[str, Any], edge: str, site: Site) -> str:
    typed, time_us = asked.get(edge), asked.get(f"{edge}_us")
    if type(time_us) is int and 0 <= time_us < _LATEST_US:
        return from_us(time_us, site.site.zone).isoformat(timespec="seconds")
    if isinstance(typed, str) and typed.strip():
        return typed
    raise InputError(_NEEDS_SPAN)


async def _correct(
    request: web.Request, changes_for: Callable[[Site], Mapping[str, Any]]
) -> web.Response:
    context = request.app[CONTEXT]
    async with context.editing:
        entry = await campaign_of(request)
        site = await asyncio.to_thread(_apply, entry, changes_for, origin(request))
    return answer({"revision": _revision(site), "trial": context.viewing})


def _apply(entry: ShelfEntry, changes_for: Callable[[Site], Mapping[str, Any]], who: str) -> Site:
    controls, before = entry.context.controls, entry.site()
    changes = changes_for(before)
    text = controls.site_text() if entry.recording else site_toml(before)
    corrected = edited(text, changes)
    if fixed := [key for key in changes if key.partition(".")[0] not in _CORRECTABLE]:
        raise SiteError([Problem(tuple(key.split(".")), _NOT_CORRECTABLE) for key in fixed])
    check_change(text, corrected, controls.site_folder())
    site = parse_site(corrected, controls.site_folder())
    if entry.recording:
        controls.replace_site(corrected, who, is_correction=True)
    elif site != before:
        log = campaign_in(entry.path) if entry.path.is_dir() else None
        check_corrections(site, log or open_campaign(entry.path))
        if entry.context.viewing:
            _try(entry, site)
        else:
            amend(entry.path, site, who)
            controls.reread_campaign()
    return site


def _try(entry: ShelfEntry, site: Site) -> None:
    _discard_trial(entry)
    if site != entry.own_site():
        folder = entry.report_folder(trial=True)
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / TRIAL_SITE_FILE) as draft:
            draft.write_text(site_toml(site), encoding="utf-8")


def _discard_trial(entry: ShelfEntry) -> None:
    entry.context.controls.reports.abandon(entry.path, trial=True)
    shutil.rmtree(entry.report_folder(trial=True), ignore_errors=True)
