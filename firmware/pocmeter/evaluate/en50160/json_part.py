"""The supply quality's part of report.json."""

from datetime import date
from typing import Literal

from pocmeter.evaluate.en50160.events import VoltageEvent, count_cells
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.json_model import JsonModel, Number, NumberOrNull, Timestamp, about
from pocmeter.evaluate.vocabulary import PeriodKind, Reason, Verdict
from pocmeter.records.base import from_us
from pocmeter.site import Site


class VoltageEventJson(JsonModel):
    kind: Literal["dip", "swell", "interruption", "rvc"] = about("`rvc`: a rapid voltage change.")
    start: Timestamp
    duration_s: Number
    level_v: NumberOrNull = about("The voltage at the event's extreme.")
    level_pct: NumberOrNull = about("The same in percent of the declared voltage.")
    phases: list[str]
    cell: str | None = about("Its EN 50160 class, such as `B2`, `S1`, `short` or `long`.", "class")
    complete: bool = about("False if the measurement began or ended within it.")
    excluded: bool = about("It began in an excluded span, so `event_counts` leaves it out.")
    change_max_pct: NumberOrNull = about("ΔUmax of a rapid voltage change.")
    change_steady_pct: NumberOrNull = about("ΔUss of a rapid voltage change.")


class RequirementResultJson(JsonModel):
    """One requirement on one phase: `required_pct` of the values must lie from `low` to `high`."""

    source: LimitSource
    quantity: Quantity
    order: int | None = about("Of a harmonic.")
    band_hz: int | None = about("The centre of a band from 2 to 9 kHz.")
    phase: str | None = about("Such as `L1` or `L12`; null for the frequency and the unbalance.")
    unit: str = about("Of `low`, `high`, `lowest`, `highest` and `percentile`.")
    low: NumberOrNull = about("Null without a lower limit.")
    high: NumberOrNull = about("Null without an upper limit.")
    required_pct: Number
    within_pct: NumberOrNull = about("The share of the valid values that lie within the limits.")
    expected: int = about("The number of values in a whole period.")
    valid: int
    left_out: int = about("The number of flagged or excluded values.")
    outside: int = about("The number of valid values outside the limits.")
    lowest: NumberOrNull
    highest: NumberOrNull
    percentile: NumberOrNull = about("The value that the required share does not exceed.")
    verdict: Verdict | None = about("Null where the requirement is not binding.")
    reason: Reason | None = about("Why the verdict is undecided.")


class SupplyPeriodJson(JsonModel):
    kind: PeriodKind
    start: date
    whole: bool = about("The campaign spans it from its first midnight to its last.")
    results: list[RequirementResultJson]


class En50160Json(JsonModel):
    """The quality of the supply. A verdict is null where its source sets no limit."""

    edition: int = about("The year of the standard's edition.")
    verdict: Verdict | None = about("Under EN 50160.")
    reasons: list[Reason] = about("Why results under EN 50160 are undecided.")
    bands_verdict: Verdict | None = about("Under the site file's limits from 2 to 9 kHz.")
    ieee519_voltage_verdict: Verdict | None = about("Under the voltage limits of IEEE 519.")
    event_counts: dict[str, int] | None = about("By class; null for an import, which has none.")
    periods: list[SupplyPeriodJson] = about("The weeks, then the days if a requirement is daily.")


class SupplyQualityJson(JsonModel):
    events: list[VoltageEventJson] = about("Dips, swells, interruptions and rapid voltage changes.")
    en50160: En50160Json


def quality_json(quality: Quality, site: Site) -> SupplyQualityJson:
    events = quality.events
    return SupplyQualityJson(
        events=[_event(event, site) for event in events or ()],
        en50160=En50160Json(
            edition=site.en50160.edition,
            verdict=quality.verdict(),
            reasons=list(dict.fromkeys(one.reason for one in quality.results() if one.reason)),
            bands_verdict=quality.verdict(LimitSource.BANDS),
            ieee519_voltage_verdict=quality.verdict(LimitSource.IEEE_519),
            event_counts=None if events is None else dict(sorted(count_cells(events).items())),
            periods=[
                SupplyPeriodJson.of(period, results=[_result(one) for one in period.results])
                for period in quality.periods
            ],
        ),
    )


def _result(result: RequirementResult) -> RequirementResultJson:
    requirement = result.requirement
    is_band = requirement.source is LimitSource.BANDS
    return RequirementResultJson.of(
        result,
        result.coverage,
        requirement,
        order=None if is_band else requirement.index,
        band_hz=requirement.index if is_band else None,
        phase=result.phase or None,
        unit=requirement.quantity.unit,
        required_pct=requirement.share_pct,
    )


def _event(event: VoltageEvent, site: Site) -> VoltageEventJson:
    start = from_us(event.start_us, site.site.zone)
    return VoltageEventJson.of(event, start=start.isoformat(timespec="milliseconds"))
