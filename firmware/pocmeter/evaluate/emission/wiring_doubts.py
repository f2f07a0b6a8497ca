"""Leaves undecided the orders whose verdict an open finding of the wiring check could change."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC

from pocmeter.evaluate.emission.decision import holds
from pocmeter.evaluate.emission.result import EmissionPeriod, Judgement, OrderResult, StageA
from pocmeter.evaluate.vocabulary import Reason, Verdict, worst
from pocmeter.evaluate.wiring_faults import BY_ANGLE, check_campaign
from pocmeter.log.campaign import Campaign
from pocmeter.measure.wiring.history import Occurrence, WiringCheck
from pocmeter.measure.wiring.remedies import inputs_of, rewired, rewirings_of
from pocmeter.records.base import from_us
from pocmeter.records.findings import Finding
from pocmeter.records.values import PHASE_CURRENTS, PHASES
from pocmeter.rules import limits_for
from pocmeter.site import Site
from pocmeter.site.assessment import Exclusion
from pocmeter.site.corrections import Correction

#: Judges the campaign under another site file, once for each impedance.
Rejudge = Callable[[Site], Sequence[Judgement]]
SumUp = Callable[[Sequence[EmissionPeriod]], Judgement]
OrderVerdicts = Mapping[int, Verdict]
#: By order, the findings that leave it undecided, as places in `WiringCheck.occurrences`.
Unsettled = Mapping[int, Sequence[int]]

#: The most other wirings that are judged, each in a pass over all values. If there are more, all
#: orders that depend on them are left undecided.
_MAX_OTHER_WIRINGS = 9
#: The clamps read the right sizes, though maybe with another sign or under another name.
DIRECTION_FINDINGS = (
    *BY_ANGLE,
    "polarity",
    "negative_impedance",
    "direction_jump",
    "neutral_reversed",
    "neutral_opposed",
)
VOLTAGE_LEAD_FINDINGS = (
    "voltage_missing",
    "voltage_duplicate",
    "voltage_angles",
    "voltage_reversed",
    "rotation_reversed",
)
#: A phase goes unseen, but what the clamps do show is real.
_UNSEEN_PHASE_FINDINGS = ("current_missing", "clamp_duplicate")
_PASSES = (Verdict.COMPLIES, Verdict.COMPLIES_WITH_RISK)


@dataclass(frozen=True, eq=False)
class WiringRuling:
    """The wiring check of a whole campaign, and what it leaves undecided."""

    check: WiringCheck
    #: The channels that were checked.
    channels: frozenset[str]
    unsettled: Unsettled


@dataclass(frozen=True)
class Exposure:
    """On which open findings one order's results rest. Those of several weeks join with `|`."""

    of_failures: frozenset[int] = frozenset()
    of_whole_periods: frozenset[int] = frozenset()
    #: Some failure rests on none.
    sound_failure: bool = False

    def __or__(self, other: "Exposure") -> "Exposure":
        return Exposure(
            self.of_failures | other.of_failures,
            self.of_whole_periods | other.of_whole_periods,
            self.sound_failure or other.sound_failure,
        )


def review_wiring(
    campaign: Campaign,
    site: Site,
    judgements: Sequence[Judgement],
    rejudge: Rejudge,
    sum_up: SumUp,
    ruling: WiringRuling | None = None,
) -> tuple[list[Judgement], WiringCheck]:
    """Checks the wiring, and leaves undecided each order that an open finding could change."""
    if ruling:
        check, channels = ruling.check, ruling.channels
        by_place = [ruling.unsettled] * len(judgements)
    else:
        check, channels = check_campaign(campaign, site)
        by_place = unsettled_orders(
            site,
            check,
            [(order_verdicts(j), exposures(j.periods, site, check, channels)) for j in judgements],
            lambda other: [order_verdicts(one) for one in rejudge(other)],
        )
    placed = _doubts(site, check, channels)
    doubts = list(placed.values())
    unsettled = [{h: [placed[k] for k in some] for h, some in by.items()} for by in by_place]
    reviewed = [
        _left_undecided(judgement, by_order, sum_up)
        for judgement, by_order in zip(judgements, unsettled, strict=True)
    ]
    decisive = [d for d in doubts if any(d in some for some in unsettled[0].values())]
    if reviewed[0].verdict == Verdict.UNDECIDED:
        # Whoever measures on must learn of a fault now, and not only once the week is complete.
        early, periods = Reason.NO_WHOLE_WEEK in reviewed[0].reasons, reviewed[0].periods
        decisive += [
            doubt
            for doubt in doubts
            if doubt.reason == Reason.WIRING_FAULT and doubt not in decisive
            if early or any(doubt.may_falsify(r, p) for p in periods for r in p.counted_results)
        ]
        reasons = dict.fromkeys((*reviewed[0].reasons, *(doubt.reason for doubt in decisive)))
        reviewed[0] = replace(reviewed[0], reasons=tuple(reasons))
    return reviewed, replace(check, doubts=tuple(doubt.finding for doubt in decisive))


