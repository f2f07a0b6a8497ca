"""The wiring check: phasors, waveforms, findings, and their remedies at one tap."""

import asyncio
import math
from functools import lru_cache
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal, plain
from pocmeter.interfaces.web.api.live import current_values
from pocmeter.interfaces.web.context import CONTEXT, answer, body, language, member, origin
from pocmeter.interfaces.web.site_edit import edited
from pocmeter.live.snapshot import Waveform
from pocmeter.measure.wiring.remedies import (
    identity,
    in_force,
    polarity_is_confirmed,
    polarity_question,
    remedies_of,
    site_changes,
)
from pocmeter.measure.wiring.texts import describe_correction, finding_json
from pocmeter.records.base import from_us
from pocmeter.records.findings import Finding
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

routes = web.RouteTableDef()

_MOST_WAVE_POINTS = 320
_OUTDATED = Text("The check no longer proposes this. Look at it again.")


@routes.get("/api/wiring")
async def get_wiring(request: web.Request) -> web.Response:
    context, code = request.app[CONTEXT], language(request)
    snapshot = context.controls.snapshot()
    site, findings = snapshot.site, snapshot.wiring
    window = current_values(context, snapshot, Interval.WINDOW)
    asked = {"confirmations": [finding_json(found, code) for found in _confirmations(site)]}
    if site is None or window is None:
        return answer(dict.fromkeys(("findings", "phasors", "waveform", "correction")) | asked)
    correction = in_force(site, window.filed_us)
    return answer(
        {
            "findings": None
            if findings is None
            else [finding_json(found, code) for found in findings],
            "phasors": _phasors(window),
            "waveform": snapshot.waveform and _corrected(_thinned(snapshot.waveform), correction),
            "correction": describe_correction(correction, code) or None,
            **asked,
        }
    )


def _confirmations(site: Site | None) -> list[Finding]:
    """Asks for a look at the clamps' arrows where generation would hide reversed ones."""
    asks = site and site.grid.generates and not polarity_is_confirmed(site)
    return [polarity_question()] if asks else []


def _phasors(values: Values) -> Any:
    sizes, angles = values.rows["magnitude"][-1, :, 1], values.rows["angle_deg"][-1, :, 1]
    return plain(
        {n: {"magnitude": sizes[SLOT[n]], "angle_deg": angles[SLOT[n]]} for n in values.channels}
    )


@lru_cache(maxsize=1)
def _thinned(waveform: Waveform) -> dict[str, Any]:
    stride = max(1, math.ceil(len(waveform.samples) / _MOST_WAVE_POINTS))
    columns = plain(waveform.samples[::stride].T)
    return {
        "sample_rate": waveform.sample_rate / stride,
        "channels": dict(zip(waveform.channels, columns, strict=True)),
    }


def _corrected(waveform: dict[str, Any], correction: Correction) -> dict[str, Any]:
    channels = {}
    for name, samples in waveform["channels"].items():
        gain = correction.factors.get(name, 1) * (-1 if name in correction.reversed else 1)
        if name not in correction.ignored:
            mended = samples if gain == 1 else [sample and sample * gain for sample in samples]
            channels[correction.swapped.get(name, name)] = mended
    return waveform | {"channels": channels}


@routes.post("/api/wiring/remedy")
async def apply_remedy(request: web.Request) -> web.Response:
    context, asked = request.app[CONTEXT], await body(request)
    name, remedy = member(asked, "finding", str), member(asked, "remedy", str)
    from_now = member(asked, "from_now", bool, False)
    controls = context.controls
    async with context.editing:
        snapshot = controls.snapshot()
        value = snapshot.latest.get(Interval.THREE_SECONDS)
        proposed = [*(snapshot.wiring or () if value else ()), *_confirmations(context.site())]
        found = next((found for found in proposed if identity(found) == name), None)
        # A second tap must not undo the first.
        if found is None or remedy not in remedies_of(found):
            raise Refusal(409, "outdated", _OUTDATED)
        now = from_us(value.values.filed_us if value else 0)
        changes = site_changes(found, remedy, context.site(), now, from_now)
        await asyncio.to_thread(
            lambda: controls.replace_site(edited(controls.site_text(), changes), origin(request))
        )
    facts = {"finding": name, "remedy": remedy, "from_now": from_now, "origin": origin(request)}
    controls.note("remedy", facts)
    return answer({"changes": changes})
