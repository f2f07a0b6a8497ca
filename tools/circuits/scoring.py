"""Holds a site's report.json against the truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any

import numpy as np
from tests.support.circuits import START
from tools.circuits import truth
from tools.circuits.sites import WEEK_H, BenchSite
from tools.circuits.spice import is_linear
from tools.circuits.verdict import UNDECIDED

Json = dict[str, Any]


class Measure(Enum):
    """Each is a share of cases that went well: its words, and its target in percent or None."""

    VERDICT_RIGHT = "Verdicts that are not wrong", 100
    VERDICT_GIVEN = "Intact sites that get a verdict", 95
    VERDICT_DESPITE_MISHAP = "Sites with a mishap that get a verdict", None
    SIDE_RIGHT = "Sides stated without doubt that are not wrong", 100
    SIDE_PROBABLE = 'Sides stated as "probably" that are not wrong', None
    SIDE_GIVEN = "Clear cases that get their side", 90
    SIDE_CERTAIN = "Clear cases that get their side without doubt", None
    INTERVAL = "95 % intervals that hold the truth", 93
    INTERVAL_RECTIFIER = "The same, on grids with rectifiers alone", None
    IMPEDANCE_GIVEN = "Excited orders that get an impedance", 85
    IMPEDANCE_CLOSE = "Those impedances that lie within 10 %", None
    IMPEDANCE_RECTIFIER = "Orders as excited on grids with rectifiers that get one", None
    STATES = "Intact sites with the right number of grid states", None


@dataclass(frozen=True)
class Case:
    measure: Measure
    good: bool
    detail: str


def score(site: BenchSite, report: Json) -> list[Case]:
    return [*_verdict(site, report), *_sides(site, report), *_impedances(site, report)]


def _must_answer(site: BenchSite) -> bool:
    return not site.mishap.kind and is_linear(site.network.grids[0])


def _verdict(site: BenchSite, report: Json) -> Iterator[Case]:
    given = report["verdict"]
    detail = f"{given} {report['reasons']}; truth {truth.true_verdict(site)}"
    measure = Measure.VERDICT_DESPITE_MISHAP if site.mishap.kind else Measure.VERDICT_GIVEN
    yield Case(measure, given != UNDECIDED, detail)
    if given != UNDECIDED:
        yield Case(Measure.VERDICT_RIGHT, given in truth.right_verdicts(site), detail)


def _sides(site: BenchSite, report: Json) -> Iterator[Case]:
    stated = {row["order"]: row for row in report["attribution"]["orders"]}
    for order, cause in truth.true_causes(site).items():
        row = stated.get(order, {})
        side, certain = row.get("dominant"), row.get("certain", False)
        detail = (
            f"U{order}: {side} {row.get('doubts', 'left out')}; truth {cause.with_customer_v:.2f} V"
            f" with the customer, {cause.without_customer_v:.2f} V without, share {cause.share:.0%}"
        )
        if side:
            measure = Measure.SIDE_RIGHT if certain else Measure.SIDE_PROBABLE
            yield Case(measure, not cause.contradicts(side), detail)
        if _must_answer(site) and cause.clear_side and (row or cause.current_over_limit):
            yield Case(Measure.SIDE_GIVEN, side == cause.clear_side, detail)
            yield Case(Measure.SIDE_CERTAIN, side == cause.clear_side and certain, detail)


def _impedances(site: BenchSite, report: Json) -> Iterator[Case]:
    states, found = truth.true_states(site), report["attribution"]["grid_states"]
    if not site.mishap.kind:
        yield Case(Measure.STATES, len(found) == len(states), f"{len(found)}; truth {len(states)}")
    estimated: dict[tuple[int, int], Case] = {}
    for one in found:
        spans = one["spans"] if len(found) > 1 else []
        index = int(np.argmax([_overlap_h(site, state, spans) for state in states]))
        for row in one["impedance_estimate"]:
            order, radius = row["order"], row["uncertainty_ohm"]
            ohm, true_ohm = complex(row["r_ohm"], row["x_ohm"]), states[index].ohm[order]
            if np.isnan(true_ohm):
                continue
            error = abs(ohm - true_ohm)
            detail = (
                f"Z{order} of state {one['state']}: {1e3 * ohm:.1f} ± {1e3 * radius:.1f} mΩ;"
                f" truth {1e3 * true_ohm:.1f}"
            )
            yield Case(Measure.INTERVAL, error <= radius, detail)
            if not is_linear(site.network.grids[0]):
                yield Case(Measure.INTERVAL_RECTIFIER, error <= radius, detail)
            close = Case(Measure.IMPEDANCE_CLOSE, error <= 0.1 * abs(true_ohm), detail)
            estimated.setdefault((index, order), close)
    lacks = {row["order"]: row["reason"] for row in report["attribution"]["not_estimated"]}
    measure = Measure.IMPEDANCE_GIVEN if _must_answer(site) else Measure.IMPEDANCE_RECTIFIER
    for index, state in enumerate(() if site.mishap.kind else states):
        for order in (h for h in state.excited_orders if not np.isnan(state.ohm[h])):
            detail = f"Z{order} of true state {index + 1}: {lacks.get(order, 'none')}"
            yield Case(measure, (index, order) in estimated, detail)
            if _must_answer(site) and (index, order) in estimated:
                yield estimated[index, order]


def _overlap_h(site: BenchSite, state: truth.TrueState, spans: list[Json]) -> float:
    """How long the true state held within these spans, or within the week if there are none."""
    hours = [
        [(datetime.fromisoformat(span[key]) - START).total_seconds() / 3600 for span in spans]
        for key in ("start", "end")
    ]
    from_h, to_h = np.array(hours if spans else [[0], [WEEK_H]], float)
    return float((to_h - from_h) @ site.timeline.shares(from_h, to_h) @ state.held)
