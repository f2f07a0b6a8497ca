"""The customer's Pst and Plt, beside those that were measured in the voltage."""

from dataclasses import replace

import numpy as np

from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DisturbanceTrack, LimitCheck
from pocmeter.evaluate.en50160.series import QuantitySeries, long_term_flicker
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.customer.flicker import each_own_flicker
from pocmeter.records.disturbances import CurrentFlicker
from pocmeter.rules.disturbances import DisturbanceLimits, Limit


def flicker_checks(
    logged: LoggedValues, limits: DisturbanceLimits
) -> tuple[list[LimitCheck], list[LimitCheck]]:
    """Those of Pst, and that of Plt."""
    settings, short_term = logged.site.disturbances, _short_term(logged)
    return (
        [
            LimitCheck(short_term, limits.pst, settings.percentile),
            LimitCheck(short_term, _times(limits.pst, settings.single_pst_factor), 100),
        ],
        [LimitCheck(_long_term(short_term, logged), limits.plt, settings.percentile)],
    )


def _short_term(logged: LoggedValues) -> DisturbanceTrack:
    """Where the customer's part was not logged, the measured level is the most that it can be."""
    pst, least, most = (logged.unknown(3) for _ in range(3))
    for rows, records in logged.records(CurrentFlicker):
        own = each_own_flicker(records, logged.view)
        pst[rows], least[rows], most[rows] = own.pst, own.least, own.most
    measured = logged.rows["pst"]
    doubt = Reason.LEVEL_ONLY if np.isnan(pst).all() else Reason.OWN_PART_UNCLEAR
    most = np.where(np.isnan(most), measured, most)
    return DisturbanceTrack(logged.stamps, logged.voltage_phases, pst, least, most, doubt, measured)


def _long_term(short: DisturbanceTrack, logged: LoggedValues) -> DisturbanceTrack:
    """An export without Pst may hold the instrument's own Plt, which is a measured level too."""
    given, none = logged.rows["plt"], logged.unknown(3)
    pst = np.hstack([short.value, short.least, short.most, logged.rows["pst"]], dtype=np.float32)
    pairs = np.stack([pst, np.hstack([none, none, given, given], dtype=np.float32)], axis=-1)
    series = long_term_flicker(QuantitySeries(short.interval_s, short.phases, short.stamps, pairs))
    plt, least, most, measured = np.hsplit(series.values, 4)
    return DisturbanceTrack(
        series.stamps, short.phases, plt, least, most, short.doubt, measured, series.interval_s
    )


def _times(limit: Limit, factor: float) -> Limit:
    bounds = limit.bounds and (factor * limit.bounds[0], factor * limit.bounds[1])
    return replace(limit, value=limit.value and factor * limit.value, bounds=bounds)
