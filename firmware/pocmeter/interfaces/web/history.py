"""What the explore page shows of a logged campaign. It takes the same memory for any span."""

import dataclasses
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.selection import Selection
from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import plain
from pocmeter.interfaces.web.quantities import QUANTITIES, Curves, Quantities
from pocmeter.interfaces.web.slices import SLICES, Slices, TimeAxis
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.records.layout import Rows
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import (
    LINE_VOLTAGES,
    ORDERS,
    PHASE_CURRENTS,
    PHASE_VOLTAGES,
    SLOT,
    Flag,
    Interval,
    Values,
)
from pocmeter.rules import limits_for
from pocmeter.site import Site
from pocmeter.site.assessment import Exclusion
from pocmeter_drivers.errors import InputError

_MOST_EVENTS = 500
_MOST_WAVE_POINTS = 3000
#: Longer spans are drawn from the 10-min values.
_LONGEST_3S_SPAN_US = 26 * 3600 * 10**6
#: An event is filed at its start, so one that reaches into a span is sought this far before it.
_EVENT_REACH_US = 24 * 3600 * 10**6
#: These show what happened in a dip. The others mean nothing there.
_DRAWN_WHEN_FLAGGED = ("rms", "power")

_NOT_A_CHOICE = Text("{name} must be one of {choices}.")
_NOT_IN_RANGE = Text("{name} must be a whole number from 0 to {most}.")
_NO_VALUES = Text("The campaign has no values yet. Try again in a few seconds.")
_NO_VALUES_IN_SPAN = Text("The campaign has no values in this span. Choose another.")
_NO_CAPTURE = Text("No waveform was kept of this event.")


