"""Judges a campaign one week at a time, with the verdicts of its report.

The report finds some things in all weeks together: faults of the wiring, clamps without current,
the impedance, and the customer's habits. Each week's evidence for them is cached. Joined, it gives
the `WeekContext` in which the meter's own evaluation runs on that week.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass, field, replace
from typing import Any, TypeVar

from pocmeter.evaluate.attribution.estimate import Estimate, estimate_campaign, estimate_steps
from pocmeter.evaluate.disturbances.habits import Habits, Sightings
from pocmeter.evaluate.disturbances.phenomenon import DISTURBANCES
from pocmeter.evaluate.emission.assessing import CampaignFindings
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.wiring_doubts import (
    Exposure,
    OrderVerdicts,
    Unsettled,
    WiringRuling,
    exposures,
    order_verdicts,
    unsettled_orders,
)
from pocmeter.evaluate.harmonics import EMISSION
from pocmeter.evaluate.no_current import CurrentlessSpan, CurrentWatch, currentless_spans
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.surroundings import Surroundings
from pocmeter.evaluate.vocabulary import Verdict, worst
from pocmeter.evaluate.wiring_faults import WiringEvidence, check_evidence
from pocmeter.fleet.assess.cache import WeekCache
from pocmeter.fleet.assess.evidence import WeekStanding, evidence_from, plain_evidence
from pocmeter.fleet.assess.plan import PlannedCampaign, PlannedWeek, campaigns_of, week_digest
from pocmeter.fleet.assess.rows import WeekRows, empty_week_rows, week_rows
from pocmeter.fleet.assess.summaries import Summaries, impedance_digest
from pocmeter.fleet.store.campaign import PointReader, StoredCampaign
from pocmeter.fleet.store.parameters import SpanUs, clipped, parameters_during
from pocmeter.fleet.store.point import digest_of
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.calendar import days_between
from pocmeter.measure.wiring.history import Occurrence, Polarity, WiringCheck
from pocmeter.measure.wiring.remedies import identity, remedies_of
from pocmeter.records.layout import Rows
from pocmeter.records.values import ORDERS, Interval
from pocmeter.rules.impedance import SupplyImpedance, supply_impedance
from pocmeter.site import Site

T = TypeVar("T")

_NOTHING_FOUND = WiringRuling(WiringCheck(0, (), Polarity.UNKNOWN), frozenset(), {})


@dataclass(frozen=True, eq=False)
class WeekContext:
    """What the campaign shows that touches one week."""

    week: PlannedWeek
    site: Site
    without_current: tuple[CurrentlessSpan, ...] = ()
    wiring: WiringRuling = _NOTHING_FOUND
    #: The place in the campaign's check of each of `wiring`'s findings.
    places: tuple[int, ...] = ()
    #: None where the week shows the same by itself.
    habits: Habits | None = None

    @property
    def not_measured(self) -> list[CurrentlessSpan]:
        return [span for span in self.without_current if not span.measured]

    def facts(self) -> list[Any]:
        """All that can change a verdict, and nothing that grows with the campaign."""
        own_us = self.week.own_us
        doubts = [
            [identity(found), found.severity, remedies_of(found), clipped(one.suspect, own_us)]
            for one in self.wiring.check.occurrences
            if one.suspect and (found := one.finding)
        ]
        return [
            parameters_during(self.site, own_us),
            [[clipped([(s.start_us, s.end_us)], own_us), s.channels] for s in self.not_measured],
            doubts and [doubts, sorted(self.wiring.channels)],
            sorted(self.wiring.unsettled.items()),
            self.habits and astuple(self.habits),
        ]


@dataclass
class _Tally:
    """The standings of all weeks together."""

    verdicts: dict[int, Verdict] = field(default_factory=dict)
    exposures: dict[int, Exposure] = field(default_factory=dict)

    def add(self, standing: WeekStanding, places: tuple[int, ...]) -> None:
        for order, verdict in standing.verdicts.items():
            self.verdicts[order] = worst([verdict, self.verdicts.get(order, verdict)])
        for order, one in standing.exposures.items():
            named = ({places[k] for k in some} for some in (one.of_failures, one.of_whole_periods))
            of_failures, of_whole_periods = map(frozenset, named)
            own = Exposure(of_failures, of_whole_periods, one.sound_failure)
            self.exposures[order] = self.exposures.get(order, own) | own


class CampaignReview:
    """`log` holds 3-s values from which the summaries that the store lacks are made."""

    def __init__(
        self,
        reader: PointReader,
        campaign: PlannedCampaign,
        software: str,
        log: Campaign | None = None,
    ) -> None:
        state = reader.state
        self._reader, self._campaign, self.site = reader, campaign, reader.site(campaign.site)
        self._digests = {week: week_digest(state, week, software) for week in campaign.weeks}
        first_days = [week.first_day for week in campaign.weeks]
        self._cache = WeekCache(reader.store, state.point.id, first_days)
        self._rows: dict[str, WeekRows] = {}
        self.summaries = Summaries(reader, log)
        #: By the start of a day: the keys of the summaries that the store lacks for it.
        self.lacking: defaultdict[int, set[str]] = defaultdict(set)
        #: The weeks that cannot be judged. The others do without their evidence.
        self.faults: dict[PlannedWeek, Exception] = {}

    def contexts(self) -> list[WeekContext]:
        check, channels, without_current = self._findings()
        placed = self._each(
            lambda week: _context(week, self.site, check, channels, without_current)
        )
        standings, tally = self._each(lambda week: self._standing(placed[week])), _Tally()
        for week, standing in standings.items():
            tally.add(standing, placed[week].places)
        [unsettled] = unsettled_orders(
            self.site, check, [(tally.verdicts, tally.exposures)], self._verdicts_under
        )
        habits = Sightings.joined([one.sightings for one in standings.values()]).habits(self.site)
        return [
            replace(
                context := placed[week],
                wiring=replace(context.wiring, unsettled=_touching(unsettled, context.places)),
                habits=None if standing.sightings.habits(self.site) == habits else habits,
            )
            for week, standing in standings.items()
            if week not in self.faults
        ]

    def fingerprint(self, context: WeekContext) -> str:
        facts = digest_of([context.facts(), self._impedance_digest])
        return f"{self._digests[context.week]}:{facts}"

    def rows(self, context: WeekContext) -> WeekRows:
        if (key := self.fingerprint(context)) not in self._rows:
            self._judge(context)
        return self._rows[key]

    def evaluation(self, context: WeekContext, *, verdicts_only: bool = False) -> Evaluation:
        site, summaries = context.site, self.summaries
        campaign = StoredCampaign(self._reader, *context.week.own_us, site)
        if verdicts_only:  # A report's sections try other parameters too.
            campaign = campaign.only_read_under_own_site()
        ranked_day = functools.partial(
            summaries.ranking, campaign, self._impedance, context.not_measured
        )
        surroundings = Surroundings(
            CampaignFindings(context.without_current, context.wiring, ranked_day),
            self._estimate if verdicts_only or site.supply.use_estimate else None,
            functools.partial(summaries.supply, campaign) if campaign.had_3s_values else None,
            context.habits,
        )
        return Evaluation(campaign, site, surroundings=surroundings, verdicts_only=verdicts_only)

    def keep_cache(self) -> None:
        """Not with a `log`: the entries would rest on summaries that are not stored yet."""
        campaigns = campaigns_of(self._reader.state)
        self._cache.save([campaign.weeks[0].first_day for campaign in campaigns])

    def _stored(self, span_us: SpanUs, site: Site) -> StoredCampaign:
        return StoredCampaign(self._reader, *span_us, site).only_read_under_own_site()

    def _each(self, work: Callable[[PlannedWeek], T]) -> dict[PlannedWeek, T]:
        found = {}
        for week in (week for week in self._campaign.weeks if week not in self.faults):
            try:
                found[week] = work(week)
            except Exception as error:
                self.faults[week] = error
        return found

    @functools.cached_property
    def _estimate(self) -> Estimate:
        """It enters the verdicts only under `use_estimate`."""
        if self.site.supply.use_estimate:
            return estimate_campaign(self._stored(self._campaign.span_us, self.site), self.site)
        return estimate_steps((), self.site, lambda values: [values])

    @functools.cached_property
    def _impedance(self) -> SupplyImpedance:
        site = self.site
        return (
            self._estimate.applied_to(site) if site.supply.use_estimate else supply_impedance(site)
        )

    @functools.cached_property
    def _impedance_digest(self) -> str:
        return impedance_digest(self._impedance)

    def _findings(self) -> tuple[WiringCheck, frozenset[str], tuple[CurrentlessSpan, ...]]:
        site, span_us = self.site, self._campaign.span_us
        found = self._each(lambda week: (self._wiring_evidence(week), self._ticks(week, site)))
        if not found:
            return _NOTHING_FOUND.check, frozenset(), ()
        evidence, ticks = zip(*found.values(), strict=True)
        joined = self.summaries.wiring(site, span_us) or WiringEvidence.joined(evidence)
        del found, evidence
        return *check_evidence(joined, site, span_us), currentless_spans(ticks, site)

    def _wiring_evidence(self, week: PlannedWeek) -> WiringEvidence:
        key = f"wiring {self._digests[week]}"
        if (plain := self._cache.get(week.first_day, key)) is not None:
            return evidence_from(plain)
        evidence = WiringEvidence.of(self._stored(week.own_us, self.site), self.site)
        self._cache.put(week.first_day, key, plain_evidence(evidence))
        # Most campaigns show nothing. Judging the week now saves reading it a second time.
        self._judge(WeekContext(week, self.site))
        return evidence

    def _ticks(self, week: PlannedWeek, site: Site) -> Rows:
        key = f"ticks {digest_of([self._digests[week], parameters_during(site, week.own_us)])}"
        ticks: Rows | None = self._cache.get(week.first_day, key)
        if ticks is None:
            campaign, watch = self._stored(week.own_us, site), CurrentWatch(site)
            for values in read_values(campaign, site, Interval.TEN_MINUTES):
                watch.add(values)
            for day in days_between(*week.own_us, site.site.zone):
                if (usual := campaign.percentiles(day)) and campaign.is_ranked_alike(day):
                    watch.add_logged(usual)
            self._cache.put(week.first_day, key, ticks := watch.ticks())
        return ticks

    def _verdicts_under(self, site: Site) -> list[OrderVerdicts]:
        """Under another wiring."""
        spans = currentless_spans([*self._each(lambda w: self._ticks(w, site)).values()], site)
        standings = self._each(
            lambda week: self._standing(WeekContext(week, site, tuple(_during(spans, week))))
        )
        tally = _Tally()
        for standing in standings.values():
            tally.add(standing, ())
        return [tally.verdicts]

    def _standing(self, context: WeekContext) -> WeekStanding:
        plain = self._cache.get(context.week.first_day, self.fingerprint(context))
        standing = WeekStanding.from_plain(plain) if plain else None
        if standing is None or any(map(self.summaries.log_holds, standing.lacking)):
            standing = self._judge(context)
        for start_us, keys in standing.lacking.items():
            self.lacking[start_us].update(keys)
        return standing

    def _judge(self, context: WeekContext) -> WeekStanding:
        """Runs the evaluation, and keeps the rows and the standing."""
        week, key, wiring = context.week, self.fingerprint(context), context.wiring
        evaluation, lacking = self.evaluation(context, verdicts_only=True), self.summaries.lacking
        lacking.clear()
        verdicts: OrderVerdicts = dict.fromkeys(range(ORDERS * week.whole), Verdict.UNDECIDED)
        exposed, sightings = {}, Sightings.joined([])
        if self._stored(week.own_us, context.site).is_empty:
            self._rows[key] = empty_week_rows(week)
        else:
            assessment = evaluation.of(EMISSION).assessment
            verdicts = self._counted_verdicts(assessment)
            exposed = exposures(assessment.periods, context.site, wiring.check, wiring.channels)
            # Of another wiring, only the verdicts on the emission are asked.
            own, judged = (parameters_during(s, week.own_us) for s in (self.site, context.site))
            if own == judged:
                sightings = evaluation.of(DISTURBANCES).sightings
                self._rows[key] = week_rows(week, evaluation, lacking.keys())
        standing = WeekStanding(verdicts, exposed, sightings, dict(lacking))
        if not (wiring.unsettled or context.habits):
            self._cache.put(week.first_day, key, standing.plain())
        return standing

    def _counted_verdicts(self, assessment: Assessment) -> OrderVerdicts:
        """A part week leaves every order undecided only where the campaign has no whole one."""
        if not any(week.whole for week in self._campaign.weeks):
            return order_verdicts(assessment)
        found: dict[int, Verdict] = {}
        for one in (one for period in assessment.periods for one in period.counted_results):
            found[one.order] = worst([one.verdict, found.get(one.order, one.verdict)])
        return found


def _during(spans: Iterable[CurrentlessSpan], week: PlannedWeek) -> Iterator[CurrentlessSpan]:
    return (span for span in spans if clipped([(span.start_us, span.end_us)], week.own_us))


def _context(
    week: PlannedWeek,
    site: Site,
    check: WiringCheck,
    channels: frozenset[str],
    without_current: Iterable[CurrentlessSpan],
) -> WeekContext:
    def touches(one: Occurrence) -> bool:
        spans = one.suspect or one.stretches
        return not spans or bool(clipped(spans, week.own_us))

    # Those that can falsify a result come first in a check, so their places here are stable.
    places = tuple(place for place, one in enumerate(check.occurrences) if touches(one))
    own = replace(check, occurrences=tuple(check.occurrences[place] for place in places))
    spans = tuple(_during(without_current, week))
    return WeekContext(week, site, spans, WiringRuling(own, channels, {}), places)


def _touching(unsettled: Unsettled, places: tuple[int, ...]) -> Unsettled:
    own = {h: [places.index(k) for k in some if k in places] for h, some in unsettled.items()}
    return {order: some for order, some in own.items() if some}
