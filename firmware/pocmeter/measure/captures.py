"""Turns the core's event edges into events with their RMS trace, waveforms and phasors."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.disturbances import six_phasors
from pocmeter.records.base import Record
from pocmeter.records.disturbances import EventPhasors
from pocmeter.records.layout import Rows, struct_dtype
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import PHASE_VOLTAGES, SLOT

_KINDS = {
    lib.PM_EVENT_DIP: "dip",
    lib.PM_EVENT_SWELL: "swell",
    lib.PM_EVENT_INTERRUPTION: "interruption",
    lib.PM_EVENT_RVC: "rvc",
}
# An edge is stamped up to one and a half cycles after it happened.
_CYCLES_BEFORE, _CYCLES_AFTER = 4, 2
_TRACE_MARGIN_S = 0.5
#: A longer event keeps the trace of its first and its last seconds.
_TRACE_HEAD_S, _TRACE_TAIL_S = 10.0, 3.0
_HALF_CYCLE = struct_dtype("pm_half_cycle")
_INSTANT = struct_dtype("pm_instant")
#: An event's phasors are sought within this time on either side of its start.
_PHASORS_WITHIN_S = 1.0


def read_waveform(
    handle: Any, channels: tuple[str, ...], first: int, count: int
) -> NDArray[np.float32]:
    """Recent samples, shape (count, channels); empty when the core no longer has them."""
    scans = np.empty((count, lib.PM_SLOTS), np.float32)
    if not lib.pm_meter_waveform(handle, first, count, ffi.from_buffer("float[]", scans)):
        scans = scans[:0]
    return scans[:, [SLOT[name] for name in channels]]


@dataclass
class _PendingCapture:
    """An event whose capture is still being gathered. Positions count samples."""

    kind: str
    start_us: int
    start_position: float
    #: The time of the first sample and the samples: around the start, then around the end.
    waves: list[tuple[int, NDArray[np.float32]]]
    traced_to: float
    end_position: float = math.inf
    trace: list[Rows] = field(default_factory=list)
    #: The phasors around the start, once they are all there.
    phasor_trace: Rows | None = None


class EventRecorder:
    def __init__(
        self,
        handle: Any,
        channels: tuple[str, ...],
        sample_rate: float,
        frequency_hz: float,
        three_wire: bool,
    ) -> None:
        self._handle = handle
        self._results = lib.pm_meter_results(handle)
        self._ring = np.frombuffer(ffi.buffer(self._results.trace), _HALF_CYCLE)
        self._phasor_ring = np.frombuffer(ffi.buffer(self._results.phasor_trace), _INSTANT)
        self._forms_pairs = three_wire and {*PHASE_VOLTAGES} <= {*channels}
        self._channels = channels
        self._sample_rate = sample_rate
        self._cycle = sample_rate / frequency_hz
        self._open: dict[int, _PendingCapture] = {}
        self._ended: list[_PendingCapture] = []

    def collect(self, last: bool) -> list[Record]:
        """Finished events and captures. Call it whenever the core has results: at least every 3
        s."""
        if not (self._results.event_count or self._open or self._ended):
            return []
        records: list[Record] = []
        for index in range(self._results.event_count):
            edge = self._results.events[index]
            if edge.stage == lib.PM_EVENT_BEGAN:
                self._open[edge.kind] = self._begin(edge)
                continue
            draft = self._open.pop(edge.kind)
            if edge.stage == lib.PM_EVENT_ENDED:
                records.append(self._end(draft, edge))
        return records + self._follow_traces(last)

    def _wave(self, position: float) -> tuple[int, NDArray[np.float32]]:
        first = max(0, math.floor(position - _CYCLES_BEFORE * self._cycle))
        end = math.ceil(position + _CYCLES_AFTER * self._cycle)
        count = min(end, lib.pm_meter_position(self._handle)) - first
        samples = read_waveform(self._handle, self._channels, first, count)
        return lib.pm_meter_time_us(self._handle, first), samples

    def _begin(self, edge: Any) -> _PendingCapture:
        position = edge.start_position
        start_us = lib.pm_meter_time_us(self._handle, position)
        traced_to = position - _TRACE_MARGIN_S * self._sample_rate
        return _PendingCapture(
            _KINDS[edge.kind], start_us, position, [self._wave(position)], traced_to
        )

    def _end(self, draft: _PendingCapture, edge: Any) -> Event:
        draft.end_position = edge.end_position
        draft.waves.append(self._wave(edge.end_position))
        self._ended.append(draft)
        end_us = lib.pm_meter_time_us(self._handle, edge.end_position)
        return Event(
            kind=draft.kind,
            start_us=draft.start_us,
            duration_s=max(end_us - draft.start_us, 0) / 1e6,
            level_v=edge.level_v,
            declared_v=edge.declared_v,
            phases=edge.phases,
            complete=edge.complete,
            change_max_v=None if math.isnan(edge.change_max_v) else edge.change_max_v,
            change_steady_v=None if math.isnan(edge.change_steady_v) else edge.change_steady_v,
        )

    def _follow_traces(self, last: bool) -> list[Record]:
        count = self._results.trace_count
        filled = self._ring[: min(count, lib.PM_TRACE)]
        newest = float(self._ring["position"][(count - 1) % lib.PM_TRACE])
        margin = _TRACE_MARGIN_S * self._sample_rate
        for draft in self._open.values():
            head_end = draft.start_position + _TRACE_HEAD_S * self._sample_rate
            # In whole seconds, so that a storm of events does not search the ring at each edge.
            if draft.traced_to < head_end and newest - draft.traced_to > self._sample_rate:
                _extend_trace(draft, filled, -math.inf, min(newest, head_end))
            if newest - draft.start_position > 2 * _PHASORS_WITHIN_S * self._sample_rate:
                self._keep_phasor_trace(draft)
        captures: list[Record] = []
        while self._ended and (last or self._ended[0].end_position + margin <= newest):
            draft = self._ended.pop(0)
            tail_start = draft.end_position - _TRACE_TAIL_S * self._sample_rate
            head_end = draft.start_position + _TRACE_HEAD_S * self._sample_rate
            since = tail_start if draft.traced_to >= head_end else -math.inf
            _extend_trace(draft, filled, since, draft.end_position + margin)
            captures += [*self._phasors(draft), self._capture(draft)]
        return captures

    def _keep_phasor_trace(self, draft: _PendingCapture) -> Rows:
        if draft.phasor_trace is None:
            ring = self._phasor_ring[: min(self._results.phasor_trace_count, lib.PM_PHASOR_TRACE)]
            distance = np.abs(ring["position"] - draft.start_position)
            near = np.flatnonzero(distance < _PHASORS_WITHIN_S * self._sample_rate)
            draft.phasor_trace = ring[near[np.argsort(ring["position"][near])]]
        return draft.phasor_trace

    def _phasors(self, draft: _PendingCapture) -> list[Record]:
        """Nothing for an event whose beginning was not seen."""
        phasor_trace = self._keep_phasor_trace(draft)
        cycles = (phasor_trace["position"] - draft.start_position) / self._cycle
        lasts = (draft.end_position - draft.start_position) / self._cycle
        earlier = np.flatnonzero(cycles < -2.5)
        within = np.flatnonzero((cycles > -1.5) & (cycles < max(lasts, 1)))
        if not (len(earlier) and len(within)):
            return []
        phasors = six_phasors(phasor_trace["phasors"])
        voltages = phasors[:, :3]
        levels = np.abs(voltages - np.roll(voltages, -1, 1) if self._forms_pairs else voltages)
        departure = levels - np.median(levels[earlier], axis=0)
        if draft.kind == "rvc":
            departure = np.abs(departure)
        elif draft.kind != "swell":
            departure = -departure
        during, phase = np.unravel_index(departure[within].argmax(), (len(within), 3))
        during = within[during]
        # The latest instant that shows nearly the whole change leaves the least room for others.
        changes = departure[during, phase] - departure[earlier, phase]
        before = earlier[changes >= min(0.95 * np.median(changes), changes.max())][-1]
        found = phasors[before].copy(), phasors[during].copy()
        return [EventPhasors(draft.kind, draft.start_us, self._channels, *found)]

    def _capture(self, draft: _PendingCapture) -> Capture:
        trace = np.concatenate(draft.trace)
        trace = trace[np.argsort(trace["position"], kind="stable")]
        (start_wave_us, start_wave), (end_wave_us, end_wave) = draft.waves
        peak = np.abs(np.concatenate([start_wave, end_wave])).max(axis=0, initial=1e-9)
        count_size = (peak / np.iinfo(np.int16).max).astype(np.float32)
        time_s = (trace["position"] - draft.start_position) / self._sample_rate
        return Capture(
            kind=draft.kind,
            start_us=draft.start_us,
            trace_time_s=time_s.astype(np.float32),
            trace_phase=trace["phase"].astype(np.uint8),
            trace_v=trace["rms_v"].copy(),
            channels=self._channels,
            sample_rate=self._sample_rate,
            count_size=count_size,
            start_wave=np.rint(start_wave / count_size).astype(np.int16),
            start_wave_us=start_wave_us,
            end_wave=np.rint(end_wave / count_size).astype(np.int16),
            end_wave_us=end_wave_us,
        )


def _extend_trace(draft: _PendingCapture, ring: Rows, since: float, until: float) -> None:
    positions = ring["position"]
    draft.trace.append(ring[(positions > max(draft.traced_to, since)) & (positions <= until)])
    draft.traced_to = until