class _Chart:
    """Gathers one chart's curves. A slice with one value shows it at its own time."""

    def __init__(self, axis: TimeAxis, first: Curves, interval: Interval) -> None:
        self._axis, self._names, self._polar = axis, first.names, first.phasors is not None
        limits = [limit for limit in first.limits if math.isfinite(limit)]
        self._facts = {"name": first.chart, "unit": first.unit, "limits": limits}
        self._interval = interval
        self._slices, self._times = Slices(SLICES, len(first.names)), Slices(SLICES, 1)

    def add(self, curves: Curves, rows: Rows, drawn: NDArray[Any], valid: NDArray[Any]) -> None:
        axis = self._axis
        middle_us = np.clip((rows["start_us"] + rows["end_us"]) // 2, axis.start_us, axis.end_us)
        at = axis.slice_at(middle_us)
        self._times.add(at, (middle_us - axis.start_us)[:, None].astype(float))
        self._slices.add(at[drawn], curves.values[drawn])
        if curves.extremes:
            self._slices.widen(at[drawn], *(each[drawn] for each in curves.extremes))
        if curves.phasors is not None:
            self._slices.phasor[at[valid]] = curves.phasors[valid]

    def document(self) -> dict[str, Any]:
        """An empty slice is kept only in a gap, where it breaks the line."""
        axis, slices, after_us = self._axis, self._slices, self._times.sizes(0)["mean"]
        empty = np.isnan(after_us)
        kept = ~empty | axis.marked("gap")
        after_us[empty] = (np.flatnonzero(empty) + 0.5) * axis.step_us
        curves = {}
        for column in np.flatnonzero(slices.count.any(axis=0)).tolist():
            arrays = slices.sizes(column) | (slices.phasors(column) if self._polar else {})
            curves[self._names[column]] = {key: array[kept] for key, array in arrays.items()}
        time_us = axis.start_us + after_us[kept].astype(np.int64)
        return self._facts | {
            "interval": self._interval.value,
            "time_us": time_us,
            "curves": curves,
        }


def plot(
    campaign: Campaign, site: Site, selection: Selection, query: Mapping[str, str]
) -> dict[str, Any]:
    """One quantity's charts, with the span's gaps, flags and events, and the exclusions."""
    quantity, order = _asked(query)
    axis = TimeAxis(*_span(campaign, selection))
    intervals = [_interval(campaign, axis.start_us, axis.end_us)]
    if quantity == "flicker":
        intervals = [Interval.TEN_MINUTES, Interval.TWO_HOURS]
    quantities, cleaner = Quantities(site, order), Cleaner(site)
    charts: dict[tuple[str, tuple[str, ...], Interval], _Chart] = {}
    for interval in intervals:
        batches = _overlapping(campaign, site, interval, axis)
        for batch in _marking(batches, interval, axis) if interval is intervals[0] else batches:
            rows = batch.rows
            drawn = (rows["flags"] == 0) | (quantity in _DRAWN_WHEN_FLAGGED)
            for curves in QUANTITIES[quantity](quantities, batch):
                key = curves.chart, curves.names, interval
                if key not in charts:
                    charts[key] = _Chart(axis, curves, interval)
                charts[key].add(curves, rows, drawn, cleaner.valid(rows))
    for event in campaign.records(Event, axis.start_us - _EVENT_REACH_US, axis.end_us):
        axis.mark(event.kind, event.start_us, event.start_us + 1 + int(event.duration_s * 1e6))
    document = {
        "quantity": quantity,
        "order": order,
        "timezone": site.site.timezone,
        "campaign_start_us": campaign.start_us,
        "campaign_end_us": campaign.end_us,
        "start_us": axis.start_us,
        "end_us": axis.end_us,
        "with_flagged": quantity in _DRAWN_WHEN_FLAGGED,
        "charts": [made for chart in charts.values() if (made := chart.document())["curves"]],
        "marks": axis.marks(),
        "exclusions": [_excluded(each, site) for each in site.assessment.exclude],
    }
    return dict(plain(document))


def _asked(query: Mapping[str, str]) -> tuple[str, int]:
    quantity, order = query.get("quantity", "harmonic"), query.get("order", "1")
    if quantity not in QUANTITIES:
        raise InputError(_NOT_A_CHOICE(name="quantity", choices=", ".join(QUANTITIES)))
    if order not in map(str, range(ORDERS)):
        raise InputError(_NOT_IN_RANGE(name="order", most=ORDERS - 1))
    return quantity, int(order)


def _excluded(exclusion: Exclusion, site: Site) -> dict[str, Any]:
    start_us, end_us = exclusion.bounds_us(site.site.zone)
    return {
        "start_us": start_us if exclusion.start else None,
        "end_us": end_us if exclusion.end else None,
        "reason": exclusion.reason,
    }


def _overlapping(
    campaign: Campaign, site: Site, interval: Interval, axis: TimeAxis
) -> Iterator[Values]:
    """Also the value that is under way when the span begins."""
    from_us = axis.start_us - 2 * interval.length_us
    for batch in read_values(campaign, site, interval, from_us, axis.end_us):
        if before := int(np.searchsorted(batch.rows["end_us"], axis.start_us, "right")):
            batch = batch.part(slice(before, None))
        if len(batch.rows):
            yield batch


def _marking(batches: Iterator[Values], interval: Interval, axis: TimeAxis) -> Iterator[Values]:
    """Passes the batches on, and marks their flagged values and the gaps between them."""
    # A campaign rarely begins or ends with a whole value, and that is no gap.
    reached_us, tolerated_us = axis.start_us, interval.length_us
    for batch in batches:
        for start_us, end_us, flags in batch.rows[["start_us", "end_us", "flags"]].tolist():
            if start_us - reached_us > tolerated_us:
                axis.mark("gap", reached_us, start_us)
            if flags:
                axis.mark("gap" if flags & Flag.GAP else "flagged", start_us, end_us)
            reached_us, tolerated_us = end_us, interval.length_us // 2
        yield batch
    if axis.end_us - reached_us > interval.length_us:
        axis.mark("gap", reached_us, axis.end_us)


def _span(campaign: Campaign, selection: Selection) -> tuple[int, int]:
    if campaign.start_us is None or campaign.end_us is None:
        raise InputError(_NO_VALUES)
    start_us = max(selection.start_us or campaign.start_us, campaign.start_us)
    end_us = min(selection.end_us or campaign.end_us, campaign.end_us)
    if end_us <= start_us:
        raise InputError(_NO_VALUES_IN_SPAN)
    return start_us, end_us


def series(campaign: Campaign, site: Site, selection: Selection, order: int) -> dict[str, Any]:
    """One order's valid values, in equal steps of whole values."""
    start_us, end_us = _span(campaign, selection)
    interval, cleaner = _interval(campaign, start_us, end_us), Cleaner(site)
    step_us = interval.length_us * math.ceil((end_us - start_us) / (SLICES * interval.length_us))
    steps = math.ceil((end_us - start_us) / step_us)
    slices = Slices(steps, max(SLOT.values()) + 1)
    pairs, left_out = site.grid.level == "MV", 0
    for values in read_values(campaign, site, interval, start_us, end_us):
        pairs |= values.phase_to_phase
        formed, valid = phasors(values, site, pairs=pairs), cleaner.valid(values.rows)
        steady = np.where(formed.non_prevailing[..., order], np.nan, formed.value[..., order])
        middle_us = (values.rows["start_us"] + values.rows["end_us"]) // 2
        at = np.clip((middle_us[valid] - start_us) // step_us, 0, steps - 1)
        slices.add(at, formed.magnitude[valid, :, order])
        slices.phasor[at] = steady[valid]
        left_out += int((~valid).sum())
    limits = limits_for(site)
    criterion = limits.criterion(interval)
    names = (*(LINE_VOLTAGES if pairs else PHASE_VOLTAGES), *PHASE_CURRENTS, "IN")
    document = {
        "order": order,
        "interval": interval.value,
        "timezone": site.site.timezone,
        "campaign_start_us": campaign.start_us,
        "campaign_end_us": campaign.end_us,
        "start_us": start_us,
        "step_us": step_us,
        "left_out": left_out,
        # Where the neutral is added to each phase, a phase alone has no limit to be drawn against.
        "current_limit_a": criterion.current_a[order] if limits.neutral_factor is None else None,
        "channels": {
            name: slices.sizes(SLOT[name]) | slices.phasors(SLOT[name])
            for name in names
            if slices.count[:, SLOT[name]].any()
        },
    }
    return dict(plain(document))


def _interval(campaign: Campaign, start_us: int, end_us: int) -> Interval:
    """3-s values for a short span and 10-min values for a long one, if the log has them."""
    choices = [Interval.THREE_SECONDS, Interval.TEN_MINUTES]
    if end_us - start_us > _LONGEST_3S_SPAN_US:
        choices.reverse()
    suited, other = choices
    found = next(campaign.values(suited, start_us - suited.length_us, end_us), None)
    return suited if found else other


def events(campaign: Campaign, site: Site, selection: Selection) -> dict[str, Any]:
    newest: deque[Event] = deque(maxlen=_MOST_EVENTS)
    count = 0
    for event in campaign.records(Event, selection.start_us, selection.end_us):
        newest.appendleft(event)
        count += 1
    listed = [plain(dataclasses.asdict(event)) for event in newest]
    return {"timezone": site.site.timezone, "count": count, "events": listed}


def capture(campaign: Campaign, kind: str, start_us: int) -> dict[str, Any]:
    found = next(
        (c for c in campaign.records(Capture, start_us, start_us + 1) if c.kind == kind), None
    )
    if found is None:
        raise InputError(_NO_CAPTURE)
    trace = [
        {
            "phase": phase + 1,
            "time_s": times[:: _stride(times)],
            "rms_v": _thinned_to_extremes(found.trace_v[chosen], kind),
        }
        for phase in range(3)
        if len(times := found.trace_time_s[chosen := found.trace_phase == phase])
    ]
    edges = {
        "start": (found.start_wave, found.start_wave_us),
        "end": (found.end_wave, found.end_wave_us),
    }
    waves = {
        edge: {
            "first_s": (first_us - start_us) / 1e6,
            "sample_rate": found.sample_rate / _stride(counts),
            "channels": dict(
                zip(found.channels, (counts[:: _stride(counts)] * found.count_size).T, strict=True)
            ),
        }
        for edge, (counts, first_us) in edges.items()
        if len(counts)
    }
    return dict(plain({"trace": trace, "waves": waves}))


def _stride(points: NDArray[Any]) -> int:
    return math.ceil(len(points) / _MOST_WAVE_POINTS)


def _thinned_to_extremes(rms_v: NDArray[Any], kind: str) -> NDArray[Any]:
    """Thins a long trace without losing the event's extreme."""
    keep = np.maximum if kind == "swell" else np.minimum
    return np.asarray(keep.reduceat(rms_v, np.arange(0, len(rms_v), _stride(rms_v))))
