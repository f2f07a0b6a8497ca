"""A campaign's events, with their RMS traces and waveforms, as observations."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from pocmeter.evaluate.en50160.events import scales
from pocmeter.formats.pqdif import ids
from pocmeter.formats.pqdif.elements import BOOLEAN, FLOAT64, Element, identifier, scalar, text
from pocmeter.formats.pqdif.ids import (
    Characteristic,
    Disturbance,
    MeasuredId,
    OwnTag,
    PhaseId,
    QuantityType,
    Tag,
    UnitId,
    ValueType,
)
from pocmeter.formats.pqdif.observations import ChannelDefinition, SeriesDefinition
from pocmeter.formats.pqdif.trend_export import TIME
from pocmeter.formats.pqdif.writing import PqdifWriter, channel_instance, stored_series
from pocmeter.formats.tables.captures import waveforms_of
from pocmeter.log.campaign import Campaign
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import LINE_VOLTAGES, PHASE_VOLTAGES, SLOT, are_phase_to_phase
from pocmeter.site import Site

#: By kind, the categories of IEEE 1159 for up to 30 cycles, 3 s, 1 min, and longer.
_CATEGORIES = {
    "dip": (
        Disturbance.SHORTDUR_INSTANT_SAG,
        Disturbance.SHORTDUR_MOMENT_SAG,
        Disturbance.SHORTDUR_TEMP_SAG,
        Disturbance.LONGDUR_SAG,
    ),
    "swell": (
        Disturbance.SHORTDUR_INSTANT_SWELL,
        Disturbance.SHORTDUR_MOMENT_SWELL,
        Disturbance.SHORTDUR_TEMP_SWELL,
        Disturbance.LONGDUR_SWELL,
    ),
    "interruption": (
        Disturbance.SHORTDUR_MOMENT_INTERRUPT,
        Disturbance.SHORTDUR_MOMENT_INTERRUPT,
        Disturbance.SHORTDUR_TEMP_INTERRUPT,
        Disturbance.LONGDUR_INTERRUPT,
    ),
}


def _definitions() -> Iterator[ChannelDefinition]:
    rms = SeriesDefinition(ValueType.VAL, UnitId.VOLTS, Characteristic.RMS)
    duration = SeriesDefinition(ValueType.DURATION, UnitId.SECONDS, Characteristic.NONE)
    yield ChannelDefinition(
        "Events", MeasuredId.VOLTAGE, PhaseId.WORST, QuantityType.MAGDURTIME, (TIME, rms, duration)
    )
    for name in (*PHASE_VOLTAGES, *LINE_VOLTAGES):
        yield ChannelDefinition(
            f"{name} half-cycle RMS", *ids.CHANNEL_IDS[name], QuantityType.PHASOR, (TIME, rms)
        )
    for name in SLOT:
        unit = UnitId.VOLTS if name[0] == "U" else UnitId.AMPERES
        storage = ids.STORED_VALUES | ids.STORED_SCALED
        samples = SeriesDefinition(ValueType.VAL, unit, Characteristic.INSTANTANEOUS, storage)
        series = TIME._replace(storage=ids.STORED_INCREMENT), samples
        yield ChannelDefinition(name, *ids.CHANNEL_IDS[name], QuantityType.WAVEFORM, series)


class EventExport:
    """Writes events and their captures, rescaled to the ratios of `site` as the trends are."""

    def __init__(
        self, campaign: Campaign, site: Site, definitions: list[ChannelDefinition]
    ) -> None:
        """Adds its definitions to `definitions`."""
        self._site = site
        self._history = sorted(campaign.site_changes(), key=lambda change: change[0])
        own = list(_definitions())
        self._numbers = {one.name: number for number, one in enumerate(own, len(definitions))}
        definitions += own

    def _logged_at(self, time_us: int) -> Site:
        later = bisect_right(self._history, time_us, key=lambda change: change[0])
        return self._history[max(0, later - 1)][1]

    def write_event(self, writer: PqdifWriter, event: Event) -> None:
        measured, nominal = scales(self._site, self._logged_at(event.start_us))
        level_v, declared_v = event.level_v * measured, event.declared_v * nominal
        channel = channel_instance(
            self._numbers["Events"],
            [stored_series(np.array([x], float)) for x in (0, level_v, event.duration_s)],
            scalar(Tag.CHARACT_MAGNITUDE, 100 * level_v / declared_v, FLOAT64),
            scalar(Tag.CHARACT_DURATION, event.duration_s, FLOAT64),
        )
        about = [
            text(OwnTag.EVENT_KIND, event.kind),
            scalar(OwnTag.EVENT_PHASES, event.phases),
            scalar(OwnTag.EVENT_COMPLETE, event.complete, BOOLEAN),
            scalar(OwnTag.DECLARED_V, declared_v, FLOAT64),
        ]
        changes = {
            OwnTag.CHANGE_MAX_V: event.change_max_v,
            OwnTag.CHANGE_STEADY_V: event.change_steady_v,
        }
        about += [scalar(tag, v * measured, FLOAT64) for tag, v in changes.items() if v is not None]
        if categories := _CATEGORIES.get(event.kind):
            bounds_s = 30 / self._site.grid.frequency_hz, 3, 60
            category = categories[sum(event.duration_s > bound_s for bound_s in bounds_s)]
            about.append(identifier(Tag.DISTURBANCE_CATEGORY_ID, category))
        writer.observation(
            event.kind, event.start_us, [channel], *about, triggered_us=event.start_us
        )

    def write_capture(self, writer: PqdifWriter, capture: Capture) -> None:
        logged, kind, trigger_us = self._logged_at(capture.start_us), capture.kind, capture.start_us
        if traces := list(self._traces(capture, logged)):
            writer.observation(f"{kind}, RMS", trigger_us, traces, triggered_us=trigger_us)
        for edge, counts, first_us, at_us in waveforms_of(capture):
            times = stored_series(np.array([1, len(counts), 1 / capture.sample_rate]))
            channels = []
            for name, size, own in zip(capture.channels, capture.count_size, counts.T, strict=True):
                ratio = self._site.sensors.ratio(name) / logged.sensors.ratio(name)
                scale = scalar(Tag.SERIES_SCALE, float(size) * ratio, FLOAT64)
                samples = stored_series(own, scale, scalar(Tag.SERIES_OFFSET, 0, FLOAT64))
                channels.append(channel_instance(self._numbers[name], [times, samples]))
            writer.observation(f"{kind}, {edge}", first_us, channels, triggered_us=at_us)

    def _traces(self, capture: Capture, logged: Site) -> Iterator[Element]:
        lines = are_phase_to_phase(capture.channels) or logged.grid.level == "MV"
        measured = np.float32(scales(self._site, logged)[0])
        for phase, name in enumerate(LINE_VOLTAGES if lines else PHASE_VOLTAGES):
            if (own := capture.trace_phase == phase).any():
                series = capture.trace_time_s[own], capture.trace_v[own] * measured
                number = self._numbers[f"{name} half-cycle RMS"]
                yield channel_instance(number, list(map(stored_series, series)))
