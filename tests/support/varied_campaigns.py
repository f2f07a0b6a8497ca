"""Campaigns with all that can go wrong, and where a fleet's verdicts differ from their report's."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from pocmeter.evaluate.phenomena import DISTURBANCES, EMISSION, SUPPLY_QUALITY
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.vocabulary import Verdict, worst
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import to_us
from pocmeter.records.disturbances import LoadChanges
from pocmeter.records.steps import Step
from pocmeter.records.values import CURRENTS, VOLTAGES, Interval, Values
from support import circuits
from support.emission import ZURICH, logged
from support.fleet import rows

#: Six days before the clocks go back, and twelve before the month ends.
START = datetime(2025, 10, 20, tzinfo=ZURICH)
_STEP_US = Interval.TEN_MINUTES.length_us
#: The 3-s values of each noon. They are enough for a day under `_FEW_VALUES`.
_A_DAY = 300
_FEW_VALUES = {"min_coverage_pct": 1}
_NEEDED = {
    "iee": {"max_demand_a": 300},
    "iec": {"supply_capacity_mva": 0.63, "planning_levels_pct": {"5": 5, "7": 4}},
}


@dataclass(frozen=True)
class Recipe:
    """A drive of the stored circuits that runs by day. Spans count days from `START`."""

    span: tuple = (0, 14)
    #: The factor on its harmonics in each week. It complies at 0.5, and fails by stage B at 1.
    levels: tuple = (0.5,)
    #: Each is a span, the clamps' gains, and which phase each is on.
    faults: tuple = ()
    gaps: tuple = ()
    #: The days that have 3-s values, with the factor on their harmonics.
    days: dict = field(default_factory=dict)
    #: The days on which eight load steps are logged.
    steps: tuple = ()
    #: By day: how many times the customer changes the voltage by 4 %.
    changes: dict = field(default_factory=dict)
    #: The drive runs day and night, so that the values hold no change of load.
    steady: bool = False
    angles: bool = True
    origin: str = "adc"
    tables: dict = field(default_factory=dict)

    def site(self, **more):
        base = {"site": {"timezone": ZURICH.key}, "assessment": _FEW_VALUES if self.days else {}}
        layers = base, {"en50160": base["assessment"]}, self.tables, more
        names = {name for layer in layers for name in layer}
        return circuits.circuit_site(
            **{n: {k: v for one in layers for k, v in one.get(n, {}).items()} for n in names}
        )

    def log(self, folder, since=-np.inf, until=np.inf):
        """Adds these days to the folder's log, as a meter would have written them."""
        site, records = self.site(), []
        days = np.arange(*np.multiply(self.span, 144).round()) / 144
        kept = (since <= days + 1e-6) & (days + 1e-6 < until)
        for first, last in self.gaps:
            kept &= (days < first) | (days >= last)
        records.append(values := self._values(days[kept], site))
        for day, level in self.days.items():
            if since <= day < until:
                noon = self._values(np.full(_A_DAY, day + 0.5), site, level)
                noon.rows["start_us"] += 3_000_000 * np.arange(_A_DAY)
                noon.rows["end_us"] = noon.rows["start_us"] + 3_000_000
                noon.rows["signalling_v"] = 2.3 * level
                (tracker := DayTracker(site)).add(short := _as_3s(noon))
                records += [short, tracker.current()]
        for day in (day for day in self.steps if since <= day < until):
            times_us = (_at_us(day + 0.4 + k / 100) for k in range(8))
            gains = next((one[1] for one in self.faults if one[0][0] <= day < one[0][1]), 1)
            records += map(_dated, _load_steps(gains), times_us)
        if self.changes:
            records += _load_changes(values, {_at_us(d + 0.5): n for d, n in self.changes.items()})
        return logged(folder, site, *records, origin=self.origin)

    def _values(self, days, site, level=None):
        chance = np.random.default_rng(round(days[0] * 144) + 1000)
        on, off = (circuits.referred(circuits.STATES[n]) for n in (circuits.DRIVE, circuits.IDLE))
        works = ((abs(days % 1 - 0.5) < 0.2) | self.steady)[:, None, None]
        weekly = np.take(self.levels, np.maximum(days // 7, 0).astype(int), mode="clip")
        factor = np.ones((len(days), len(on), 1), np.float32)
        factor[:, 2:] = ((level or weekly) * chance.normal(1, 0.01, len(days)))[:, None, None]
        phasors = (off + works * factor * (on - off)).astype(np.complex64)
        for (first, last), gains, order in self.faults:
            during = (first <= days) & (days < last)
            phasors[during, :, 3:] = phasors[during, :, 3:][..., order] * gains
        values = circuits.ten_minute_values(phasors, site)
        values.rows["start_us"] = _at_us(days)
        values.rows["end_us"] = values.rows["start_us"] + _STEP_US
        values.details["pst"] = 0.3 * weekly[:, None] ** 2 * chance.uniform(2, 4, (len(days), 3))
        values.details["interharmonic"][:, CURRENTS] = 0.3 * weekly[:, None, None]
        values.details["interharmonic"][:, VOLTAGES] = 0.01
        if not self.angles:
            values.rows["angle_deg"] = np.nan
        return values


def _at_us(days):
    return to_us(START) + np.round(np.asarray(days) * 144).astype(np.int64) * _STEP_US


def _as_3s(values):
    return Values(Interval.THREE_SECONDS, values.channels, values.rows)


@cache
def _load_steps(gains):
    played = circuits.samples(circuits.toggle([circuits.IDLE, circuits.DRIVE], 9), gains)
    return [one for one in circuits.metered(played, circuits.circuit_site()) if type(one) is Step]


def _dated(step, time_us):
    return replace(step, start_us=int(time_us), end_us=int(time_us) + 1_500_000)


def _load_changes(values, counts):
    forward = np.exp(-2j * np.pi / 3 * np.arange(3))
    before = np.r_[230 * forward, 0 * forward]
    after = before + 9.2 * np.r_[-forward, forward / circuits.network_ohm(1)]
    for start_us, end_us in values.rows[["start_us", "end_us"]].tolist():
        count = counts.get(start_us, 0)
        sides = (np.tile(side.astype(np.complex64), (count, 1)) for side in (before, after))
        times_us, alike = start_us + 10**7 * np.arange(count), np.full(count, count, np.uint32)
        yield LoadChanges(start_us, end_us, 0, values.channels, times_us, *sides, alike)


def moment(days):
    return (START + timedelta(days)).strftime("%Y-%m-%d %H:%M")


def drawn(seed):
    """A random recipe."""
    chance = np.random.default_rng(seed)

    def pick(*choices):
        return choices[chance.integers(len(choices))]

    first, last = pick(0, 0, -0.4, -0.9), pick(7, 7.1, 9.5, 14, 14.1, 14.3, 17, 21.1, 22.5)

    def span(*lengths):
        start = pick(chance.uniform(0, last - 1), pick(0, 6.5, 7), first)
        return round(start, 1), round(start + pick(*lengths), 1)

    gains = (-1, -1, (1, -1, 1), (1, 1, 0), 0)
    wirings = [*((one, (0, 1, 2)) for one in gains), (1, (1, 0, 2)), (1, (1, 2, 0))]
    faults = tuple((span(0.3, 2, 7, 30), *pick(*wirings)) for _ in range(pick(0, 1, 1, 1, 2)))
    tables = defaultdict(dict)
    tables["grid"] = pick({}, {}, {"installation": "mixed"}, {"at_busbar": False})
    standard = pick(*["dachcz3"] * 4, "ieee519_2022", "ieee519_2014", "dachcz2", "iec61000_3_6")
    tables["rules"] = {"standard": standard} | _NEEDED.get(standard[:3], {})
    if pick(0, 0, 1):
        start, end = map(moment, span(0.2, 1, 3))
        tables["assessment"]["exclude"] = [{"start": start, "end": end}]
    if faults and pick(0, 0, 0, 1):
        start, end = map(moment, faults[0][0])
        tables["corrections"]["spans"] = [{"start": start, "end": end, "reversed": ["I2"]}]
    if pick(0, 0, 1):
        tables["en50160"]["signalling_pct"] = 0.9
    steps = pick((), (), (1,), (int(last) - 1,), (1, int(last) - 1))
    if steps and pick(0, 1):
        tables["supply"]["use_estimate"] = True
        tables["grid"] = tables["grid"] | {"short_circuit_mva": pick(10, 14)}
    levels = tuple(pick(0.4, 0.5, 0.5, 0.8, 1, 2.5) for _ in range(4))
    days = {
        d: pick(0.5, 0.5, 0.5, 0.5, 1.3, 1.6) for d in range(int(last)) if chance.random() < 0.97
    }
    changes = {pick(1, 5): pick(0, 3), int(last) - 1: pick(0, 3, 16)}
    return Recipe(
        (first, last),
        levels,
        faults,
        pick((), (), (span(0.3, 2),), ((6.9, 7.2),), ((7, 14),) * (last > 15)),
        pick({}, days),
        steps,
        pick({}, changes),
        pick(False, False, True),
        pick(True, True, True, True, False),
        pick("adc", "adc", "import"),
        dict(tables),
    )


def in_the_report(log, site=None):
    """Its verdicts by week or day and topic. A week's hold those of its days."""
    evaluation, counted = Evaluation(log, site or log.site), defaultdict(list)
    assessment, found = evaluation.of(EMISSION).assessment, {}
    weeks = {w.start: w for w in assessment.weeks if w.start_us + 86_000e6 < assessment.end_us}

    def count(period, topic, verdict, needs_week=True):
        week = max([min(weeks), *(start for start in weeks if start <= period.start)])
        if verdict and (weeks[week].whole or not needs_week or verdict is Verdict.FAILS):
            counted[week, *topic].append(verdict)

    for period in assessment.periods:
        if period.kind == "day" or period.start in weeks:
            key = period.start, "day" if period.kind == "day" else "10 min"
            found[key] = worst([period.verdict, found.get(key, period.verdict)])
        for one in period.counted_results:
            count(period, ["emission"], one.verdict)
            count(period, ["emission", f"h{one.order}" if one.order else "total"], one.verdict)
    for period in evaluation.of(SUPPLY_QUALITY).periods:
        for one in period.counted_results:
            asked = one.requirement
            name = f"h{asked.index}" if asked.quantity == "harmonic" else str(asked.quantity)
            count(period, [str(asked.source), name], one.verdict, asked.quantity != "signalling")
            count(period, ["en50160"], asked.source == "en50160" and one.verdict)
    for kind, judged in evaluation.of(DISTURBANCES).by_kind.items():
        for period in judged.weeks:
            for one in period.counted_results:
                count(period, ["disturbances", str(kind)], one.binding_verdict)
    return _decided(found | {key: worst(verdicts) for key, verdicts in counted.items()})


def in_the_fleet(store, point="P"):
    found = {(day["day"], "day"): day["verdict"] for day in rows(store, "days", point=point)}
    columns = {"10 min": "ten_minute_verdict", "emission": "verdict", "en50160": "en50160_verdict"}
    for week in rows(store, "weeks", point=point):
        found |= {(week["week"], topic): week[column] for topic, column in columns.items()}
    for row in rows(store, "quantities", point=point):
        found[row["week"], row["phenomenon"], row["quantity"]] = row["verdict"]
    return _decided(found)


def _decided(verdicts):
    """What is left out is undecided."""
    return {(str(k[0]), *k[1:]): str(v) for k, v in verdicts.items() if v != Verdict.UNDECIDED}