@dataclass(frozen=True, eq=False)
class _Doubt:
    """An open finding, and which figures are right even if it is a fault."""

    occurrence: Occurrence
    #: The site file's choice of stage B's indices.
    indices: str
    #: The phases whose results it cannot touch at all.
    unaffected_phases: tuple[str, ...]
    current_is_right: bool
    #: No current index reads higher than that of some phase really is.
    current_is_lower_bound: bool
    magnitude_is_right: bool

    @classmethod
    def of(cls, one: Occurrence, site: Site, channels: frozenset[str]) -> "_Doubt":
        code, grid, rewirings = one.finding.code, site.grid, rewirings_of(one.finding)
        clamps = channels & set(PHASE_CURRENTS)
        phases_apart = grid.level == "LV" and grid.at_busbar and len(clamps) == len(PHASES)
        adds_neutral = limits_for(site).neutral_factor is not None
        derived = len(clamps) < len(PHASES) or (adds_neutral and "IN" not in channels)
        sizes_right = code in DIRECTION_FINDINGS and not any("IN" in r.swapped for r in rewirings)
        # Turning all clamps round, or renaming them, changes the size of no sum or difference.
        alike = bool(rewirings) and not code.startswith("neutral")
        alike &= all(clamps & set(r.reversed) in (set(), clamps) for r in rewirings)
        alike &= len(clamps) == len(PHASES) or not any(r.swapped for r in rewirings)
        current = code in VOLTAGE_LEAD_FINDINGS or (sizes_right and (alike or not derived))
        real = current or (code in _UNSEEN_PHASE_FINDINGS and not derived and not adds_neutral)
        magnitude = code in VOLTAGE_LEAD_FINDINGS or (sizes_right and (alike or phases_apart))
        touched = {*one.finding.channels, *inputs_of(*rewirings)}
        unaffected_phases: tuple[str, ...] = ()
        if phases_apart and (code in _UNSEEN_PHASE_FINDINGS or (sizes_right and rewirings)):
            unaffected_phases = tuple(
                p for p, n in zip(PHASES, PHASE_CURRENTS, strict=True) if n not in touched
            )
        return cls(one, site.assessment.stage_b, unaffected_phases, current, real, magnitude)

    @property
    def finding(self) -> Finding:
        return self.occurrence.finding

    @property
    def reason(self) -> Reason:
        if self.finding.code == "polarity":
            return Reason.POLARITY_UNPROVEN
        return (
            Reason.WIRING_FAULT if self.finding.severity == "fault" else Reason.WIRING_UNCONFIRMED
        )

    def may_falsify(self, result: OrderResult, period: EmissionPeriod) -> bool:
        """Whether the result rests on a figure that this doubt may falsify."""
        spans = self.occurrence.suspect
        if result.phase in self.unaffected_phases or not any(
            start_us < period.end_us and end_us > period.start_us for start_us, end_us in spans
        ):
            return False
        # Rules without stages hold each figure against its limit, and have no difference index.
        staged = result.stage_b is not None
        by_current = result.stage_a == StageA.FAR_OVER or (
            result.stage_a == StageA.OVER and not staged and result.verdict == Verdict.FAILS
        )
        if by_current:
            return not self.current_is_lower_bound
        if not self.current_is_right:
            return True
        if not staged:
            return result.magnitude.value is not None and not self.magnitude_is_right
        if result.stage_a not in (StageA.WITHIN, StageA.OVER):
            return False
        if not self.magnitude_is_right:
            return True
        if self.indices == "magnitude" or result.difference.value is None:
            return False
        return result.stage_a == StageA.OVER or self.indices != "both" or _exceeds(result)


def _exceeds(result: OrderResult) -> bool:
    return result.magnitude.value is not None and not holds(result.magnitude)


def _doubts(site: Site, check: WiringCheck, channels: frozenset[str]) -> dict[int, _Doubt]:
    placed = enumerate(check.occurrences)
    return {place: _Doubt.of(one, site, channels) for place, one in placed if one.suspect}


def order_verdicts(judgement: Judgement) -> OrderVerdicts:
    return {one.order: one.verdict for one in judgement.orders}


def exposures(
    periods: Sequence[EmissionPeriod], site: Site, check: WiringCheck, channels: frozenset[str]
) -> dict[int, Exposure]:
    """By order. The findings are named by their places in `check.occurrences`."""
    doubts, none = _doubts(site, check, channels).items(), frozenset[int]()
    found: dict[int, Exposure] = {}
    for period in (period for period in periods if period.affects_verdict):
        for result in period.results:
            if (fails := result.verdict == Verdict.FAILS) or (period.whole and doubts):
                some = frozenset(k for k, doubt in doubts if doubt.may_falsify(result, period))
                one = Exposure(some if fails else none, none if fails else some, fails and not some)
                found[result.order] = found.get(result.order, one) | one
    return found


