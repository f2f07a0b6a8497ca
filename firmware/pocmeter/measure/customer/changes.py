"""Who caused a change of the voltage, from the phasors before and after it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.customer.view import (
    GREATEST_RESPONSE,
    Complex,
    Culprit,
    Hookup,
    Real,
    SupplyView,
    six_of,
)
from pocmeter.records.disturbances import EventPhasors, LoadChanges
from pocmeter.records.supply import Capture
from pocmeter.records.values import are_phase_to_phase
from pocmeter.site import Site

#: The current's drop explains at least this share of the customer's event, and at most the other
#: of the grid's.
_CUSTOMER_SHARE, _GRID_SHARE = 0.65, 0.35
#: A smaller change is far below any limit, and is listed only if it is surely the customer's.
_LEAST_DOUBTFUL_PCT = 1.5


@dataclass(frozen=True)
class EventCause:
    side: Culprit
    #: On the voltage that changed most, signed and in per cent of the nominal one: the change, and
    #: what the current's drop across the supply impedance explains of it. NaN where unknown.
    change_pct: float
    own_pct: float


@dataclass(frozen=True)
class OwnChange:
    time_us: int
    #: What the current did to the voltage on the worst phase, in per cent of the nominal one.
    size_pct: float
    #: How often the current swung about as far or further in those 10 min. On and off are two.
    per_minute: float
    #: Where X/R is not stated, the range of `size_pct` over the impedance's angles. The least
    #: is 0 where the swing may be a late response to the grid.
    least_pct: float
    most_pct: float


def event_cause(record: EventPhasors, view: SupplyView) -> EventCause:
    hookup = view.hookup(record.start_us, record.channels)
    before, during = record.before.astype(np.complex128), record.during.astype(np.complex128)
    changes_v = np.abs(hookup.voltage @ during) - np.abs(hookup.voltage @ before)
    if not np.nan_to_num(changes_v).any():
        return EventCause(Culprit.UNCLEAR, np.nan, np.nan)
    phase = np.nanargmax(np.abs(changes_v))
    own_v = _own_changes_v(hookup, before, during)[:, phase]
    shares = own_v / changes_v[phase]
    is_response = _could_be_response(view, hookup, before, during, hookup.voltage)
    # A rectifier stops drawing current in a dip, however shallow that is.
    has_stopped_drawing = (
        changes_v[phase] < 0
        and not view.site.grid.generates
        and shares.max() < 0
        and (np.abs(hookup.current @ during) < np.abs(hookup.current @ before)).all()
    )
    side = Culprit.UNCLEAR
    if shares.max() >= _CUSTOMER_SHARE and not is_response:
        side = Culprit.CUSTOMER
    elif (shares.max() <= _GRID_SHARE and is_response) or has_stopped_drawing:
        side = Culprit.GRID
    pct = 100 / hookup.nominal_v
    return EventCause(side, float(changes_v[phase] * pct), float(own_v[0] * pct))


def own_changes(record: LoadChanges, view: SupplyView) -> list[OwnChange]:
    return each_own_changes([record], view)[0]


def each_own_changes(records: Sequence[LoadChanges], view: SupplyView) -> list[list[OwnChange]]:
    """By record, the largest first. A steady load's responses to the grid are left out."""
    found: list[list[OwnChange]] = [[] for _ in records]
    for hookup, places, batch in view.batches(records):
        for index, change in _listed_changes(batch, hookup, view):
            found[places[index]].append(change)
    return found


