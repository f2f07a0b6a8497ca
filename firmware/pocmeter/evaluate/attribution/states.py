"""A grid has states, such as a capacitor bank in or out. Each has its own impedance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.fit import Floats, Ratios, moved, values_of
from pocmeter.evaluate.attribution.observations import Mask, Observations
from pocmeter.evaluate.attribution.series import PhaseSeries
from pocmeter.records.layout import Rows
from pocmeter.records.values import ORDERS
from pocmeter.rules.impedance import SupplyImpedance, supply_impedance
from pocmeter.site import Site

#: In place of a state's index: no step shows which state held.
UNKNOWN_STATE = -1
#: The search ends after this many states, or this many groups of steps that were tried as one.
_MOST_STATES, _MOST_TRIES = 4, 6
#: Two steps are of one state unless they differ, at this share of the orders that both moved, by
#: more than their noise, what neighbours may have done, and `_TOLERANCE_SHARE` of each.
_DIFFERING_SHARE, _TOLERANCE_SHARE = 0.25, 0.04
#: A state needs this many steps, and a run is this many of its steps in a row.
_FEWEST_STEPS = _SHORTEST_RUN = 3
#: The share of a state's steps that must lie in runs, or of its changes that must be seen.
_MAJORITY_SHARE = 0.75
_DAY_US = 86_400_000_000
#: In a longer pause between load steps, a step of the background may have changed the state.
_LONGEST_PAUSE_US = 2 * 3_600_000_000
#: The commonest impedance is sought from this many starts, on a sample of this many steps.
_STARTS, _SAMPLED_STEPS = 48, 1000

Indices = NDArray[np.intp]
Times = NDArray[np.int64]
Spans = tuple[tuple[int, int], ...]
#: A state is evident if every other makes the background jump this many times as far.
_EVIDENT_JUMP_RATIO = 3.0


@dataclass(frozen=True, eq=False)
class GridState:
    #: ZL in ohms. At the LV busbar, triplen orders usually show the zero-sequence impedance.
    supply: Ratios
    #: ZL + 3·ZN, estimated only away from the LV busbar.
    zero_sequence: Ratios
    #: Start and end of each stretch in which load steps found the grid in this state.
    spans_us: Spans
    load_steps: int
    #: `supply`, together with values that are too uncertain to give but may show a resonance.
    rough_supply: Ratios

    @property
    def held_us(self) -> int:
        return sum(end - start for start, end in self.spans_us)

    def applied_to(self, site: Site) -> SupplyImpedance:
        """The site's impedance, with the estimate in its place wherever there is one."""
        impedance = supply_impedance(site, values_of(self.supply))
        zero = values_of(self.zero_sequence)
        known = np.isfinite(zero - impedance.phase_ohm)
        if not known.any():
            return impedance
        return replace(
            impedance,
            neutral_ohm=np.where(known, (zero - impedance.phase_ohm) / 3, impedance.neutral_ohm),
            origin="estimate",
            estimated_orders=tuple(
                sorted({*impedance.estimated_orders, *np.flatnonzero(known).tolist()})
            ),
        )


@dataclass(frozen=True, eq=False)
class _StepImpedances:
    """Each step's impedances, shape (step, order). NaN where it has none worth comparing."""

    ohms: NDArray[np.complex64]
    tolerance: NDArray[np.float32]

    def __getitem__(self, steps: int | Mask | Indices) -> "_StepImpedances":
        return _StepImpedances(self.ohms[steps], self.tolerance[steps])

    def agreeing_orders(self, other: "_StepImpedances") -> Indices:
        """For each step, at how many orders it agrees with `other`; 0 if it differs at too many."""
        distance = np.abs(self.ohms - other.ohms)
        compared = np.isfinite(distance).sum(axis=1)
        differing = (distance > np.hypot(self.tolerance, other.tolerance)).sum(axis=1)
        return np.where(differing > _DIFFERING_SHARE * compared, 0, compared - differing)

    def typical(self) -> "_StepImpedances":
        """At each order, the median of the more precise steps."""
        ohms, tolerance = np.full(ORDERS, np.nan, np.complex64), np.zeros(ORDERS, np.float32)
        for order in np.flatnonzero(np.isfinite(self.ohms).sum(axis=0) >= _SHORTEST_RUN):
            known = np.isfinite(self.ohms[:, order])
            values, tolerances = self.ohms[known, order], self.tolerance[known, order]
            best = tolerances <= 2 * np.quantile(tolerances, 0.25)
            ohms[order] = complex(np.median(values[best].real), np.median(values[best].imag))
            tolerance[order] = np.median(tolerances[best])
        return _StepImpedances(ohms, tolerance)


