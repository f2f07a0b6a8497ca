"""Values and campaigns whose emission is known by construction."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.judging import EmissionJudge
from pocmeter.evaluate.vocabulary import Coverage
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.tracking import Tracker
from pocmeter.records.base import to_us
from pocmeter.records.values import ORDERS, SLOT, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import supply_impedance

SHORT, LONG = Interval.THREE_SECONDS, Interval.TEN_MINUTES
ZURICH = ZoneInfo("Europe/Zurich")
MONDAY = datetime(2022, 5, 2, tzinfo=ZURICH)
FOUR_WIRE = ("U1", "U2", "U3", "I1", "I2", "I3", "IN")
H = np.arange(ORDERS)
#: Shape (phase, order): a balanced load's order h lags by h times 120° from phase to phase.
BALANCED = np.exp(-2j * np.pi / 3 * np.outer(np.arange(3), H))


def at(days=0, **more):
    """Local time, counted from the Monday on which the test campaigns begin."""
    return MONDAY + timedelta(days, **more)


def values_of(channels, count, interval=LONG, start=MONDAY):
    """`channels` maps each name to phasors that broadcast to (count, order)."""
    values = Values.blank(interval, tuple(channels), count)
    rows, length_us = values.rows, round(interval.seconds * 1e6)
    rows["start_us"] = to_us(start) + length_us * np.arange(count)
    rows["end_us"] = rows["start_us"] + length_us
    for name, phasors in channels.items():
        rows["magnitude"][:, SLOT[name]] = np.abs(phasors)
        rows["angle_deg"][:, SLOT[name]] = np.angle(phasors, deg=True)
    return values


def spectrum(fundamental=0, **orders):
    """spectrum(230, h5=4j) is one channel's phasors by order."""
    phasors = np.zeros(ORDERS, complex)
    phasors[1] = fundamental
    for name, phasor in orders.items():
        phasors[int(name[1:])] = phasor
    return phasors


def balanced(voltage=None, current=None, names=FOUR_WIRE):
    """All channels of a balanced site, from the phasors of L1."""
    u = BALANCED * (spectrum(230) if voltage is None else voltage)
    i = BALANCED * (spectrum(100) if current is None else current)
    every = dict(zip(FOUR_WIRE, [*u, *i, i.sum(axis=0)], strict=True))
    every |= {"U12": u[0] - u[1], "U23": u[1] - u[2], "U31": u[2] - u[0]}
    return {name: every[name] for name in names}


def week_of(**channels):
    return values_of(balanced(**channels), 1008)


def day_of_currents(current, start=MONDAY, count=28800):
    """3-s magnitudes of the currents alone, which are quick to log."""
    values = values_of(balanced(current=current, names=("I1", "I2", "I3")), count, SHORT, start)
    values.rows["angle_deg"] = np.nan
    return values


def logged(folder, site, *records, origin="import"):
    with LogWriter(folder, site, origin=origin) as writer:
        for record in records:
            writer.append(record)
    return open_campaign(folder)


def assessed(folder, site, *records):
    return assess(logged(folder, site, *records))


def result(period, order, phase="L1"):
    return next(r for r in period.results if (r.order, r.phase) == (order, phase))


def judged(site, values, expected=1008):
    """The results of one whole week by (order, phase), without the log and its rounding."""
    limits = limits_for(site)
    judge = EmissionJudge(site, limits, limits.weekly, supply_impedance(site))
    tracker, coverage = Tracker(site, limits.weekly, expected), Coverage(expected, len(values.rows))
    tracker.add(values, np.ones(len(values.rows), bool))
    shortfall = judge.shortfall(coverage, whole=True)
    results = judge.results(tracker.table(), tracker.least(expected), coverage, shortfall)
    return {(one.order, one.phase): one for one in results}
