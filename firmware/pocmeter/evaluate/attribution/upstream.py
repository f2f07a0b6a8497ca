"""The background as a second meter measured it, upstream and at the same time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.series import PhaseSeries, gather
from pocmeter.log.campaign import open_campaign
from pocmeter.log.reading import read_values
from pocmeter.records.values import Interval
from pocmeter.rules.impedance import supply_impedance
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: With fewer of the values in common, the two meters' percentiles describe different times.
_LEAST_OVERLAP = 0.5
#: Values are simultaneous when their starts differ by less than this share of their length.
_SIMULTANEOUS = 0.5


@dataclass(frozen=True, eq=False)
class Upstream:
    path: str
    #: Why the campaign's own background is used after all.
    problem: Literal["unreadable", "no_overlap"] | None = None
    #: In the shape of `PhaseSeries.voltage_v`, and referred to this connection's nominal voltage.
    voltage_v: NDArray[np.float32] | None = None


def read_upstream(
    path: Path, own: PhaseSeries, interval: Interval, site: Site, orders: Sequence[int]
) -> Upstream:
    """The upstream voltages at the times of `own`. A missing campaign must not cost the report."""
    try:
        campaign = open_campaign(path)
    except InputError:
        return Upstream(str(path), "unreadable")
    if not len(own.start_us):
        return Upstream(str(path), "no_overlap")
    slack_us = round(_SIMULTANEOUS * interval.length_us)
    span = int(own.start_us.min()) - slack_us, int(own.start_us.max()) + slack_us
    there = campaign.site
    batches = read_values(campaign, there, interval, *span)
    other = gather(batches, interval, there, supply_impedance(there), orders)
    rising = np.argsort(other.start_us)
    first, stop = (
        other.start_us[rising].searchsorted(own.start_us + k * slack_us) for k in (-1, 1)
    )
    matched = first < stop
    if matched.mean() < _LEAST_OVERLAP:
        return Upstream(str(path), "no_overlap")
    voltage_v = np.full_like(own.voltage_v, np.nan)
    ratio = site.grid.line_voltage_v / there.grid.line_voltage_v
    voltage_v[matched] = other.voltage_v[rising[first[matched]]] * ratio
    return Upstream(str(path), None, voltage_v)