def unsettled_orders(
    site: Site,
    check: WiringCheck,
    judged: Sequence[tuple[OrderVerdicts, Mapping[int, Exposure]]],
    rejudge: Callable[[Site], Sequence[OrderVerdicts]],
) -> list[Unsettled]:
    """For each impedance, the orders to which some other wiring could give another verdict."""
    in_doubt = [_orders_in_doubt(*one) for one in judged]
    relevant = sorted({place for by in in_doubt for some in by.values() for place in some})
    alternatives = other_wirings(site, [check.occurrences[place] for place in relevant])
    if 0 < len(alternatives) <= _MAX_OTHER_WIRINGS:
        others = zip(*map(rejudge, alternatives), strict=True)
        in_doubt = list(map(_disputed, in_doubt, (verdicts for verdicts, _ in judged), others))
    return [
        {**by_order, **_undecided_under_faults(check, *one)}
        for by_order, one in zip(in_doubt, judged, strict=True)
    ]


def _undecided_under_faults(
    check: WiringCheck, verdicts: OrderVerdicts, exposed: Mapping[int, Exposure]
) -> Unsettled:
    """An undecided order's other periods still show their results, and a fleet ranks by them. No
    other wiring is tried for these, so those that rest on a fault are withheld."""
    faults = {k for k, one in enumerate(check.occurrences) if one.finding.severity == "fault"}
    return {
        order: sorted(some)
        for order, one in exposed.items()
        if verdicts.get(order, Verdict.UNDECIDED) == Verdict.UNDECIDED
        if (some := faults & (one.of_failures | one.of_whole_periods))
    }


def _orders_in_doubt(verdicts: OrderVerdicts, exposed: Mapping[int, Exposure]) -> Unsettled:
    """The decided orders that rest on a doubt. One failure that does not settles its order."""
    in_doubt = {}
    for order, one in exposed.items():
        verdict = verdicts.get(order, Verdict.UNDECIDED)
        if verdict in _PASSES:
            in_doubt[order] = one.of_failures | one.of_whole_periods
        elif verdict == Verdict.FAILS and not one.sound_failure:
            in_doubt[order] = one.of_failures
    return {order: sorted(some) for order, some in in_doubt.items() if some}


def other_wirings(site: Site, occurrences: Sequence[Occurrence]) -> list[Site]:
    """The site as each remedy would have it, and as the likeliest of all would together.

    An unproven polarity comes on top of each.
    """
    faults = [one for one in occurrences if one.finding.code != "polarity"]
    together = site
    for one in {one.suspect: one for one in faults}.values():
        together = next(_corrected_sites(together, one))
    sites = [site, *(other for one in faults for other in _corrected_sites(site, one)), together]
    for polarity in (one for one in occurrences if one.finding.code == "polarity"):
        sites += [other for each in sites for other in _corrected_sites(each, polarity)]
    return [other for k, other in enumerate(sites) if other not in sites[:k]][1:]


def _corrected_sites(site: Site, one: Occurrence) -> Iterator[Site]:
    """The site with each rewiring that mends a finding, or else with its time excluded."""
    rewirings = rewirings_of(one.finding)
    for correction in rewirings:
        # Whether the neutral's clamp shared the phases' fault is unknown, but their sum is not.
        if site.grid.off_busbar and "IN" not in inputs_of(correction):
            correction = correction.then(Correction(ignored=("IN",)))
        other = site
        for span_us in one.suspect:
            other = rewired(other, correction, *span_us)
        yield other
    if not rewirings:
        spans = (Exclusion(start=from_us(a, UTC), end=from_us(b, UTC)) for a, b in one.suspect)
        settings = site.assessment.model_copy(
            update={"exclude": (*site.assessment.exclude, *spans)}
        )
        yield site.model_copy(update={"assessment": settings})


def _disputed(
    in_doubt: Unsettled, verdicts: OrderVerdicts, others: Sequence[OrderVerdicts]
) -> Unsettled:
    """Those of the orders in doubt that some other wiring gives another verdict."""
    overall = worst(verdicts.values())
    if overall in _PASSES and all(worst(other.values()) == overall for other in others):
        return {}
    return {h: some for h, some in in_doubt.items() if any(o.get(h) != verdicts[h] for o in others)}


def _left_undecided(
    judgement: Judgement, unsettled: dict[int, list[_Doubt]], sum_up: SumUp
) -> Judgement:
    def reviewed(result: OrderResult, period: EmissionPeriod) -> OrderResult:
        doubts = unsettled.get(result.order, ()) if result.verdict != Verdict.UNDECIDED else ()
        doubt = next((doubt for doubt in doubts if doubt.may_falsify(result, period)), None)
        return replace(result, verdict=Verdict.UNDECIDED, reason=doubt.reason) if doubt else result

    if not unsettled:
        return judgement
    return sum_up(
        [
            replace(period, results=tuple(reviewed(result, period) for result in period.results))
            for period in judgement.periods
        ]
    )