def sort_steps(observed: Observations, smallest_a: Floats) -> list[tuple[Mask, Spans]]:
    """For each state, which load steps belong to it and when it held."""
    times = observed.load_times
    # A mean of many steps may hold steps of two states, so the single ones decide.
    single = np.flatnonzero(times["single"])
    single = single[np.argsort(times["start_us"][single], kind="stable")]
    single = single[~_phases_disagree(observed.supply[single, 1])]
    background_us = np.sort(observed.background_us)
    readings = _step_impedances(observed, single, smallest_a)
    labels = _labels(readings, times["start_us"][single], background_us)
    if not (labels > 0).any():
        # Steps that disagree may be the only trace of another state, so they cover no time.
        stray = single[(labels == UNKNOWN_STATE) & np.isfinite(readings.ohms).any(axis=1)]
        agreeing = np.sort(np.delete(times, stray), order="start_us")
        one_state = np.zeros(len(agreeing), np.intp)
        runs = _runs(agreeing, one_state, background_us, times["start_us"][stray])
        return [(np.ones(len(times), np.bool_), tuple(span for _, span in runs))]
    known = labels != UNKNOWN_STATE
    runs = _runs(times[single[known]], labels[known], background_us)
    latest_us = np.where(times["single"], times["start_us"], times["end_us"])
    states = []
    for label in range(labels.max() + 1):
        spans = tuple(span for of, span in runs if of == label)
        within = np.zeros(len(times), np.bool_)
        for start, end in spans:
            within |= (start <= times["start_us"]) & (latest_us < end)
        states.append((within, spans))
    return states


def _phases_disagree(first: Rows) -> Mask:
    """The steps whose phases give different impedances: miswired clamps, not a grid state."""
    answered = first["yy"] - 3**2 * first["y_variance"]
    return np.asarray(np.abs(first["yx"]) ** 2 < first["xx"] * answered / 3)


def _step_impedances(observed: Observations, steps: Indices, smallest_a: Floats) -> _StepImpedances:
    moments = observed.supply[steps]
    if len(observed.zero_sequence):
        # At each order, the sequence in which the step moved more current.
        zero = observed.zero_sequence[steps]
        mostly_zero = np.nansum(3 * zero["xx"], axis=0) > np.nansum(moments["xx"], axis=0)
        moments = np.where(mostly_zero, zero, moments)
    xx = np.where(moved(moments, smallest_a), moments["xx"], np.nan)
    with np.errstate(invalid="ignore"):
        ohms = moments["yx"] / xx
    size = np.abs(ohms)
    noise = (moments["y_variance"] + size**2 * moments["x_variance"]) / xx
    neighbours = (size * moments["answer"]) ** 2 / xx
    tolerance = np.sqrt(3**2 * noise + neighbours + (_TOLERANCE_SHARE * size) ** 2)
    return _StepImpedances(np.where(tolerance < size / 2, ohms, np.nan), tolerance)


def _labels(readings: _StepImpedances, times_us: Times, background_us: Times) -> Indices:
    """Each step's state. It is unknown for a step that suits several, or none."""
    labels = np.zeros(len(readings.ohms), np.intp)
    left = np.asarray(np.isfinite(readings.ohms).any(axis=1))
    suited: list[Mask] = []
    for _ in range(_MOST_TRIES):
        if left.sum() < _FEWEST_STEPS or len(suited) == _MOST_STATES:
            break
        suits = readings.agreeing_orders(_commonest(readings[left])) > 0
        if (suits & left).sum() < _FEWEST_STEPS:
            break
        left &= ~suits
        table = np.array([*suited, suits])
        tried = np.where(table.sum(axis=0) == 1, table.argmax(axis=0), UNKNOWN_STATE)
        known = tried != UNKNOWN_STATE
        enough = (np.bincount(tried[known], minlength=len(table)) >= _FEWEST_STEPS).all()
        if not suited or (
            enough and _cluster_in_time(tried[known], times_us[known], background_us)
        ):
            labels, suited = tried, [*suited, suits]
    return labels


