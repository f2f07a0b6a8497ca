"""What the explore page shows of a logged campaign. It takes the same memory for any span."""

import dataclasses
import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.selection import Selection
from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import plain
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import LINE_VOLTAGES, PHASE_CURRENTS, PHASE_VOLTAGES, SLOT, Interval
from pocmeter.rules import limits_for
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

_BUCKETS = 400
_MOST_EVENTS = 500
_MOST_WAVE_POINTS = 3000
#: Longer spans are drawn from the 10-min values.
_LONGEST_3S_SPAN_US = 26 * 3600 * 10**6

_NO_VALUES = Text("The campaign has no values yet. Try again in a few seconds.")
_NO_VALUES_IN_SPAN = Text("The campaign has no values in this span. Choose another.")
_NO_CAPTURE = Text("No waveform was kept of this event.")


class _Buckets:
    """Equal slices of the span: the extremes and mean of each slot, and one phasor of each."""

    def __init__(self, start_us: int, end_us: int, interval: Interval) -> None:
        self.start_us, value_us = start_us, interval.length_us
        self.width_us = value_us * math.ceil((end_us - start_us) / (_BUCKETS * value_us))
        shape = (math.ceil((end_us - start_us) / self.width_us), max(SLOT.values()) + 1)
        self.low, self.high = np.full(shape, np.nan), np.full(shape, np.nan)
        self.total, self.count = np.zeros(shape), np.zeros(shape)
        self.phasor = np.full(shape, complex(np.nan, np.nan))

    def add(self, middle_us: NDArray[Any], sizes: NDArray[Any], values: NDArray[Any]) -> None:
        at = np.clip((middle_us - self.start_us) // self.width_us, 0, len(self.low) - 1)
        np.fmin.at(self.low, at, sizes)
        np.fmax.at(self.high, at, sizes)
        np.add.at(self.total, at, np.nan_to_num(sizes))
        np.add.at(self.count, at, np.isfinite(sizes))
        self.phasor[at] = values

    def channel(self, slot: int) -> dict[str, Any]:
        count, phasor = self.count[:, slot], self.phasor[:, slot]
        return {
            "min": self.low[:, slot],
            "mean": self.total[:, slot] / np.where(count > 0, count, np.nan),
            "max": self.high[:, slot],
            "magnitude": np.abs(phasor),
            "angle_deg": np.angle(phasor, deg=True),
        }


def series(campaign: Campaign, site: Site, selection: Selection, order: int) -> dict[str, Any]:
    if campaign.start_us is None or campaign.end_us is None:
        raise InputError(_NO_VALUES)
    start_us = max(selection.start_us or campaign.start_us, campaign.start_us)
    end_us = min(selection.end_us or campaign.end_us, campaign.end_us)
    if end_us <= start_us:
        raise InputError(_NO_VALUES_IN_SPAN)
    interval = _interval(campaign, start_us, end_us)
    buckets, cleaner = _Buckets(start_us, end_us, interval), Cleaner(site)
    pairs, left_out = site.grid.level == "MV", 0
    for values in read_values(campaign, site, interval, start_us, end_us):
        pairs |= values.phase_to_phase
        formed, valid = phasors(values, site, pairs=pairs), cleaner.valid(values.rows)
        steady = np.where(formed.non_prevailing[..., order], np.nan, formed.value[..., order])
        middle_us = (values.rows["start_us"] + values.rows["end_us"]) // 2
        buckets.add(middle_us[valid], formed.magnitude[valid, :, order], steady[valid])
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
        "step_us": buckets.width_us,
        "left_out": left_out,
        # Where the neutral is added to each phase, a phase alone has no limit to be drawn against.
        "current_limit_a": criterion.current_a[order] if limits.neutral_factor is None else None,
        "channels": {
            name: buckets.channel(SLOT[name])
            for name in names
            if buckets.count[:, SLOT[name]].any()
        },
    }
    return dict(plain(document))


def _interval(campaign: Campaign, start_us: int, end_us: int) -> Interval:
    """3-s values for a short span and 10-min values for a long one, if the log has them."""
    choices = [Interval.THREE_SECONDS, Interval.TEN_MINUTES]
    if end_us - start_us > _LONGEST_3S_SPAN_US:
        choices.reverse()
    suited, other = choices
    return suited if next(campaign.values(suited, start_us, end_us), None) else other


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
