"""The assessment together with the estimate that may enter it, and the causes behind it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pocmeter.evaluate.attribution.bursts import BurstCounter, Bursts
from pocmeter.evaluate.attribution.causes import Attributor, Cause
from pocmeter.evaluate.attribution.effect import PROBE_ORDERS
from pocmeter.evaluate.attribution.estimate import Estimate, estimate_campaign
from pocmeter.evaluate.attribution.fit import known_by_order
from pocmeter.evaluate.attribution.series import gather
from pocmeter.evaluate.attribution.upstream import Upstream, read_upstream
from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.assessing import CampaignFindings, prepare_day
from pocmeter.evaluate.emission.day_cache import DayCache
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.calendar import day_of
from pocmeter.records.values import PHASES
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance, supply_impedance
from pocmeter.site import Site

#: An estimate this close to the site file is not worth judging all values a second time.
_CLOSE_SHARE = 0.05


@dataclass(frozen=True)
class VerdictChange:
    order: int
    stated: Verdict
    estimated: Verdict


@dataclass(frozen=True, eq=False)
class Study:
    assessment: Assessment
    estimate: Estimate
    bursts: BurstCounter

    def verdict_changes(self) -> list[VerdictChange]:
        """The orders whose verdict depends on whether the site file or the estimate is believed."""
        used, other = self.assessment, self.assessment.alternative
        if other is None:
            return []
        stated, estimated = (other, used) if used.site.supply.use_estimate else (used, other)
        verdicts = {summary.order: summary.verdict for summary in estimated.orders}
        return [
            VerdictChange(summary.order, summary.verdict, verdicts[summary.order])
            for summary in sorted(stated.orders, key=lambda summary: summary.order)
            if summary.verdict != verdicts[summary.order]
        ]


@dataclass(frozen=True, eq=False)
class Attributions:
    #: For each critical order, the worst first.
    causes: list[tuple[Cause, Bursts | None]]
    #: By order, wherever the customer's admittance is known.
    norton_current_a: dict[int, float]
    pairs: bool
    upstream: Upstream | None


def study(
    campaign: Campaign,
    site: Site | None = None,
    progress: Callable[[float], None] | None = None,
    *,
    estimate: Estimate | None = None,
    findings: CampaignFindings | None = None,
    plots: bool = True,
    cache: DayCache | None = None,
) -> Study:
    """Estimates the impedance, then assesses and counts bursts in one pass over the 3-s values."""
    site = site or campaign.site
    estimate = estimate or estimate_campaign(campaign, site)
    used, other = supply_impedance(site), estimate.applied_to(site)
    contested = _contradicts_site_file(estimate, used, site)
    if site.supply.use_estimate:
        used, other = other, used
    bursts = BurstCounter(site)
    assessment = assess(
        campaign,
        site,
        progress,
        impedance=used,
        alternative=other if contested else None,
        follower=bursts,
        cache=cache,
        findings=findings,
        plots=plots,
    )
    return Study(assessment, estimate, bursts)


def prepare_last_day(campaign: Campaign) -> None:
    """Ranks the last finished day for the cache, as `study` would under the logged site file."""
    site = campaign.site
    if campaign.end_us is not None:
        today = day_of(campaign.end_us, site.site.zone)
        day = day_of(today.start_us - 1, site.site.zone)
        prepare_day(campaign, day, BurstCounter(site), DayCache(campaign))


def _contradicts_site_file(estimate: Estimate, stated: SupplyImpedance, site: Site) -> bool:
    """Whether the site file lies outside the estimate's interval at an order where it matters."""
    limited = np.any([np.isfinite(one.voltage_v) for one in limits_for(site).criteria], axis=0)
    zero_ohm = stated.phase_ohm + 3 * stated.neutral_ohm
    return any(
        limited[order]
        and not abs(ratio.value - ohms[order])
        <= max(ratio.uncertainty, _CLOSE_SHARE * abs(ratio.value))
        for ratios, ohms in (
            (estimate.supply, stated.phase_ohm),
            (estimate.zero_sequence, zero_ohm),
        )
        for order, ratio in known_by_order(ratios).items()
    )


def attribute(
    campaign: Campaign, studied: Study, orders: Mapping[int, int] | None = None
) -> Attributions:
    """Finds the causes from the 10-min values, or from 3-s values if the campaign is too short.

    `orders` maps each order to the index of a phase. The default is the critical orders' worst.
    """
    assessment, estimate = studied.assessment, studied.estimate
    site, interval = assessment.site, assessment.load.interval
    if orders is None:
        critical = (one for one in assessment.critical_orders if one.order != TOTAL_DISTORTION)
        orders = {summary.order: PHASES.index(summary.result.phase) for summary in critical}
    modelled = [order for order in known_by_order(estimate.admittance) if order > 1]
    columns = sorted({*modelled, *orders, *(PROBE_ORDERS if orders else ())})
    impedances = [assessment.impedance]
    if site.attribution.impedances == "estimated":
        impedances = [state.applied_to(site) for state in estimate.states]
    series = [
        gather(
            read_values(campaign, site, interval) if columns else (), interval, site, one, columns
        )
        for one in impedances
    ]
    upstream = None
    if orders and site.attribution.upstream_campaign:
        path = Path(campaign.path, Path(site.attribution.upstream_campaign).expanduser())
        upstream = read_upstream(path.resolve(), series[0], interval, site, columns)
    attributor = Attributor(
        site,
        interval,
        series,
        columns,
        impedances,
        estimate,
        upstream.voltage_v if upstream else None,
        wiring_in_doubt=assessment.wiring.angles_in_doubt,
        without_current=assessment.without_current,
    )
    return Attributions(
        [(attributor.cause(h, line), studied.bursts.result(line, h)) for h, line in orders.items()],
        {order: attributor.norton_current_a(order) for order in modelled},
        series[0].pairs,
        upstream,
    )
