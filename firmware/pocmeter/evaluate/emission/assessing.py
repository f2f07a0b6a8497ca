"""The assessment of a campaign, as a function of its log and a site file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.day_cache import CacheEntry, DayCache
from pocmeter.evaluate.emission.extracts import Extractor, Follower
from pocmeter.evaluate.emission.notices import ValueContents
from pocmeter.evaluate.emission.periods import PeriodWalk, Ranking
from pocmeter.evaluate.emission.result import (
    PLOTTED_ORDERS,
    Assessment,
    EmissionPeriod,
    Judgement,
    Notice,
)
from pocmeter.evaluate.emission.series import PlotData, power_use
from pocmeter.evaluate.emission.summary import sum_up
from pocmeter.evaluate.emission.wiring_doubts import WiringRuling, review_wiring
from pocmeter.evaluate.ledger import Ledger, Timeline, TimeStretch, total_coverage, with_reasons
from pocmeter.evaluate.no_current import CurrentlessSpan, CurrentWatch, question, time_in_us
from pocmeter.evaluate.parameters import (
    check_corrections,
    judges_alike,
    parameter_changes,
    parameter_hash,
)
from pocmeter.evaluate.uncertainty import current_uncertainty_pct
from pocmeter.evaluate.vocabulary import CampaignCalendar, Coverage, Reason, Verdict
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.calendar import LocalSpan, expected_values, local_span
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.wiring.history import Occurrence, WiringCheck
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval, Values
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance, supply_impedance
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

_SHORT, _LONG = Interval.THREE_SECONDS, Interval.TEN_MINUTES
#: Up to here, a campaign's plots show its 3-s values: it has too few 10-min ones for a curve.
_SHORT_CAMPAIGN_US = 3600 * 1_000_000


@dataclass(frozen=True, eq=False)
class CampaignFindings:
    """What the whole campaign shows, where only a part of it is assessed."""

    without_current: tuple[CurrentlessSpan, ...]
    wiring: WiringRuling
    #: A day's 3-s values as they were ranked elsewhere, under these parameters and findings.
    ranked_day: Callable[[LocalSpan], Ranking | None]


def assess(
    campaign: Campaign,
    site: Site | None = None,
    progress: Callable[[float], None] | None = None,
    *,
    impedance: SupplyImpedance | None = None,
    alternative: SupplyImpedance | None = None,
    follower: Follower | None = None,
    findings: CampaignFindings | None = None,
    plots: bool = True,
    cache: DayCache | None = None,
) -> Assessment:
    """Judges the campaign under `site`, by default the logged one. The log is only read.

    `impedance` replaces the site's, and `alternative` is judged beside it. `progress` gets the
    share that is done, from 0 to 1. Without `plots`, there is no series, spectrum or weekly P².
    """
    site = site or campaign.site
    if site.supply.use_estimate and impedance is None:
        raise ValueError("use_estimate needs the estimated impedance: call attribution.study")
    check_corrections(site, campaign)
    impedances = [impedance or supply_impedance(site), *([alternative] if alternative else [])]
    data_hash = cache.data_hash() if cache else campaign.digest()
    assessor = _Assessor(campaign, site, impedances, findings, cache, exact_only=not plots)
    assessor.walk(progress, follower)
    assessment = assessor.conclude(data_hash, plots)
    if progress:
        progress(1.0)
    return assessment


def prepare_day(campaign: Campaign, day: LocalSpan, follower: Follower, cache: DayCache) -> None:
    """Fills the cache for one day, under the logged site file and its impedance."""
    if campaign.has_3s_values(day.start_us, day.end_us):
        site = campaign.site
        assessor = _Assessor(campaign, site, [supply_impedance(site)], cache=cache)
        assessor.follow_day(day, follower, None)


class _Assessor:
    """One assessment in progress: `walk` judges the periods, and `conclude` sums them up."""

    def __init__(
        self,
        campaign: Campaign,
        site: Site,
        impedances: list[SupplyImpedance],
        findings: CampaignFindings | None = None,
        cache: DayCache | None = None,
        exact_only: bool = False,
    ) -> None:
        self._findings, self._cache = findings, cache
        self._campaign, self._site, self._impedances = campaign, site, impedances
        self._limits, self._reader = limits_for(site), Reader(campaign, site)
        self._spans = {kind: span for kind in (_SHORT, _LONG) if (span := campaign.span(kind))}
        if not self._spans:
            raise InputError(
                f"{campaign.path} holds no 3-s or 10-min value yet, so there is nothing to assess. "
                "Let the meter run for longer, or import values."
            )
        self._start_us = min(start_us for start_us, _ in self._spans.values())
        self._end_us = max(end_us for _, end_us in self._spans.values())
        self._calendar = CampaignCalendar.of(campaign, self._start_us, self._end_us, site.site.zone)
        self._weeks = self._calendar.spans("week")
        self._logged_days = {day.start_us: day for day in campaign.records(DayPercentiles)}
        # Retention may have dropped every 3-s value, but the days must still be judged.
        self._has_days = _SHORT in self._spans or bool(self._logged_days)
        self._walks = {
            _SHORT: PeriodWalk(self._reader, site, self._limits, _SHORT, impedances, cache),
            _LONG: PeriodWalk(
                self._reader, site, self._limits, _LONG, impedances, None, exact_only
            ),
        }
        self._timeline = Timeline(_SHORT if self._has_days else _LONG, self._start_us)
        self._contents = ValueContents()
        self._coverage: dict[Interval, Coverage] = {}
        self._used_logged_percentiles = False
        self._current_watch = CurrentWatch(site)
        self._without_current: tuple[CurrentlessSpan, ...] = ()

    def walk(
        self, progress: Callable[[float], None] | None = None, follower: Follower | None = None
    ) -> None:
        """Judges every day and week.

        Whether a clamp was without current for too long is known only after all values are read.
        The days that this affects are then judged again; all others are read once.
        """
        findings = self._findings
        for values in () if findings else self._reader.values(_LONG):
            self._current_watch.add(values)
        days = self._walk_days(progress, follower) if self._has_days else {}
        self._without_current = (
            findings.without_current if findings else self._current_watch.spans()
        )
        for walk in self._walks.values():
            walk.not_measured = self._not_measured
        for day in days:
            if time_in_us(self._not_measured, day):
                days[day] = self._judge_again(day)
        if days:
            self._coverage[_SHORT] = total_coverage([*days.values()], self._expected(_SHORT))
        if _LONG in self._spans:
            for week in [*self._weeks, *self._trailing_week]:
                self._walks[_LONG].judge_values(week, self._calendar.is_whole(week))

    @property
    def _not_measured(self) -> list[CurrentlessSpan]:
        return [span for span in self._without_current if not span.measured]

    @property
    def _trailing_week(self) -> list[LocalSpan]:
        """A week of which the campaign holds less than a day. It is shown only if it fails."""
        week = local_span(self._weeks[-1].first_day + timedelta(7), self._site.site.zone, 7)
        return [week] if week.start_us < self._end_us else []

    def _walk_days(
        self, progress: Callable[[float], None] | None, follower: Follower | None
    ) -> dict[LocalSpan, Coverage]:
        def tell(time_us: int) -> None:
            if progress:
                progress(0.95 * (time_us - self._start_us) / (self._end_us - self._start_us))

        days = {}
        for day in self._calendar.spans("day"):
            days[day] = self._judge_without_values(day) or self.follow_day(day, follower, tell)
            if logged := self._logged_substitute(day):
                self._current_watch.add_logged(logged)
            tell(min(day.end_us, self._end_us))
        return days

    def _judge_again(self, day: LocalSpan) -> Coverage:
        whole = self._calendar.is_whole(day)
        return self._judge_without_values(day) or self._walks[_SHORT].judge_values(day, whole)

    def _judge_without_values(self, day: LocalSpan) -> Coverage | None:
        """By percentiles that were taken elsewhere, if there are any."""
        walk, whole = self._walks[_SHORT], self._calendar.is_whole(day)
        if self._findings and (ranking := self._findings.ranked_day(day)):
            coverage = walk.judge_ranked(day, whole, ranking)
        elif logged := self._logged_substitute(day):
            coverage = walk.judge_logged(day, whole, logged)
        else:
            return None
        self._timeline.reach(day.start_us)
        self._timeline.skip_to(day.end_us)
        self._used_logged_percentiles = True
        return coverage

    def follow_day(
        self, day: LocalSpan, follower: Follower | None, tell: Callable[[int], None] | None
    ) -> Coverage:
        """Judges a day by its values, and notes all else that they show."""
        cache, reader, extractor = self._cache, self._reader, Extractor(self._site, follower)
        entry = cache.entry(day, self._site, type(follower).__name__) if cache else CacheEntry()
        extract = entry.load()

        def observe(values: Values, valid: NDArray[np.bool_]) -> None:
            extractor.add(values, valid)
            if tell:
                tell(int(values.rows["start_us"][0]))

        lifted_before, reader.lifted_flags = reader.lifted_flags, False
        whole = self._calendar.is_whole(day)
        coverage = self._walks[_SHORT].judge_values(day, whole, None if extract else observe)
        if not extract:
            extract = extractor.result() | {"lifted_flags": reader.lifted_flags}
            entry.store(extract)
        reader.lifted_flags = lifted_before or extract["lifted_flags"]
        if "stamps" in extract:
            self._absorb(extract, follower)
        return coverage

    def _absorb(self, extract: dict[str, Any], follower: Follower | None) -> None:
        stamps = extract["stamps"]
        self._timeline.add(stamps)
        self._contents.add_data(extract["contents"])
        self._current_watch.add_graded(
            _SHORT, stamps["start_us"], stamps["end_us"], extract["grades"]
        )
        if follower:
            follower.absorb(stamps, extract["followed"])

    def _logged_substitute(self, day: LocalSpan) -> DayPercentiles | None:
        """The meter's own percentiles, if the day's values are gone and nothing has changed."""
        logged = self._logged_days.get(day.start_us)
        if logged is None or self._campaign.has_3s_values(day.start_us, day.end_us):
            return None
        in_force = self._campaign.sites_during(day.start_us, day.end_us)
        unchanged = all(judges_alike(site, self._site) for site in in_force)
        return logged if unchanged and not self._impedances[0].estimated_orders else None

    def conclude(self, data_hash: str, with_plots: bool) -> Assessment:
        site, notes = self._site, self._campaign.notes()
        judgements, wiring = review_wiring(
            self._campaign,
            site,
            self.judgements(),
            self._judgements_under,
            self._sum_up,
            self._findings.wiring if self._findings else None,
        )
        plots = self._plots(_plotted(judgements[0]) if with_plots else None)
        self._timeline.reach(self._end_us)
        load = plots.load()
        judgement, *alternative = judgements
        wiring = self._with_open_clamps(wiring, judgement)
        return Assessment(
            **vars(judgement),
            site=site,
            limits=self._limits,
            impedance=self._impedances[0],
            simulated=self._campaign.simulated,
            start_us=self._start_us,
            end_us=self._end_us,
            channels=self._contents.channels,
            notices=tuple(self._notices(judgement)),
            coverage=self._coverage,
            gaps=with_reasons(self._timeline.gaps, notes),
            flagged=tuple(self._timeline.flagged),
            exclusions=tuple(self._exclusions()),
            without_current=self._without_current,
            clock_steps=tuple(note for note in notes if note.topic == "clock_step"),
            wiring=wiring,
            changes=parameter_changes(self._campaign.measured_site, site),
            uncertainty_pct=current_uncertainty_pct(site),
            power_use=power_use(load, site),
            load=load,
            series=plots.series(),
            spectrum=plots.spectrum(),
            alternative=next(iter(alternative), None),
            data_hash=data_hash,
            parameter_hash=parameter_hash(site),
        )

    def judgements(self) -> list[Judgement]:
        """One for each impedance."""
        return [self._sum_up(self._periods(impedance)) for impedance in self._impedances]

    def _periods(self, impedance: SupplyImpedance) -> list[EmissionPeriod]:
        days, weeks = (walk.periods(impedance) for walk in self._walks.values())
        last_us = self._weeks[-1].start_us
        return [
            *days,
            *(week for week in weeks if week.start_us <= last_us or week.affects_verdict),
        ]

    def _sum_up(self, periods: Sequence[EmissionPeriod]) -> Judgement:
        vetted = [self._calendar.vetted(period) for period in periods]
        return sum_up(vetted, self._calendar.is_whole(self._weeks[0]))

    def _with_open_clamps(self, wiring: WiringCheck, judgement: Judgement) -> WiringCheck:
        """Adds the finding to confirm, where time without current leaves a period undecided."""
        if Reason.NO_CURRENT not in judgement.reasons:
            return wiring
        asked = question(self._not_measured, self._contents.channels, self._site)
        stretches = tuple((span.start_us, span.end_us) for span in self._not_measured)
        occurrences = (Occurrence(asked, 0, stretches), *wiring.occurrences)
        return replace(wiring, occurrences=occurrences, doubts=(*wiring.doubts, asked))

    def _judgements_under(self, site: Site) -> list[Judgement]:
        assessor = _Assessor(self._campaign, site, self._impedances, cache=self._cache)
        assessor.walk()
        return assessor.judgements()

    def _plots(self, orders: Sequence[int] | None) -> PlotData:
        """Reads the 10-min values once more, now that the critical orders are known."""
        brief = _SHORT in self._spans and self._end_us - self._start_us <= _SHORT_CAMPAIGN_US
        interval = _SHORT if brief else _LONG
        most = self._campaign.count(interval)
        plots = PlotData(self._site, interval, self._impedances[0], orders, most)
        ledger = Ledger(Cleaner(self._site), _LONG, self._not_measured)
        for values in self._reader.values(_LONG):
            ledger.add(values.rows)
            self._contents.add(values)
            if not self._has_days:
                self._timeline.add(values.rows)
            if not brief:
                plots.add(values)
        for values in self._reader.values(_SHORT) if brief else ():
            plots.add(values)
        if _LONG in self._spans:
            self._coverage[_LONG] = ledger.coverage(self._expected(_LONG))
        return plots

    def _notices(self, judgement: Judgement) -> Iterator[Notice]:
        if _fails_only_in_incomplete_periods(judgement):
            yield Notice.FAILS_WHATEVER_IS_MISSING
        if not self._has_days:
            yield Notice.NO_3S_VALUES
        if _LONG not in self._spans:
            yield Notice.NO_10MIN_VALUES
        yield from self._contents.notices(self._site, self._limits)
        if any(coverage.repeated for coverage in self._coverage.values()):
            yield Notice.REPEATED_VALUES
        if self._reader.lifted_flags:
            yield Notice.VOLTAGE_FLAGS_LIFTED
        if self._used_logged_percentiles:
            yield Notice.LOGGED_PERCENTILES_USED

    def _exclusions(self) -> Iterator[TimeStretch]:
        for exclusion in self._site.assessment.exclude:
            start_us, end_us = exclusion.bounds_us(self._site.site.zone)
            if start_us < self._end_us and end_us > self._start_us:
                within = max(start_us, self._start_us), min(end_us, self._end_us)
                yield TimeStretch(*within, reason=exclusion.reason)

    def _expected(self, interval: Interval) -> int:
        return max(1, expected_values(self._start_us, self._end_us, interval))


def _fails_only_in_incomplete_periods(judgement: Judgement) -> bool:
    """Whether some order fails, but in no period that is whole and has enough values."""
    failing = {one.order for one in judgement.orders if one.verdict == Verdict.FAILS}
    plainly = {
        result.order
        for period in judgement.periods
        if period.counts
        for result in period.results
        if result.verdict == Verdict.FAILS
    }
    return bool(failing - plainly)


def _plotted(judgement: Judgement) -> list[int]:
    """The critical orders, filled up to three with those closest to their limits."""
    measured = [s for s in judgement.orders if s.order and s.highest_pct is not None]
    critical = [summary.order for summary in measured if summary.critical]
    fullest = sorted(measured, key=lambda summary: summary.highest_pct or 0, reverse=True)
    others = [summary.order for summary in fullest if not summary.critical]
    return critical[:PLOTTED_ORDERS] + others[: max(0, 3 - len(critical))]
