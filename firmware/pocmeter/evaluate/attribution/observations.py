"""From logged steps to what the fits need: each step's cause, and its moments at each order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.fit import MOMENTS, Floats
from pocmeter.evaluate.attribution.neighbours import answer_per_disturbance_a
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.measure.presence import CLEAR_SHARE
from pocmeter.records.layout import Rows
from pocmeter.records.steps import Step
from pocmeter.records.values import CURRENTS, ORDERS, SLOT, VOLTAGES, Interval, Values
from pocmeter.rules.impedance import extrapolated
from pocmeter.site import Site, network

Complexes = NDArray[np.complex64]
Mask = NDArray[np.bool_]
#: Applies ratios and corrections to values, in parts that keep their order.
ValueCorrector = Callable[[Values], Iterable[Values]]

_H = np.arange(ORDERS)
_BATCH = 128
#: Longer campaigns are thinned evenly, so that memory does not grow with them.
_MOST_STEPS = 8192
#: A supply's impedance is below this share of that which draws the customer's current.
_WEAKEST_SUPPLY = 0.25
#: A voltage or current has changed if it moved by this many standard errors.
_SIGNIFICANT = 4.0
#: A smaller power factor could have either sign, given the sensors' angle errors.
_CLEAR_POWER = 0.1
#: Even a rectifier's step moves the harmonic voltages by less than this many times the fundamental.
_MOST_HARMONICS = 10.0
#: In multiples of R + j·h·X: the range within which a supply usually lies.
_LOWEST_SUPPLY, _HIGHEST_SUPPLY = 0.25, 3.0
#: A clamp that shows less than this share of the largest phase current may be open.
_DEAD_SHARE = 0.03
#: `count` is how many steps a row stands for, with those in a mean and those thinned out.
_TIMES = np.dtype([("start_us", "i8"), ("end_us", "i8"), ("single", "?"), ("count", "i8")])


@dataclass(frozen=True, eq=False)
class Observations:
    """A campaign's steps, sorted by cause. The `MOMENTS` have the shape (step, order)."""

    #: Load steps: −ΔU over ΔI. Away from the LV busbar, without the zero sequence.
    supply: Rows
    #: Away from the LV busbar, the same steps' zero sequence. Otherwise empty.
    zero_sequence: Rows
    #: Background steps: ΔI over ΔU.
    customer: Rows
    #: The background steps on the first phase, shape (step, 5, order): the changes of voltage and
    #: current, both before the step, and the standard error of the voltage's change.
    first_phase: Complexes
    #: When each load step was, and when each background step began.
    load_times: Rows
    background_us: NDArray[np.int64]
    #: All steps of each kind, also those within sums and those thinned out.
    load_steps: int = 0
    background_steps: int = 0


@dataclass(frozen=True, eq=False)
class _StepPhasors:
    """The voltages or the currents of some steps, shape (step, phase, order)."""

    before: Complexes
    change: Complexes
    variance: NDArray[np.float32]

    def __getitem__(self, steps: NDArray[np.bool_]) -> "_StepPhasors":
        return _StepPhasors(self.before[steps], self.change[steps], self.variance[steps])

    def turned(self, turn_rad: NDArray[np.float64]) -> "_StepPhasors":
        """With the phasors after the step turned back to the time base of those before it."""
        rotation = np.expm1(1j * turn_rad[:, None, None] * _H).astype(np.complex64)
        return replace(self, change=self.change + (self.before + self.change) * rotation)

    def sequences(self) -> tuple["_StepPhasors", "_StepPhasors"]:
        """What differs between the phases, and what they have in common."""
        before, change = (a.mean(axis=1, keepdims=True) for a in (self.before, self.change))
        rest = _StepPhasors(self.before - before, self.change - change, self.variance)
        return rest, _StepPhasors(before, change, self.variance.mean(axis=1, keepdims=True))


def observe_steps(steps: Iterable[Step], site: Site, correct: ValueCorrector) -> Observations:
    empty = np.empty((0, ORDERS), MOMENTS)
    first = np.empty((0, 5, ORDERS), np.complex64)
    parts = [Observations(empty, empty, empty, first, np.empty(0, _TIMES), np.empty(0, np.int64))]
    every = 1
    for batch in _batches(steps):
        parts.append(_thinned(_observe(batch, site, correct), every))
        if sum(len(part.supply) + len(part.customer) for part in parts) > _MOST_STEPS:
            parts, every = [_thinned(_joined(parts), 2)], 2 * every
    return _joined(parts)


