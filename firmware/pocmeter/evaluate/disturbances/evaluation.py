"""Judges every disturbance of a campaign."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from pocmeter.evaluate.disturbances.changes import change_check, sided_events
from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.flicker import flicker_checks
from pocmeter.evaluate.disturbances.habits import Habits, Sightings
from pocmeter.evaluate.disturbances.judging import DisturbanceJudge
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.notches import notch_check
from pocmeter.evaluate.disturbances.result import DisturbanceKind, Disturbances
from pocmeter.evaluate.disturbances.spectrum import judged_spectra
from pocmeter.evaluate.disturbances.unbalance import unbalance_check
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.en50160.events import VoltageEvent
from pocmeter.evaluate.vocabulary import CampaignCalendar, deciding_results
from pocmeter.log.campaign import Campaign
from pocmeter.rules.disturbances import disturbance_limits, kva_per_ampere
from pocmeter.site import Site

_RELAXED_ORDERS = range(16, 41)
_RELAXED_INTERHARMONICS = range(16, 40)
#: An order, its current and its limit.
_Current = tuple[int | None, float | None, float | None]


def evaluate_disturbances(
    campaign: Campaign,
    assessment: Assessment,
    events: Sequence[VoltageEvent],
    habits: Habits | None = None,
) -> Disturbances:
    """`assessment` is that of the harmonics. It names the site, and what is in doubt.

    `habits` are those of the whole campaign, where this is only a part of it.
    """
    site, evidence = assessment.site, CampaignEvidence(assessment)
    logged, limits = LoggedValues.read(campaign, site), disturbance_limits(site)
    sided = tuple(sided_events(events, logged, evidence))
    pst, plt = flicker_checks(logged, limits)
    change, count, large = change_check(logged, sided, limits, evidence, habits)
    notch, notches, notches_seen = notch_check(logged, limits.notch_depth_pct, evidence, habits)
    checks = {
        DisturbanceKind.PST: pst,
        DisturbanceKind.PLT: plt,
        DisturbanceKind.VOLTAGE_CHANGE: [change],
        DisturbanceKind.UNBALANCE: [unbalance_check(logged, limits.negative_sequence_a, evidence)],
        DisturbanceKind.NOTCHES: [notch],
    }
    judge = DisturbanceJudge(
        CampaignCalendar.of(campaign, assessment.start_us, assessment.end_us, site.site.zone),
        evidence,
        site.assessment.min_coverage_pct,
    )
    found = {kind: judge.judge(kind, some) for kind, some in checks.items()}
    found |= judged_spectra(campaign, site, limits, evidence, judge)
    negative_a = found[DisturbanceKind.UNBALANCE].worst.value
    harmonics = (
        (one.order, one.current.value, one.current.limit)
        for period in assessment.periods
        for one in deciding_results(period, assessment.periods)
    )
    between = found[DisturbanceKind.INTERHARMONICS].results
    return Disturbances(
        found,
        sided,
        count,
        notches,
        None if negative_a is None else negative_a * kva_per_ampere(site),
        _relaxed(harmonics, _RELAXED_ORDERS, site),
        _relaxed(
            ((r.check.index, r.value, r.limit) for r in between), _RELAXED_INTERHARMONICS, site
        ),
        Sightings(large, *notches_seen),
    )


def _relaxed(currents: Iterable[_Current], orders: range, site: Site) -> tuple[int, ...]:
    """The orders whose every excess stays below the share of IA that Ed. 3 may allow in LV."""
    if site.grid.level != "LV" or site.rules.standard != "dachcz3":
        return ()
    excesses_a = defaultdict(list)
    for order, amperes, limit_a in currents:
        if order and order in orders and amperes and limit_a and amperes > limit_a:
            excesses_a[order].append(amperes)
    small_a = site.disturbances.relaxation_pct / 100 * site.grid.agreed_current_a
    return tuple(sorted(order for order, over_a in excesses_a.items() if max(over_a) < small_a))
