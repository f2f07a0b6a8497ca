"""What the fleet's page asks. Each answer is made in a thread, from the files as they are now."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

import duckdb
import pyarrow as pa
from aiohttp import web
from aiohttp.typedefs import Handler

from pocmeter.evaluate.document.blocks import Document
from pocmeter.fleet.assess.results import connect
from pocmeter.fleet.assess.task import week_evaluation
from pocmeter.fleet.store.campaign import stored_campaign
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.view import allowances, queries
from pocmeter.fleet.view.coincidence import transformer_coincidence
from pocmeter.fleet.view.dips import shared_dips
from pocmeter.fleet.view.queries import Found, Subject
from pocmeter.fleet.view.summary import summary
from pocmeter.fleet.view.trend import YEAR_WEEKS
from pocmeter.fleet.view.wording import PHENOMENA, outlook_text, quantity_names
from pocmeter.formats.tables.selection import parse_selection
from pocmeter.i18n import Text, Wording
from pocmeter.interfaces.web import history
from pocmeter.interfaces.web.answers import Refusal, plain
from pocmeter.interfaces.web.api.campaigns import REPORT_POLICY, choice, whole_number
from pocmeter.interfaces.web.children import attachment
from pocmeter.interfaces.web.context import answer, language
from pocmeter.report.compose import compose
from pocmeter.report.render.html import render_html
from pocmeter.report.render.pdf import render_pdf
from pocmeter_drivers.errors import InputError

#: The rows of one page of the heat map, or of the dips.
PAGE_ROWS = 50
_MOST_KVA = 1e6
_UNREADABLE = Text(
    "The results cannot be read ({error}). Delete the store's folder “results” and run `pocmeter "
    "fleet assess`."
)
_UNKNOWN = Text("The results have nothing named “{name}”.")
_NO_DATE = Text("{name} must be a date, such as 2025-03-24.")
_NO_POWER = Text("Give the power in kVA, as a number from {least} to 1 000 000.")


@dataclass
class Question:
    """One request, with its parameters checked."""

    store: Store
    request: web.Request

    @cached_property
    def results(self) -> duckdb.DuckDBPyConnection:
        return connect(self.store)

    @property
    def say(self) -> Wording:
        return Wording(language(self.request))

    @property
    def subject(self) -> Subject:
        return Subject(choice(self.request, "phenomenon", PHENOMENA), self.text("quantity"))

    @property
    def skipped(self) -> int:
        return whole_number(self.request, "skipped", 10**9) if self.text("skipped") else 0

    def text(self, name: str) -> str:
        return self.request.query.get(name, "")

    def day(self, name: str) -> date:
        try:
            return date.fromisoformat(self.text(name))
        except ValueError:
            raise InputError(_NO_DATE(name=name)) from None

    def kva(self, name: str, least: int) -> float:
        try:
            value = float(self.text(name).replace(",", ".") or 0)
        except ValueError:
            value = math.nan
        if not least <= value <= _MOST_KVA:
            raise InputError(_NO_POWER(least=least))
        return value


def _now_us() -> int:
    return time.time_ns() // 1000


def _overview(asked: Question) -> Found:
    say = asked.say
    return {
        "points": queries.ranking(asked.results, _now_us()),
        "bands_pct": queries.BANDS_PCT,
        "quantities": quantity_names(say),
        "phenomena": {name: say(text) for name, text in PHENOMENA.items()},
    }


def _weeks(asked: Question) -> Found:
    return {"page_rows": PAGE_ROWS} | queries.heat_map(
        asked.results,
        asked.subject,
        weeks=YEAR_WEEKS,
        count=PAGE_ROWS,
        skipped=asked.skipped,
        until=asked.day("until") if asked.text("until") else None,
        search=asked.text("search"),
    )


def _trends(asked: Question) -> Found:
    say, points = asked.say, queries.trends(asked.results, asked.subject)
    return {"points": [point | {"text": outlook_text(point, say)} for point in points]}


def _dips(asked: Question) -> Found:
    return {"page_rows": PAGE_ROWS} | shared_dips(asked.results, PAGE_ROWS, asked.skipped)


def _order(order: allowances.PooledOrder) -> Found:
    return asdict(order) | {"free_a": order.reallocatable_a}


def _pool(pool: allowances.Pool, say: Wording) -> Found:
    return {
        "transformer": pool.transformer,
        "customers": len(pool.customers),
        "agreed_kva": sum(customer["agreed_kva"] or 0 for customer in pool.customers),
        "tightest": pool.tightest and _order(pool.tightest),
        "obstacle": pool.obstacle and say(pool.obstacle),
    }


def _transformers(asked: Question) -> Found:
    say = asked.say
    return {"transformers": [_pool(pool, say) for pool in allowances.pools(asked.results)]}


def _transformer(asked: Question) -> Found:
    name, say = asked.text("name"), asked.say
    plan = (asked.kva("kva", 1), asked.kva("spare_kva", 0)) if asked.text("kva") else None
    pool = next(iter(allowances.pools(asked.results, name)), None)
    if pool is None:
        raise Refusal(404, "not_found", _UNKNOWN(name=name))
    together = transformer_coincidence(asked.store, asked.results, pool)
    pool = pool.with_total({each.order: each.total_a or 0 for each in together.orders})
    found = _pool(pool, say) | {
        "points": [
            {key: point[key] for key in ("point", "name", "agreed_kva", "last_week", "uses")}
            for point in pool.customers
        ],
        "orders": [_order(order) for order in pool.orders],
        "together": asdict(together),
    }
    if plan:
        fit = allowances.planned(pool, *plan)
        found["planned"] = fit | ({"obstacle": say(fit["obstacle"])} if "obstacle" in fit else {})
    return found


def _point(asked: Question) -> Found:
    point = asked.text("point")
    if not (described := queries.described(asked.results, point)):
        raise Refusal(404, "not_found", _UNKNOWN(name=point))
    found = described | queries.history(asked.results, asked.subject, point)
    found["outlook"]["text"] = outlook_text(found["outlook"], asked.say)
    return found


def _week(asked: Question) -> Found:
    found = queries.quantities_of(asked.results, asked.text("point"), asked.day("week"))
    return {"quantities": found}


def _plot(asked: Question) -> Found:
    campaign = stored_campaign(asked.store, asked.text("point"))
    span = parse_selection(campaign.site.site.zone, *map(asked.request.query.get, ("start", "end")))
    # The limits that are drawn are those in force at the end of the span.
    site = campaign.within(None, span.end_us).site
    return history.plot(campaign, site, span, asked.request.query)


def _events(asked: Question) -> Found:
    campaign = stored_campaign(asked.store, asked.text("point"))
    span = parse_selection(campaign.site.site.zone, *map(asked.request.query.get, ("start", "end")))
    return history.events(campaign, campaign.site, span)


def _capture(asked: Question) -> Found:
    campaign = stored_campaign(asked.store, asked.text("point"))
    start_us = whole_number(asked.request, "start_us", 10**17)
    return history.capture(campaign, asked.text("kind"), start_us)


def _rendered(asked: Question, stem: str, document: Document) -> web.Response:
    headers = {"Content-Security-Policy": REPORT_POLICY}
    if asked.request.match_info["format"] == "html":
        body, media_type = render_html(document), "text/html"
    else:
        body, media_type = render_pdf(document), "application/pdf"
        headers |= attachment(f"{stem}.pdf")
    return web.Response(body=body, content_type=media_type, headers=headers)


def _report(asked: Question) -> web.Response:
    week = asked.day("week")
    evaluation = week_evaluation(asked.store, asked.text("point"), week)
    say = Wording(language(asked.request), evaluation.site.site.zone)
    document, _ = compose(evaluation, say)
    return _rendered(asked, f"report-{week}", document)


def _summary(asked: Question) -> web.Response:
    usual = "SELECT coalesce(mode(timezone), 'UTC') AS zone FROM points"
    say = Wording(language(asked.request), ZoneInfo(queries.rows(asked.results, usual)[0]["zone"]))
    return _rendered(asked, "fleet-summary", summary(asked.results, say, _now_us()))


_Answerer = Callable[[Question], Found | web.Response]
_ANSWERERS: dict[str, _Answerer] = {
    "overview": _overview,
    "weeks": _weeks,
    "trends": _trends,
    "dips": _dips,
    "transformers": _transformers,
    "transformer": _transformer,
    "summary.{format:html|pdf}": _summary,
    "point": _point,
    "point/week": _week,
    "point/plot": _plot,
    "point/events": _events,
    "point/capture": _capture,
    "point/report.{format:html|pdf}": _report,
}


def routes(store: Store) -> list[web.RouteDef]:
    def handler(answerer: _Answerer) -> Handler:
        def respond(request: web.Request) -> web.Response:
            try:
                found = answerer(Question(store, request))
            except (duckdb.IOException, duckdb.InvalidInputException, pa.ArrowInvalid) as error:
                cause = str(error).partition("\n")[0]
                raise Refusal(500, "failed", _UNREADABLE(error=cause)) from error
            if isinstance(found, web.Response):
                return found
            try:
                return answer(found)
            except ValueError:  # A NaN. Looking for one in every answer would take too long.
                return answer(plain(found))

        async def handle(request: web.Request) -> web.Response:
            return await asyncio.to_thread(respond, request)

        return handle

    return [web.get(f"/api/fleet/{path}", handler(each)) for path, each in _ANSWERERS.items()]