def _batches(steps: Iterable[Step]) -> Iterator[list[Step]]:
    for _, alike in groupby(steps, lambda step: step.channels):
        while batch := list(islice(alike, _BATCH)):
            yield batch


def _thinned(part: Observations, every: int) -> Observations:
    arrays = (part.supply, part.zero_sequence, part.customer, part.first_phase)
    supply, zero, customer, first = (array[::every].copy() for array in arrays)
    times = part.load_times[::every].copy()
    times["count"] *= every
    return replace(
        part,
        supply=supply,
        zero_sequence=zero,
        customer=customer,
        first_phase=first,
        load_times=times,
    )


def _joined(parts: list[Observations]) -> Observations:
    return Observations(
        np.concatenate([part.supply for part in parts]),
        np.concatenate([part.zero_sequence for part in parts]),
        np.concatenate([part.customer for part in parts]),
        np.concatenate([part.first_phase for part in parts]),
        np.concatenate([part.load_times for part in parts]),
        np.concatenate([part.background_us for part in parts]),
        sum(part.load_steps for part in parts),
        sum(part.background_steps for part in parts),
    )


def _observe(steps: list[Step], site: Site, correct: ValueCorrector) -> Observations:
    voltage, current, valid = _step_phasors(steps, site, correct)
    turn_rad = np.array([step.turn_rad for step in steps])
    times = np.array([(s.start_us, s.end_us, s.count == 1, s.count) for s in steps], _TIMES)
    line_ohm = extrapolated(network.fundamental_ohm(site)).astype(np.complex64)
    by_load, by_grid = (
        valid & cause for cause in _causes(voltage, current, np.abs(line_ohm), site)
    )

    # The grid stays on one time base, while the customer's sources follow its own voltage.
    turn_rad = turn_rad[by_load]
    load_u, load_i = voltage[by_load].turned(turn_rad), current[by_load].turned(turn_rad)
    disturbance = _disturbance(load_u)
    zero = np.empty((0, ORDERS), MOMENTS)
    if site.grid.off_busbar:
        (load_u, zero_u), (load_i, zero_i) = load_u.sequences(), load_i.sequences()
        zero = _supply_moments(zero_u, zero_i, disturbance, line_ohm)
    grid_u, grid_i = voltage[by_grid], current[by_grid]
    first = [grid_u.change, grid_i.change, grid_u.before, grid_i.before, np.sqrt(grid_u.variance)]
    return Observations(
        _supply_moments(load_u, load_i, disturbance, line_ohm),
        zero,
        _moments(grid_u, grid_i),
        np.stack([array[:, 0] for array in first], axis=1),
        times[by_load],
        times["start_us"][by_grid],
        int(times["count"][by_load].sum()),
        int(times["count"][by_grid].sum()),
    )


def _step_phasors(
    steps: list[Step], site: Site, correct: ValueCorrector
) -> tuple[_StepPhasors, _StepPhasors, NDArray[np.bool_]]:
    """The steps' voltages and currents, and which steps are valid.

    The steps are converted to windows, so that they are corrected exactly as all values are.
    """
    unit = np.stack([step.unit for step in steps])[..., None]
    before, change = (
        np.stack([getattr(step, name) for step in steps]).astype("f4").view("c8")[..., 0] * unit
        for name in ("before", "change")
    )
    scatter = np.stack([step.scatter for step in steps]) * unit
    first, second, spread = (
        list(correct(_as_values(steps, array))) for array in (before, before + change, scatter)
    )
    rows = np.concatenate([part.rows[["start_us", "end_us", "flags"]] for part in first])
    pairs = site.grid.level == "MV" or first[0].phase_to_phase
    start, end = (
        np.concatenate([phasors(part, site, pairs=pairs).value for part in side])
        for side in (first, second)
    )
    variance = np.concatenate([part.rows["magnitude"] for part in spread]) ** 2
    voltage_parts = 2 if pairs and not first[0].phase_to_phase else 1
    voltage = _with_change(
        start[:, VOLTAGES], end[:, VOLTAGES], voltage_parts * variance[:, VOLTAGES]
    )
    currents = [line_pairs(a[:, CURRENTS]) if pairs else a[:, CURRENTS] for a in (start, end)]
    current = _with_change(currents[0], currents[1], (2 if pairs else 1) * variance[:, CURRENTS])
    if not (pairs or site.grid.off_busbar):
        current = _without_dead_phases(current, site)
    return voltage, current, Cleaner(site).valid(rows)