def _commonest(readings: _StepImpedances) -> _StepImpedances:
    """The impedances on which most of these steps agree."""
    count = len(readings.ohms)
    starts = np.unique(np.linspace(0, count - 1, _STARTS).astype(np.intp))
    sample = readings[np.arange(0, count, -(-count // _SAMPLED_STEPS))]
    typical = readings[max(starts, key=lambda at: sample.agreeing_orders(readings[at]).sum())]
    for _ in range(2):
        typical = sample[sample.agreeing_orders(typical) > 0].typical()
    return typical


def _cluster_in_time(labels: Indices, times_us: Times, background_us: Times) -> bool:
    """Whether the labels come in runs, follow the time of day, or change at background steps.

    Real states do. Steps that a neighbour falsifies also agree, but lie strewn among the others.
    """
    switched = np.diff(np.searchsorted(background_us, times_us)) > 0
    changes = np.diff(labels) != 0
    return (
        _in_runs(labels)
        or _in_runs(labels[np.argsort(times_us % _DAY_US)])
        or bool(
            switched[changes].sum() >= _MAJORITY_SHARE * changes.sum()
            and switched[~changes].sum() < (1 - _MAJORITY_SHARE) * (~changes).sum()
        )
    )


def _in_runs(labels: Indices) -> bool:
    starts = np.flatnonzero(np.diff(labels, prepend=UNKNOWN_STATE))
    lengths = np.diff(starts, append=len(labels))
    steps = np.bincount(labels)
    in_runs = np.bincount(labels[starts], lengths * (lengths >= _SHORTEST_RUN))
    changes_by_chance = steps @ (len(labels) - steps) / len(labels)
    return bool(
        (in_runs >= _MAJORITY_SHARE * steps).all() and len(starts) - 1 <= changes_by_chance / 2
    )


def _runs(
    times: Rows, labels: Indices, background_us: Times, stray_us: Times | tuple[()] = ()
) -> list[tuple[int, tuple[int, int]]]:
    """The state, start and end of each run of steps. A change of state is a step of the
    background, so a run reaches out to the nearest such step before the next run. `stray_us`
    are the times of steps that suit no state."""
    if not len(times):
        return []
    starts = times["start_us"]
    # Two steps may share the steady windows between them.
    ends = np.minimum(times["end_us"], np.r_[starts[1:], times["end_us"][-1]])
    passed = np.searchsorted(background_us, starts)
    disturbed = np.diff(passed, prepend=0, append=len(background_us)) > 0
    long_pause = starts[1:] - ends[:-1] > _LONGEST_PAUSE_US
    strayed = np.diff(np.searchsorted(stray_us, starts)) > 0
    breaks = (np.diff(labels) != 0) | (disturbed[1:-1] & (long_pause | strayed))
    runs = []
    for first, last in zip(
        np.flatnonzero(np.r_[True, breaks]), np.flatnonzero(np.r_[breaks, True]), strict=True
    ):
        start = background_us[passed[first] - 1] if disturbed[first] else starts[first]
        end = background_us[passed[last]] if disturbed[last + 1] else ends[last]
        runs.append((int(labels[first]), (int(start), int(end))))
    return runs


def likeliest_states(
    known: NDArray[np.intp], series_by_state: Sequence[PhaseSeries]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """For each value its state, and whether that is only a guess.

    Between the last step of one state and the first of the next, the state is unknown. A value
    there gets the state whose impedance leaves the background, over all orders, closest to what
    it was in that state just before or after.
    """
    unknown = np.flatnonzero(known == UNKNOWN_STATE)
    states, guessed = known.copy(), np.zeros(len(known), np.bool_)
    if not len(unknown):
        return states, guessed
    jumps_v = np.full((len(series_by_state), len(unknown)), np.inf)
    for state, series in enumerate(series_by_state):
        if not len(held := np.flatnonzero(known == state)):
            continue
        background, after = series.voltage - series.contribution, held.searchsorted(unknown)
        for neighbour in (after - 1, after):
            jump = np.abs(background[unknown] - background[held.take(neighbour, mode="clip")])
            count = np.isfinite(jump).sum(axis=(1, 2))
            mean_v = np.nansum(jump, axis=(1, 2)) / np.where(count, count, np.nan)
            jumps_v[state] = np.fmin(jumps_v[state], mean_v)
    best_v, second_v = np.sort(jumps_v, axis=0)[:2]
    states[unknown] = jumps_v.argmin(axis=0)
    guessed[unknown] = ~(np.isfinite(second_v) & (second_v > _EVIDENT_JUMP_RATIO * best_v))
    return states, guessed
