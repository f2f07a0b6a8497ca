"""Digests of those parameters that bear on one day or week."""

from collections.abc import Collection, Iterable
from typing import Any

from pocmeter.fleet.store.point import digest_of
from pocmeter.measure.calendar import EDGE_US, LocalSpan
from pocmeter.site import Site

SpanUs = tuple[int, int]

#: The tables on which a day's percentiles depend.
RANKING = ("grid", "assessment", "rules", "supply", "sensors", "corrections")
_TIMED = {"assessment": "exclude", "corrections": "spans"}


def clipped(spans: Iterable[SpanUs], within: SpanUs, slack_us: int = 0) -> list[SpanUs]:
    """Their parts that lie `within`, less `slack_us` at either end."""
    first_us, last_us = within[0] + slack_us, within[1] - slack_us
    parts = ((max(start_us, first_us), min(end_us, last_us)) for start_us, end_us in spans)
    return [(start_us, end_us) for start_us, end_us in parts if start_us < end_us]


def parameters_during(
    site: Site, span_us: SpanUs, tables: Collection[str] = RANKING, slack_us: int = 0
) -> dict[str, Any]:
    """Without defaults, so that a later pocmeter with more keys gives the same."""
    stated = site.model_dump(mode="json", include={*tables}, exclude_defaults=True)
    for table, key in _TIMED.items():
        spans = getattr(getattr(site, table), key)
        entries = zip(spans, stated.get(table, {}).pop(key, ()), strict=False)
        stated[key] = [
            [part, {k: v for k, v in entry.items() if k not in ("start", "end", "reason")}]
            for span, entry in entries
            for part in clipped([span.bounds_us(site.site.zone)], span_us, slack_us)
        ]
    return {name: keys for name, keys in stated.items() if keys}


def ranking_digest(site: Site, day: LocalSpan) -> str:
    """The same under all parameters that give this day the same percentiles."""
    return digest_of(parameters_during(site, (day.start_us, day.end_us), slack_us=EDGE_US))