def _listed_changes(
    batch: list[LoadChanges], hookup: Hookup, view: SupplyView
) -> Iterator[tuple[int, OwnChange]]:
    """The largest first, each with its record's index in the batch."""

    def joined(field: str) -> NDArray[Any]:
        return np.concatenate([getattr(record, field) for record in batch])

    before, after = (joined(field).T.astype(np.complex128) for field in ("before", "after"))
    sizes_pct = np.fmax.reduce(np.abs(_own_changes_v(hookup, before, after)), axis=1)
    sizes_pct *= 100 / hookup.nominal_v
    # The grid's own voltage tells best, unless the impedance is wrong.
    is_response = _could_be_response(view, hookup, before, after, hookup.voltage)
    is_response &= _could_be_response(view, hookup, before, after, hookup.voltage + hookup.drops[0])
    # A response may lag, so that the voltage ends where it began while the current swings.
    unrest = np.concatenate(
        [np.zeros(len(one.time_us)) if one.unrest_v is None else one.unrest_v for one in batch]
    )
    gain = np.abs(np.nan_to_num(hookup.voltage)).max()
    unrest = unrest * gain / view.site.grid.wired_v(are_phase_to_phase(batch[0].channels))
    response_a = GREATEST_RESPONSE * 2 * unrest * view.load_a(hookup.current @ before)
    is_doubtful = np.fmax.reduce(np.abs(hookup.current @ (after - before))) <= response_a

    least, most = np.where(is_doubtful, 0, sizes_pct.min(axis=0)), sizes_pct.max(axis=0)
    listed = np.isfinite(most) & ~is_response & (~is_doubtful | (most >= _LEAST_DOUBTFUL_PCT))
    index = np.repeat(np.arange(len(batch)), [len(record.time_us) for record in batch])
    lengths_us = np.array([max(record.end_us - record.start_us, 1) for record in batch])
    per_minute = joined("as_large") * 60e6 / lengths_us[index]
    ranked = np.flatnonzero(listed)[np.argsort(-sizes_pct[0, listed], kind="stable")]
    columns = (joined("time_us"), sizes_pct[0], per_minute, least, most)
    changes = map(OwnChange, *(column[ranked].tolist() for column in columns))
    return zip(index[ranked].tolist(), changes, strict=True)


def phasors_of_capture(capture: Capture, site: Site) -> EventPhasors | None:
    """For logs without `EventPhasors`: from the first and the last cycles around the event's start.

    None where the capture is cut short, or holds a Rogowski coil's raw samples.
    """
    cycle = capture.sample_rate / site.grid.frequency_hz
    wave = capture.start_wave * capture.count_size.astype(np.float64)
    if len(wave) < 5.9 * cycle or any(
        site.adc.channel(name).bare_rogowski for name in capture.channels
    ):
        return None
    turned = wave * np.exp(-2j * np.pi * np.arange(len(wave)) / cycle)[:, None]
    window = np.hanning(round(2 * cycle) + 1)
    # An edge is stamped after it happened, so the last two cycles lie within the event.
    before, during = (
        six_of(capture.channels, np.sqrt(2) * np.average(part, 0, window)).astype(np.complex64)
        for part in (turned[: len(window)], turned[-len(window) :])
    )
    return EventPhasors(capture.kind, capture.start_us, capture.channels, before, during)


def _own_changes_v(hookup: Hookup, before: Complex, after: Complex) -> Real:
    """How each voltage would have changed had the grid's own stood still; a row per impedance.

    Here and below, the six phasors may have a second axis of several changes.
    """
    drops = np.array(hookup.drops)
    grid_before, grid_after = ((hookup.voltage + drops) @ side for side in (before, after))
    turn = np.exp(1j * np.angle(grid_before * grid_after.conj()))
    return np.asarray(np.abs(grid_before - drops @ after * turn) - np.abs(hookup.voltage @ before))


def _could_be_response(
    view: SupplyView, hookup: Hookup, before: Complex, after: Complex, voltage: Complex | Real
) -> NDArray[np.bool_]:
    """Whether the current changed no more than a steady load's can when this voltage does."""
    old_v, new_v = voltage @ before, voltage @ after
    turn = np.exp(1j * np.angle(np.nansum(old_v * new_v.conj(), axis=0)))
    old_a, new_a = hookup.current @ before, hookup.current @ after
    change = np.fmax.reduce(np.abs(new_v * turn - old_v)) / hookup.nominal_v
    swing_a = np.abs(new_a * turn - old_a).max(axis=0)
    return np.asarray(swing_a <= GREATEST_RESPONSE * change * view.load_a(old_a))
