"""A simulated operator with three transformers, for `pocmeter fleet demo`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.store.adding import add_values
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import Point
from pocmeter.measure.merging import thd_pct
from pocmeter.measure.three_phase import energy, fill_deviation, fill_three_phase
from pocmeter.records.base import to_us
from pocmeter.records.supply import Event
from pocmeter.records.values import CURRENTS, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import PUBLIC_GRID, Background, Network, Scenario, World, loads
from pocmeter_drivers.simulator.scenario import Load

_Phasors = NDArray[np.complex64]

_ZONE = ZoneInfo("Europe/Zurich")
_STEP_US = Interval.TEN_MINUTES.length_us
_DAY, _WEEK, _YEAR = 144, 1008, 52_596
_NETWORK = Network(phase_v=233.0, phase_ohm=0.0034 + 0.0118j)
_GRID = Background(PUBLIC_GRID, drift=0.12, swing_pct=1.5, unbalance_pct=0.4)
_CHANNELS = ("U1", "U2", "U3", "I1", "I2", "I3")


@dataclass(frozen=True)
class _Customer:
    name: str
    agreed_kva: float
    #: Kilometres east and north of the town's centre.
    place_km: tuple[float, float]
    loads: tuple[Load, ...]
    weeks: int = 3
    #: The shares of today's load by which it grows in a year, and rises in January.
    growth: float = 0.0
    season: float = 0.0
    #: Its values end this many weeks ago.
    ended: int = 0
    permanent: bool = True


#: By transformer and substation.
_TOWN = {
    ("Harbour", "South"): (
        _Customer(
            "Cold store", 200, (0.2, -1.6), (loads.drive(45), loads.linear(60)), 53, 0.2, -0.08
        ),
        _Customer("Metalworks", 250, (1.4, -1.2), (loads.drive(95), loads.linear(60, 0.85))),
        _Customer("Charging park", 150, (-0.7, -0.9), (loads.fast_charger(120), loads.office(10))),
    ),
    ("Market", "South"): (
        _Customer("Town hall", 120, (-0.6, 0.1), (loads.office(22), loads.linear(25))),
        _Customer(
            "Supermarket", 160, (-0.2, 0.4), (loads.drive(20), loads.office(15), loads.linear(50))
        ),
    ),
    ("Hillside", "North"): (
        _Customer("Dairy", 100, (1.4, 1.5), (loads.drive(10), loads.linear(30)), 2, ended=1),
        _Customer(
            "Sawmill",
            180,
            (1.9, 1.1),
            (loads.drive(55), loads.linear(40)),
            1,
            ended=2,
            permanent=False,
        ),
    ),
}
#: The transformer whose total is measured too.
_METERED = "Harbour"
#: Days ago, duration in seconds, and the residual voltage in percent by point or transformer.
_DIPS = (
    (2.4, 0.12, {"Metalworks": 38, "Harbour": 61, "Market": 88}),
    (9.7, 0.46, {"Harbour": 71, "Market": 71.4, "Hillside": 71.9}),
    (16.2, 0.08, {"Town hall": 47, "Market": 66}),
    (18.6, 0.3, {"Dairy": 55, "Hillside": 64, "Market": 87, "Harbour": 89}),
)


def make_demo(folder: Path, tell: Callable[[str], None] = lambda _: None) -> Store:
    """An assessed store in a new folder. Its newest values end at last midnight."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Name a new folder for the simulated points.")
    store = Store.at(folder, create=True)
    tell("Simulating an operator's points…")
    midnight = datetime.combine(datetime.now(_ZONE).date(), time(), _ZONE)
    for seed, ((transformer, substation), customers) in enumerate(_TOWN.items()):
        for customer, values in _transformer(transformer, customers, midnight, 10 * seed):
            east_km, north_km = customer.place_km
            point = Point(
                id=customer.name,
                transformer=transformer,
                substation=substation,
                latitude=47 + north_km / 111,
                longitude=8 + east_km / 76,
            )
            site = _site(customer)
            fill_deviation(values, site.grid)
            dips = list(_dips(point, values, to_us(midnight)))
            add_values(
                store, point, site, values, dips, simulated=True, permanent=customer.permanent
            )
    tell("Assessing them week by week…")
    if faults := assess_fleet(store).faults:
        raise RuntimeError(f"The simulated points could not be assessed: {faults}")
    return store


