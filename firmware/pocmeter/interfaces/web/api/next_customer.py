"""The next customer's campaign, begun in one step, and the time from a phone."""

import asyncio
import base64
from pathlib import Path
from typing import Any, NamedTuple

from aiohttp import web

from pocmeter.i18n import Text
from pocmeter.interfaces.web.api.site import outcome_of
from pocmeter.interfaces.web.context import CONTEXT, answer, body, language, member, origin
from pocmeter.interfaces.web.site_edit import check_change, edited, only_tables
from pocmeter.interfaces.web.site_form import form, typed_values
from pocmeter.live.controls import Controls
from pocmeter.site import handover
from pocmeter.site.handover import Settings, flat, quantity_of, table_of, within
from pocmeter.site.loading import decode_site
from pocmeter.site.problems import refused
from pocmeter.site.scope import SCOPES, Scope
from pocmeter.site.sensors import Sensors
from pocmeter.site.spelling import readable_part, tables_in
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()

_MEMBERS = {"changes", "text", "clamps", "moved"}
_METERS_TABLES = {name for name, scope in SCOPES.items() if scope is Scope.INSTRUMENT}
_NO_SUCH_CLAMPS = Text('The suitcase has no clamp set "{name}". Its sets are: {names}.')


class Proposal(NamedTuple):
    text: str
    #: The settings whose clamps are being replaced, if they are.
    replaced: Settings | None
    #: Keys of the prepared file in whose place the meter keeps its own.
    ignored: list[str]


def _proposal(controls: Controls, asked: dict[str, Any]) -> Proposal:
    if asked.keys() - _MEMBERS:
        raise InputError('Give the keys inside "changes", as {"changes": {"site.name": "Bakery"}}.')
    folder, before = controls.site_folder(), readable_part(controls.site_text())
    old, changes = flat(tables_in(before)), member(asked, "changes", dict, {})
    prepared = _prepared(member(asked, "text", str, ""))
    given = within(prepared, Scope.OPERATOR, Scope.CHAIN, Scope.CAMPAIGN)
    sensors = table_of(flat(tables_in(edited(edited("", given), changes))), "sensors", Sensors)
    clamps = _clamps(member(asked, "clamps", str, ""), old, folder)
    kept = handover.carried_over(old, clamps, sensors)
    # The office cannot know the suitcase's noise, so its thresholds only stand in for none.
    known = {quantity_of(key) for key in within(kept, Scope.THRESHOLD)}
    thresholds = within(prepared, Scope.THRESHOLD)
    given |= {key: value for key, value in thresholds.items() if quantity_of(key) not in known}
    if any(key.startswith("letterhead.") for key in given):
        kept = {key: value for key, value in kept.items() if not key.startswith("letterhead.")}
    base = only_tables(before, _METERS_TABLES)
    new, staying = kept | given, flat(tables_in(base))
    differences = {key: new.get(key) for key in new | staying if new.get(key) != staying.get(key)}
    text = edited(edited(base, differences), changes)
    check_change(before, text, folder)
    ignored = [key for key, value in prepared.items() if new.get(key) != value]
    return Proposal(text, None if clamps is None else old, ignored)


def _prepared(text: str) -> Settings:
    tables = tables_in(text)
    if odd := [name for name, table in tables.items() if not isinstance(table, dict)]:
        raise refused((odd[0],), Text("must be a table, as [{name}]")(name=odd[0]))
    return flat(tables)


def _clamps(name: str, old: Settings, folder: Path) -> Settings | None:
    """None where the clamps stay as the site file has them."""
    sets, in_use = handover.clamp_sets(folder), handover.clamps_in_use(old, folder)
    if name and name not in sets:
        raise InputError(_NO_SUCH_CLAMPS(name=name, names=", ".join(sets) or "–"))
    chosen = name or in_use
    # Behind a customer's transformers, the site file no longer describes the clamps alone.
    is_described = table_of(old, "sensors", Sensors).current_ratio == 1
    if chosen is None or (chosen == in_use and is_described):
        return None
    return handover.read_clamp_set(sets[chosen])


def _blank(controls: Controls, prepared: str, words: str) -> dict[str, Any]:
    old, folder = flat(tables_in(readable_part(controls.site_text()))), controls.site_folder()
    known = within(old, Scope.OPERATOR) | within(
        _prepared(prepared), Scope.OPERATOR, Scope.CAMPAIGN
    )
    return {
        "text": prepared,
        "form": form(words),
        "values": typed_values(handover.nested(known)),
        "clamps": list(handover.clamp_sets(folder)),
        "clamps_in_use": handover.clamps_in_use(old, folder),
    }


def _uploaded(asked: dict[str, Any]) -> str:
    encoded = member(asked, "base64", str)
    try:
        data = base64.b64decode(encoded, validate=True)
    except ValueError:
        raise InputError('"base64" must hold the bytes of a site file.') from None
    text = decode_site(data)
    if not _prepared(text):
        raise InputError(Text("That file holds no settings. Choose a site file."))
    return text


@routes.get("/api/campaign/next")
@routes.post("/api/campaign/next")
async def get_next_form(request: web.Request) -> web.Response:
    """A POST fills the form in from a prepared site file: its "text", or its bytes as "base64"."""
    asked = await body(request) if request.method == "POST" else {}
    prepared = _uploaded(asked) if "base64" in asked else member(asked, "text", str, "")
    controls = request.app[CONTEXT].controls
    return answer(await asyncio.to_thread(_blank, controls, prepared, language(request)))


def _checked(controls: Controls, asked: dict[str, Any], words: str) -> tuple[Proposal, Any]:
    proposal = _proposal(controls, asked)
    return proposal, outcome_of(controls, proposal.text, words) | {"ignored": proposal.ignored}


@routes.post("/api/campaign/check")
async def check_next(request: web.Request) -> web.Response:
    controls, asked = request.app[CONTEXT].controls, await body(request)
    _, outcome = await asyncio.to_thread(_checked, controls, asked, language(request))
    return answer(outcome)


@routes.post("/api/campaign/start")
async def start_campaign(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    controls, asked = context.controls, await body(request) if request.can_read_body else {}
    moved = member(asked, "moved", bool, False)

    def start() -> Any:
        if not asked.keys() - {"moved"}:
            controls.start_campaign(origin(request), None, moved)
            return {}
        proposal, outcome = _checked(controls, asked, language(request))
        if proposal.replaced and not context.viewing:
            handover.keep_clamps(proposal.replaced, controls.site_folder())
        controls.start_campaign(origin(request), proposal.text, moved)
        return outcome

    async with context.editing:
        return answer(await asyncio.to_thread(start))


@routes.post("/api/clock")
async def set_clock(request: web.Request) -> web.Response:
    utc_us = (await body(request)).get("utc_us")
    if not isinstance(utc_us, int):
        raise InputError('The request needs "utc_us", in whole microseconds since 1970.')
    await asyncio.to_thread(request.app[CONTEXT].controls.set_clock, utc_us, origin(request))
    return answer({})