def _without_dead_phases(current: _StepPhasors, site: Site) -> _StepPhasors:
    """Behind an open clamp the voltage steps without a current, which would spoil the fit. At the
    busbar the other phases give the impedance alone."""
    first = current.before[..., 1]
    drawn_a = np.maximum(np.abs(first), np.abs(first + current.change[..., 1]))
    largest_a = np.fmax.reduce(drawn_a, axis=1, keepdims=True)
    dead = drawn_a < np.minimum(CLEAR_SHARE * site.grid.agreed_current_a, _DEAD_SHARE * largest_a)
    return replace(current, change=np.where(dead[..., None], np.nan, current.change))


def line_pairs(current: Complexes) -> Complexes:
    """I1 − I2, I2 − I3 and I3 − I1, which meet the phase impedance in U12, U23 and U31."""
    return current - np.roll(current, -1, axis=1)


def _as_values(steps: list[Step], array: NDArray[np.inexact]) -> Values:
    values = Values.blank(Interval.WINDOW, steps[0].channels, len(steps))
    rows, slots = values.rows, [SLOT[name] for name in values.channels]
    rows["start_us"] = [step.start_us for step in steps]
    rows["end_us"] = [step.end_us for step in steps]
    rows["magnitude"][:, slots, 1:] = np.abs(array)
    rows["angle_deg"][:, slots, 1:] = np.angle(array, deg=True)
    return values


def _with_change(
    before: Complexes, after: Complexes, variance: NDArray[np.float32]
) -> _StepPhasors:
    # A channel that follows from the other two has the variance of both.
    derived = np.nansum(variance, axis=1, keepdims=True)
    return _StepPhasors(before, after - before, np.where(np.isnan(variance), derived, variance))


def _causes(
    voltage: _StepPhasors, current: _StepPhasors, line_ohm: Floats, site: Site
) -> tuple[Mask, Mask]:
    """Which steps are the customer's own, and which the background's; some are clearly neither.

    One order's ratio cannot tell: under a background step a capacitor looks like a supply. The
    fundamental can, unless it holds still or merely follows the harmonics, as a rectifier's does.
    """
    moments = _moments(current, voltage)
    first = moments[:, 1]
    volts = np.fmax.reduce(np.abs(voltage.before[..., 1]), axis=1)
    drawn_a = np.fmax.reduce(np.abs(current.before[..., 1]), axis=1)
    amperes = np.fmax(drawn_a, site.grid.agreed_current_a)
    current_moved = first["xx"] > _SIGNIFICANT**2 * first["x_variance"] + (1e-3 * amperes) ** 2
    voltage_moved = first["yy"] > _SIGNIFICANT**2 * first["y_variance"] + (1e-4 * volts) ** 2
    stiff = first["yy"] < (_WEAKEST_SUPPLY * volts / amperes) ** 2 * first["xx"]
    by_grid = (current_moved | voltage_moved) & ~(current_moved & stiff)

    harmonics = np.sum(moments["yy"][:, 2:] - moments["y_variance"][:, 2:], axis=1)
    # The harmonic voltages alone can explain this change of the fundamental current.
    follows = harmonics * drawn_a**2 > (_WEAKEST_SUPPLY * volts) ** 2 * first["xx"]
    follows &= harmonics > (_MOST_HARMONICS * line_ohm[1]) ** 2 * first["xx"]
    by_load = current_moved & stiff & ~follows
    open_ = ~by_load & ~by_grid
    own, foreign = _harmonic_causes(moments[:, 2:], line_ohm[2:])
    return by_load | (open_ & own), by_grid | (open_ & foreign)


