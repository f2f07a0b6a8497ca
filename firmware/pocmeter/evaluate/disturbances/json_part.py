"""The disturbances in report.json."""

from datetime import date
from typing import Literal

from pocmeter.evaluate.disturbances.result import (
    CheckResult,
    DisturbanceKind,
    Disturbances,
    JudgedDisturbance,
)
from pocmeter.evaluate.json_model import (
    JsonModel,
    Number,
    NumberOrNull,
    Timestamp,
    about,
    timestamp,
)
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.measure.customer.view import Culprit
from pocmeter.rules.disturbances import LimitBasis
from pocmeter.site import Site

_INDICATION = "The result by an unconfirmed limit, which is no verdict; otherwise null."
_INDEX = "The order below an interharmonic, or a band's centre in Hz; otherwise null."


class DisturbanceResultJson(JsonModel):
    """One limit on one phase in one week."""

    week: date = about("The week's first day.")
    whole: bool = about("Whether the campaign spans that week.")
    phase: str = about("Such as `L1` or `L12`; empty for a quantity of all three.")
    index: int | None = about(_INDEX)
    percentile: Number = about("The percentile that is judged; 100 is the largest value.")
    value: NumberOrNull = about("The customer's own part.")
    measured: NumberOrNull = about("The level in the voltage, whoever caused it.")
    limit: NumberOrNull = about("Null where there is none.")
    verdict: Verdict | None = about("Null where there is no limit.")
    indication: Verdict | None = about(_INDICATION)
    reason: Reason | None = about("Why the verdict is undecided.")
    coverage_pct: Number = about("The share of the week's values that count.")


class DisturbanceJson(JsonModel):
    """One kind of disturbance over the whole campaign. Its figures are the worst phase's."""

    kind: DisturbanceKind = about("What is judged.")
    verdict: Verdict = about("Undecided wherever an unconfirmed limit would decide.")
    indication: Verdict | None = about(_INDICATION)
    indicative: bool = about("True where an unconfirmed limit stands in the way of a verdict.")
    reasons: list[Reason] = about("Why it is undecided, the commonest first.")
    value: NumberOrNull = about(
        "The customer's own part; for unbalance, the negative-sequence current."
    )
    limit: NumberOrNull = about("Without a share of the flicker, an end of `limit_range`.")
    unit: Literal["", "%", "A"] = about("Of `value`, `limit` and `measured`.")
    measured: NumberOrNull = about("Flicker and notches: the level in the voltage, of any side.")
    phase: str = about("The worst phase; empty for a quantity of all three.")
    index: int | None = about(_INDEX)
    provisional: bool = about("The figures rest on less than a week.")
    lower_bound: bool = about("The true figure may be higher, so it can fail and never pass.")
    limit_basis: LimitBasis | None = about("Where the limit comes from; null without one.")
    limit_range: tuple[Number, Number] | None = about("Flicker: the least and the greatest limit.")
    absent: list[int] = about("The interharmonics or bands of which the data holds nothing.")
    results: list[DisturbanceResultJson] = about("By week; without those that are absent.")


class EventSideJson(JsonModel):
    """The entry of `events` at the same position."""

    kind: str = about("As in `events`.")
    start: Timestamp = about("As in `events`.")
    side: Culprit = about("Who caused it, by the current at that moment.")
    change_pct: NumberOrNull = about("The change of the voltage, signed, of the nominal one.")
    own_pct: NumberOrNull = about("The part that the customer's current explains.")


class NotchJson(JsonModel):
    side: Culprit = about("Whose it is.")
    time: Timestamp = about("The start of the 10 min in which it was seen.")
    depth_pct: Number = about("Of the fundamental's peak.")
    width_s: Number = about("Its width.")
    lower_bound: bool = about("The rate or the input filter may have hidden some of its depth.")


class DisturbancesJson(JsonModel):
    disturbances: list[DisturbanceJson] = about("The customer's disturbances besides harmonics.")
    event_sides: list[EventSideJson] = about("Who caused each voltage event.")
    large_voltage_changes: int | None = about(
        "How many of the customer's changes exceeded the limit of frequent ones."
    )
    large_voltage_changes_per_min: NumberOrNull = about("Their rate in the busiest 24 hours.")
    unbalanced_power_kva: NumberOrNull = about("√3·Un times the negative-sequence current.")
    notches: list[NotchJson] = about("The deepest commutation notch of each side.")
    relaxed_orders: list[int] = about(
        "LV, orders 16 to 40: over their limit, but so small that the rules may allow it."
    )
    relaxed_interharmonics: list[int] = about("The same for the interharmonics 16 to 39.")


def disturbances_json(found: Disturbances, site: Site) -> DisturbancesJson:
    zone, changes = site.site.zone, found.changes
    return DisturbancesJson.of(
        found,
        disturbances=[_disturbance(one) for one in found.by_kind.values()],
        event_sides=[
            EventSideJson.of(one, one.event, start=timestamp(one.event.start_us, zone))
            for one in found.events
        ],
        large_voltage_changes=changes and changes.count,
        large_voltage_changes_per_min=changes and changes.per_minute,
        notches=[NotchJson.of(one, time=timestamp(one.time_us, zone)) for one in found.notches],
    )


def _disturbance(one: JudgedDisturbance) -> DisturbanceJson:
    limit, absent = one.worst.check.limit, one.absent
    return DisturbanceJson.of(
        one,
        one.worst,
        unit=one.kind.unit,
        limit_basis=one.worst.basis,
        limit_range=limit and limit.bounds,
        results=[
            _result(result, week.start, week.whole)
            for week in one.weeks
            for result in week.results
            if result.check.index not in absent
        ],
    )


def _result(one: CheckResult, week: date, whole: bool) -> DisturbanceResultJson:
    return DisturbanceResultJson.of(
        one,
        one.check,
        week=week,
        whole=whole,
        verdict=one.binding_verdict,
        reason=Reason.LIMIT_UNCONFIRMED if one.indication else one.reason,
        coverage_pct=one.coverage.pct,
    )
