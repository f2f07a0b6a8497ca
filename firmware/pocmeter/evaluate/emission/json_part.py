"""The emission's part of report.json. Its names are fixed: outside scripts rely on them."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator

from pocmeter.evaluate.emission.against_power import (
    NoExtrapolation,
    OrderAgainstPower,
    against_power,
)
from pocmeter.evaluate.emission.result import Assessment, EmissionPeriod, Notice, OrderResult
from pocmeter.evaluate.emission.turning import Margin, Obstacle, Reach, obstacle
from pocmeter.evaluate.json_model import (
    JsonModel,
    Number,
    NumberOrNull,
    Timestamp,
    about,
    timestamp,
)
from pocmeter.evaluate.ledger import TimeStretch
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.vocabulary import Coverage, PeriodKind, Reason, Verdict
from pocmeter.measure.wiring.history import Polarity, WiringCheck
from pocmeter.measure.wiring.remedies import identity
from pocmeter.records.percentiles import INDICES
from pocmeter.records.plain import jsonable
from pocmeter.records.values import PHASES, Flag, Interval

#: Four decimals are far finer than the log resolves, and keep the file short.
UtilisationPct = Annotated[NumberOrNull, AfterValidator(lambda pct: pct and round(pct, 4))]
IndexName = Literal["current", "magnitude", "difference"]


class CoverageJson(JsonModel):
    """Numbers of values."""

    expected: int
    valid: int
    flagged: int
    excluded: int = about("Within a span that the operator excluded.")
    repeated: int = about("They cover time that other values already cover.")
    flags: dict[str, int] = about("How many values carry each flag. One may carry several.")
    without_current: int = about("In a time without current that does not count as measured.")
    missing: int = about("Expected, but not in the log.")
    pct: Number = about("The valid values in percent of the expected ones.")


class PowerUseJson(JsonModel):
    """The apparent power of the valid 10-min values."""

    agreed_kva: Number
    mean_kva: NumberOrNull
    p95_kva: NumberOrNull
    max_kva: NumberOrNull
    from_currents: bool = about("The data holds no power, so the nominal voltage was assumed.")
    p95_pct: NumberOrNull = about("Of the agreed power.")
    max_pct: NumberOrNull = about("Of the agreed power.")


class ExtrapolationJson(JsonModel):
    """The 95th percentile of the current, were the customer to run at its agreed power."""

    from_kva: Number = about("The highest level of power that was measured.")
    from_a: Number = about("The percentile at that level.")
    trend_a: Number = about("By the straight trend of the two highest levels.")
    low_a: Number
    high_a: Number


class AgainstPowerJson(JsonModel):
    """A critical order's current against the customer's power. It changes no verdict."""

    order: int
    phase: str = about("That with the highest current.")
    limit_a: NumberOrNull
    at_agreed_power: ExtrapolationJson | None
    not_available: NoExtrapolation | None = about("Why `at_agreed_power` is null.")


class OrderSummaryJson(JsonModel):
    """One order over the whole campaign."""

    order: int = about("0 is the total harmonic current.")
    verdict: Verdict
    phases: list[str] = about("Those that have this verdict in some period.")
    highest_pct: UtilisationPct = about("The current's utilisation, or else the voltage's.")
    marginal: bool = about("A deciding figure lies within `uncertainty_pct` of its limit.")


class OrderResultJson(JsonModel):
    """One order on one phase. A utilisation is the percentile in percent of its limit."""

    order: int = about("0 is the total harmonic current.")
    phase: str
    current: UtilisationPct = about("Utilisation by the harmonic current.")
    magnitude: UtilisationPct = about("Utilisation by the voltage that this current causes.")
    difference: UtilisationPct = about("Utilisation by what it adds to the grid's distortion.")
    verdict: Verdict
    reason: Reason | None = about("Why the verdict is undecided.")
    stage_b: Verdict | None = about("By the voltage indices alone; null without stage B.")
    marginal: bool = about("A deciding figure lies within `uncertainty_pct` of its limit.")
    certain: bool = about("It fails whatever the missing values were.")
    p2: dict[IndexName, UtilisationPct] = about("The P² estimates. No verdict uses them.")
    not_available: dict[IndexName, Reason] = about("Why an index has no figure.")


class EmissionPeriodJson(JsonModel):
    """A local day or week under one criterion. IEEE 519 has two criteria for each week."""

    kind: PeriodKind
    start: date
    whole: bool = about("The campaign spans it from its first midnight to its last.")
    percentile: Number = about("The percentile that is held against the limits.")
    verdict: Verdict
    provisional: bool = about("It has too few values, so only a certain failure is decided.")
    coverage: CoverageJson
    results: list[OrderResultJson]


class StretchJson(JsonModel):
    start: Timestamp
    duration_s: Number


class ExplainedStretchJson(StretchJson):
    reason: str = about("A code for a gap, and the operator's words for an exclusion.")


class FlaggedStretchJson(StretchJson):
    flags: list[str]


class CurrentlessStretchJson(StretchJson):
    channels: list[str]
    measured: bool = about("It counts as measured, being under 24 h or confirmed.")


class ClockStepJson(JsonModel):
    time: Timestamp
    step_s: NumberOrNull = about("Positive if the clock was put forward.")
    retimed: bool = about("The earlier values were moved to their true time.")


class WiringFindingJson(JsonModel):
    code: str
    severity: str = about("`fault`, `question` (the data cannot tell) or `warning`.")
    channels: list[str]
    facts: dict[str, Any] = about("The numbers and names in its message.")
    id: str = about("The name by which `confirmed` in [wiring] lists it.")
    checks: int = about("How many values show it; 0 if it follows from changes between them.")
    bears_on_verdict: bool = about("It leaves a result undecided.")
    stretches: list[StretchJson]


class WiringCheckJson(JsonModel):
    """What the wiring check finds in the values as they are assessed."""

    checks: int = about("How many values were checked.")
    polarity: Polarity
    findings: list[WiringFindingJson]


class ParameterChangeJson(JsonModel):
    key: str = about("Such as `grid.agreed_kva`.")
    logged: Any = about("Its value in the log; null if it was not set.")
    used: Any = about("Its value in this report; null if it is not set.")
    effective: bool = about("False for a setting that acts only while the meter measures.")


class ReachJson(JsonModel):
    """How far a parameter can move in one direction."""

    holds_to: Number = about("The farthest value found at which the verdict holds.")
    turns_at: NumberOrNull = about("The next value of three digits; null if the search ended.")
    turns_to: Literal["passes", "undecided", "fails"] | None = about("The outcome at `turns_at`.")


class MarginJson(JsonModel):
    """One key of the site file, changed alone."""

    key: str
    used: Number = about("Its value in this report.")
    lower: ReachJson
    higher: ReachJson
    wiring_differs: list[str] = about("The wiring findings that would open or close there.")


class RobustnessJson(JsonModel):
    """At which short-circuit power, agreed power or current ratio the verdict would turn."""

    not_available: Obstacle | None = about("Why `parameters` is empty.")
    parameters: list[MarginJson]


class EmissionJson(JsonModel):
    verdict: Verdict = about("The verdict on the harmonic emission, as on the first page.")
    reasons: list[Reason] = about("Why results are undecided, the commonest reason first.")
    to_confirm: list[str] = about("What `confirmed` in [wiring] must list to settle all questions.")
    notices: list[Notice] = about("What the data or the settings left out.")
    rules: str = about("`standard` in [rules].")
    simulated: bool
    start: Timestamp = about("The start of the first value.")
    end: Timestamp = about("The end of the last value.")
    channels: list[str] = about("Those that were measured, after corrections.")
    coverage: dict[Interval, CoverageJson] = about("Of the whole campaign, by interval.")
    power_use: PowerUseJson | None
    against_power: list[AgainstPowerJson] = about("For up to twelve critical orders.")
    uncertainty_pct: Number = about("Of a current. Within it, a result is marginal.")
    orders: list[OrderSummaryJson] = about("The worst first.")
    periods: list[EmissionPeriodJson] = about("The days, then the weeks.")
    gaps: list[ExplainedStretchJson] = about("The times without values.")
    flagged: list[FlaggedStretchJson] = about("The runs of flagged values.")
    exclusions: list[ExplainedStretchJson] = about("The spans that the operator excluded.")
    without_current: list[CurrentlessStretchJson] = about("When a clamp showed no current.")
    clock_steps: list[ClockStepJson]
    wiring: WiringCheckJson
    corrections: dict[str, Any] = about("The site file's [corrections], without its defaults.")
    parameter_changes: list[ParameterChangeJson] = about("Where the report differs from the log.")
    data_blake3: str = about("Equals `cat DIR/*.pqlog | b3sum` once the meter has stopped.")
    parameters_sha256: str = about("Of the parameters that bear on the report, in any order.")
    robustness: RobustnessJson


def emission_json(assessment: Assessment, margins: Sequence[Margin] = ()) -> EmissionJson:
    site, zone = assessment.site, assessment.site.site.zone

    def start(stretch: TimeStretch | CurrentlessSpan) -> str:
        return timestamp(stretch.start_us, zone)

    return EmissionJson.of(
        assessment,
        rules=site.rules.standard,
        start=timestamp(assessment.start_us, zone),
        end=timestamp(assessment.end_us, zone),
        coverage={interval: _coverage(one) for interval, one in assessment.coverage.items()},
        against_power=[_against_power(one) for one in against_power(assessment)],
        periods=[_period(period) for period in assessment.periods],
        gaps=[ExplainedStretchJson.of(gap, start=start(gap)) for gap in assessment.gaps],
        flagged=[
            FlaggedStretchJson.of(run, start=start(run), flags=_names(run.flags))
            for run in assessment.flagged
        ],
        exclusions=[
            ExplainedStretchJson.of(one, start=start(one)) for one in assessment.exclusions
        ],
        without_current=[
            CurrentlessStretchJson.of(one, start=start(one)) for one in assessment.without_current
        ],
        clock_steps=[
            ClockStepJson(
                time=timestamp(step.time_us, zone),
                step_s=step.facts.get("step_s"),
                retimed=bool(step.facts.get("retime")),
            )
            for step in assessment.clock_steps
        ],
        wiring=_wiring(assessment.wiring, zone),
        corrections=site.corrections.model_dump(mode="json", exclude_defaults=True),
        parameter_changes=assessment.changes,
        data_blake3=assessment.data_hash,
        parameters_sha256=assessment.parameter_hash,
        robustness=RobustnessJson.of(
            not_available=obstacle(assessment),
            parameters=[
                MarginJson.of(one, lower=_reach(one.lower), higher=_reach(one.higher))
                for one in margins
            ],
        ),
    )


def _against_power(one: OrderAgainstPower) -> AgainstPowerJson:
    lacks = isinstance(one.outcome, NoExtrapolation)
    return AgainstPowerJson.of(
        one,
        phase=PHASES[one.phase],
        at_agreed_power=None if lacks else one.outcome,
        not_available=one.outcome if lacks else None,
    )


def _period(period: EmissionPeriod) -> EmissionPeriodJson:
    results = [_result(result) for result in period.results]
    coverage = _coverage(period.coverage)
    return EmissionPeriodJson.of(period, period.criterion, coverage=coverage, results=results)


def _result(result: OrderResult) -> OrderResultJson:
    figures = {name: getattr(result, name) for name in INDICES}
    return OrderResultJson.of(
        result,
        **{name: figure.utilisation_pct for name, figure in figures.items()},
        p2={name: figure.p2_utilisation_pct for name, figure in figures.items()},
        not_available={name: figure.reason for name, figure in figures.items() if figure.reason},
    )


def _coverage(coverage: Coverage) -> CoverageJson:
    flags = {_names(flag)[0]: count for flag, count in coverage.flags.items()}
    return CoverageJson.of(coverage, flags=flags)


def _names(flags: Flag | None) -> list[str]:
    return [str(flag.name).lower() for flag in flags or ()]


def _wiring(check: WiringCheck, zone: ZoneInfo) -> WiringCheckJson:
    findings = [
        WiringFindingJson.of(
            found,
            facts=jsonable(found.facts),
            id=identity(found),
            checks=count,
            bears_on_verdict=found in check.doubts,
            stretches=[
                StretchJson(start=timestamp(start_us, zone), duration_s=(end_us - start_us) / 1e6)
                for start_us, end_us in check.stretches(found)
            ],
        )
        for found, count in check.findings
    ]
    return WiringCheckJson.of(check, findings=findings)


def _reach(reach: Reach) -> ReachJson:
    turns_to = None if reach.turns_to is None else reach.turns_to.name.lower()
    return ReachJson.of(reach, turns_to=turns_to)