def _harmonic_causes(moments: Rows, line_ohm: Floats) -> tuple[Mask, Mask]:
    """Which steps are the customer's and which the background's, by the harmonics alone.

    A change sends power away from its cause. But a rectifier passes power between the orders, so
    the customer's step must also meet what looks like a supply at its strongest order.
    """
    moved = moments["xx"] > _SIGNIFICANT**2 * moments["x_variance"]
    moved |= moments["yy"] > _SIGNIFICANT**2 * moments["y_variance"]
    inflow = moments["yx"].real.sum(axis=1, where=moved)
    clear = _CLEAR_POWER * np.sqrt(moments["xx"] * moments["yy"]).sum(axis=1, where=moved)
    order = np.where(moved, moments["yy"], 0).argmax(axis=1)
    strongest = moments[np.arange(len(moments)), order]
    sized = strongest["yy"] < (_HIGHEST_SUPPLY * line_ohm[order]) ** 2 * strongest["xx"]
    like_supply = sized & (strongest["yx"].imag < 0)
    return like_supply & (inflow < -clear), ~like_supply | (inflow > clear)


def _moments(x: _StepPhasors, y: _StepPhasors) -> Rows:
    both = np.isfinite(x.change) & np.isfinite(y.change)
    moments = np.zeros((len(both), ORDERS), MOMENTS)
    moments["xx"] = np.sum(np.abs(x.change) ** 2, axis=1, where=both)
    moments["yx"] = np.sum(y.change * x.change.conj(), axis=1, where=both)
    moments["yy"] = np.sum(np.abs(y.change) ** 2, axis=1, where=both)
    moments["x_variance"] = np.sum(x.variance, axis=1, where=both)
    moments["y_variance"] = np.sum(y.variance, axis=1, where=both)
    return moments


def _disturbance(voltage: _StepPhasors) -> NDArray[np.float32]:
    """How much each step changed the voltage's waveform, as a share of the fundamental."""
    change = np.nansum(np.abs(voltage.change) ** 2 - voltage.variance, axis=(1, 2))
    fundamental = np.nansum(np.abs(voltage.before[..., 1]) ** 2, axis=1)
    return np.asarray(np.sqrt(np.maximum(change, 0) / fundamental))


def _supply_moments(
    voltage: _StepPhasors,
    current: _StepPhasors,
    disturbance: NDArray[np.float32],
    line_ohm: Complexes,
) -> Rows:
    moments = _moments(current, voltage)
    moments["yx"] *= -1
    emitted_a = _emitted_a(voltage, current, moments, line_ohm)
    moments["answer"] = np.outer(disturbance, answer_per_disturbance_a(emitted_a))
    return moments


def _emitted_a(
    voltage: _StepPhasors, current: _StepPhasors, moments: Rows, line_ohm: Complexes
) -> Floats:
    """The background as a current, U/Z + I, by step and order. NaN where it was not measured."""
    shown = moments["xx"] > _SIGNIFICANT**2 * moments["x_variance"] + 1e-12
    xx = np.where(shown, moments["xx"], np.inf)

    def through(ohms: Complexes, side: int, noise_times: Floats | float) -> Floats:
        volts, amperes = (one.before + side * one.change for one in (voltage, current))
        square = np.nansum(np.abs(volts + ohms[..., None, :] * amperes) ** 2, axis=1)
        square -= noise_times * (moments["y_variance"] + np.abs(ohms) ** 2 * moments["x_variance"])
        least_ohm = _LOWEST_SUPPLY * np.abs(line_ohm) + 1e-12
        return np.asarray(np.sqrt(np.maximum(square, 0)) / np.maximum(np.abs(ohms), least_ohm))

    # A step's own Z brings noise in proportion to I. And where the neighbours' answer outweighs
    # the step, it is the customer's impedance and hides them; R + j·h·X does not.
    drawn = np.nansum(np.abs(current.before) ** 2, axis=1)
    own = through(np.where(shown, moments["yx"] / xx, line_ohm), 0, 1 + drawn / xx)
    plain = np.minimum(through(line_ohm, 0, 1), through(line_ohm, 1, 1))
    return np.where(moments["yy"] > 0, np.where(xx < drawn, np.maximum(own, plain), own), np.nan)
