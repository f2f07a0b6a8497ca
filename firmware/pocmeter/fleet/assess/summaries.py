"""What the evaluation asks of 3-s values beyond a day's usual percentiles.

The store does not keep the values. While their log is at hand, each question is answered from it,
and the answer is stored under a digest of all that it depends on.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from pocmeter.evaluate.emission.periods import PeriodWalk, Ranking
from pocmeter.evaluate.en50160.evaluation import judged_day
from pocmeter.evaluate.en50160.requirements import Requirement, declared_v, requirements
from pocmeter.evaluate.en50160.result import RequirementResult
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.vocabulary import Coverage
from pocmeter.evaluate.wiring_faults import WiringEvidence, is_checked_by_3s_values
from pocmeter.fleet.assess.evidence import evidence_from, plain_evidence
from pocmeter.fleet.store import tables
from pocmeter.fleet.store.campaign import PointReader, StoredCampaign
from pocmeter.fleet.store.parameters import RANKING, clipped, parameters_during, ranking_digest
from pocmeter.fleet.store.point import digest_of
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.log.record_codec import pack, unpack
from pocmeter.measure.calendar import EDGE_US, LocalSpan, day_of
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

_SHORT = Interval.THREE_SECONDS
_COUNTED = ("phase", "outside", "lowest", "highest", "percentile")


def impedance_digest(impedance: SupplyImpedance) -> str:
    """Of five digits, since the last ones differ from machine to machine."""
    ohms = np.concatenate([impedance.phase_ohm, impedance.neutral_ohm])
    return digest_of([f"{one:.5g}" for one in ohms.tolist()] if impedance.estimated_orders else [])


class Summaries:
    def __init__(self, reader: PointReader, log: Campaign | None = None) -> None:
        self._reader, self._log = reader, log
        #: The rows that `log` has given, by their start and key.
        self.new: dict[tuple[int, str], dict[str, Any]] = {}
        #: By the start of a day: the keys that were asked for in vain. The caller clears it.
        self.lacking: defaultdict[int, list[str]] = defaultdict(list)

    def log_holds(self, start_us: int) -> bool:
        """Whether there is a log with 3-s values of the day that begins then."""
        day = day_of(start_us, self._reader.state.zone)
        return bool(self._log and next(self._log.values(_SHORT, day.start_us, day.end_us), None))

    def ranking(
        self,
        campaign: StoredCampaign,
        impedance: SupplyImpedance,
        not_measured: Sequence[CurrentlessSpan],
        day: LocalSpan,
    ) -> Ranking | None:
        """None where the day's usual percentiles serve, or nothing does."""
        site, usual, day_us = campaign.site, campaign.percentiles(day), (day.start_us, day.end_us)
        blanked = [
            [part, span.channels]
            for span in not_measured
            for part in clipped([(span.start_us, span.end_us)], day_us, EDGE_US)
        ]
        if usual is None or (
            campaign.is_ranked_alike(day)
            and not (blanked or impedance.estimated_orders or _lacks_bounds(usual))
        ):
            return None

        def rank(log: Campaign) -> list[Any]:
            walk = PeriodWalk(Reader(log, site), site, limits_for(site), _SHORT, [impedance])
            walk.not_measured = not_measured
            rankings, coverage = walk.rank(day)
            return [[one.table, one.least, _counts(coverage)] for one in rankings]

        topic = f"ranking {digest_of([ranking_digest(site, day), blanked])}"
        found = self._of_day(day, usual, topic, impedance_digest(impedance), rank)
        return next((Ranking(t, least, Coverage(**n)) for t, least, n in found or ()), None)

    def supply(self, campaign: StoredCampaign, day: LocalSpan) -> list[RequirementResult]:
        """The counts behind the day's results under the limits on 3-s voltages."""
        site, usual = campaign.site, campaign.percentiles(day)
        daily = [one for one in requirements(site) if one.daily and one.binding]
        if usual is None or not daily:
            return []

        def count(log: Campaign) -> list[Any]:
            return [
                [daily.index(r.requirement), _counts(r.coverage), _figures(r)]
                for r in judged_day(log, site, day, True, daily)
            ]

        facts = _supply_parameters(site, day, daily)
        return [
            RequirementResult(requirement=daily[k], coverage=Coverage(**n), verdict=None, **figures)
            for k, n, figures in self._of_day(day, usual, "supply", facts, count) or ()
        ]

    def wiring(self, site: Site, span_us: tuple[int, int]) -> WiringEvidence | None:
        """Of a campaign that has too few 10-min values for the wiring check."""
        start_us, log = day_of(span_us[0], site.site.zone).start_us, self._log
        key = digest_of([span_us, parameters_during(site, span_us, RANKING)])
        found = self._stored(start_us, key)
        is_whole = log is not None and (log.start_us, log.end_us) == span_us
        if found is None and log and is_whole and is_checked_by_3s_values(log):
            found = plain_evidence(WiringEvidence.of(log, site))
            self._enter(start_us, f"wiring {span_us[0]}", key, found)
        return evidence_from(found) if found else None

    def _of_day(
        self,
        day: LocalSpan,
        usual: DayPercentiles,
        topic: str,
        facts: Any,
        answer: Callable[[Campaign], list[Any]],
    ) -> list[Any] | None:
        """A new answer replaces the day's earlier one on this `topic`."""
        key = digest_of([topic, facts, usual.values])
        found = self._stored(day.start_us, key)
        if found is None and (log := self._log) and _holds_all(log, day, usual):
            self._enter(day.start_us, topic, key, found := answer(log))
        if found is None and key not in self.lacking[day.start_us]:
            self.lacking[day.start_us].append(key)
        return found

    def _stored(self, start_us: int, key: str) -> list[Any] | None:
        rows = [self.new[start_us, key]] if (start_us, key) in self.new else []
        for table in self._reader.tables(tables.SUMMARIES, start_us, start_us + 1):
            rows += table.select(["key", "packed"]).to_pylist()
        return next((unpack(row["packed"]) for row in rows if row["key"] == key), None)

    def _enter(self, start_us: int, topic: str, key: str, answer: list[Any]) -> None:
        row = {"start": start_us, "topic": topic, "key": key, "packed": pack(answer)}
        self.new[start_us, key] = row


def _lacks_bounds(day: DayPercentiles) -> bool:
    """As in the first logs, and on a day whose values overlap."""
    unbounded = day.least is None or np.isnan(day.least).all()
    return bool(unbounded and day.table["count"].any())


def _holds_all(log: Campaign, day: LocalSpan, usual: DayPercentiles) -> bool:
    """A part of a day must not stand for all that the store has had of it."""
    return (
        sum(len(one.rows) for one in log.values(_SHORT, day.start_us, day.end_us)) >= usual.values
    )


def _figures(result: RequirementResult) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _COUNTED}


def _counts(coverage: Coverage) -> dict[str, int]:
    return {name: count for name, count in vars(coverage).items() if name != "flags"}


def _supply_parameters(site: Site, day: LocalSpan, daily: list[Requirement]) -> list[Any]:
    tables = ("assessment", "corrections", "sensors")
    stated = parameters_during(site, (day.start_us, day.end_us), tables, EDGE_US)
    stated.pop("assessment", None)
    volts = [declared_v(site, between_phases=pairs) for pairs in (False, True)]
    limits = [astuple(replace(one, high=round(one.high, 6))) for one in daily]
    return [stated, volts, site.grid.level, site.grid.wiring, site.en50160.leave_out, limits]