def _site(customer: _Customer) -> Site:
    name = f"{customer.name} (simulated)"
    grid = {"level": "LV", "nominal_v": 400, "short_circuit_mva": 13, "x_over_r": 3.5}
    return Site.model_validate(
        {
            "site": {"name": name, "timezone": _ZONE.key},
            "grid": grid | {"agreed_kva": customer.agreed_kva},
            "assessment": {"current_threshold_a": 0.01, "voltage_threshold_v": 0.01},
        }
    )


def _transformer(
    name: str, customers: tuple[_Customer, ...], midnight: datetime, seed: int
) -> Iterator[tuple[_Customer, Values]]:
    """All on the busbar, whose voltage is the grid's less the drop of their total current. The
    simulator's state in the middle of each interval stands for its 10-min value."""

    def weeks_ago_us(weeks: int) -> int:
        return to_us(midnight - timedelta(weeks=weeks))

    first_us = weeks_ago_us(max(customer.weeks + customer.ended for customer in customers))
    starts_us = np.arange(first_us, to_us(midnight), _STEP_US)
    middles_us = starts_us + _STEP_US // 2
    currents = [_current(each, middles_us, seed + k) for k, each in enumerate(customers)]
    measured, total = list(zip(customers, currents, strict=True)), sum(currents[1:], currents[0])
    voltage = World(Scenario(_NETWORK, _GRID, seed=seed)).state(middles_us).voltage
    voltage[..., 2:] -= (_NETWORK.phase_impedance() * total)[..., 2:]
    if name == _METERED:
        weeks = min(customer.weeks for customer in customers)
        measured.append((_Customer(name, 630, (0.5, -0.8), (), weeks), total))
    for customer, current in measured:
        span_us = weeks_ago_us(customer.weeks + customer.ended), weeks_ago_us(customer.ended)
        own = slice(*np.searchsorted(starts_us, span_us))
        yield customer, _values(starts_us[own], voltage[own], current[own], seed)


def _current(customer: _Customer, times_us: NDArray[np.int64], seed: int) -> _Phasors:
    """One week of the simulator, repeated at a level that follows growth, season and chance."""
    scenario = Scenario(_NETWORK, _GRID, loads=customer.loads, seed=seed)
    steps = np.arange(len(times_us))
    week = World(scenario).state(times_us[:_WEEK]).current
    years = times_us / _STEP_US / _YEAR
    level = 1 + customer.growth * (years - years[-1])
    level += customer.season * np.cos(2 * np.pi * (years - 1 / 24))
    level *= np.random.default_rng(seed).normal(1, 0.025, len(steps))[steps // _WEEK]
    return np.asarray(week[steps % _WEEK] * level.astype(np.float32)[:, None, None])


def _values(
    starts_us: NDArray[np.int64], voltage: _Phasors, current: _Phasors, seed: int
) -> Values:
    values = Values.blank(Interval.TEN_MINUTES, _CHANNELS, len(starts_us))
    rows, details, chance = values.rows, values.details, np.random.default_rng(seed)
    assert details is not None
    rows["start_us"], rows["end_us"] = starts_us, starts_us + _STEP_US
    rows["frequency_hz"] = chance.normal(50, 0.01, len(rows))
    for slots, phasors in ((VOLTAGES, voltage), (CURRENTS, current)):
        magnitude = np.abs(phasors)
        rows["magnitude"][:, slots] = magnitude
        rows["angle_deg"][:, slots] = np.angle(phasors, deg=True)
        rows["prevailing"][:, slots] = 1
        rows["rms"][:, slots] = np.linalg.norm(magnitude, axis=-1)
        rows["thd_pct"][:, slots] = thd_pct(magnitude)
    fill_three_phase(rows, np.ascontiguousarray(voltage), np.ascontiguousarray(current), False)
    details["energy"] = energy(rows)
    details["pst"] = chance.uniform(0.15, 0.35, details["pst"].shape)
    details["frequency_min_hz"] = rows["frequency_hz"] - 0.02
    details["frequency_max_hz"] = rows["frequency_hz"] + 0.02
    return values


def _dips(point: Point, values: Values, midnight_us: int) -> Iterator[Event]:
    """Also flags the values in which they lie."""
    rows, declared_v = values.rows, 400 / 3**0.5
    for days_ago, duration_s, residuals_pct in reversed(_DIPS):
        start_us = midnight_us - round(days_ago * _DAY * _STEP_US)
        during = (rows["start_us"] <= start_us) & (start_us < rows["end_us"])
        level_pct = residuals_pct.get(point.id) or residuals_pct.get(point.transformer or "")
        if level_pct and during.any():
            rows["flags"][during] = Flag.DIP
            yield Event(
                "dip", start_us, duration_s, declared_v * level_pct / 100, declared_v, 0b111
            )
