"""Finds voltage events in lists, in stated sizes and in RMS traces, and joins their phases."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pocmeter.formats.pqdif import limits
from pocmeter.formats.pqdif.ids import (
    Characteristic,
    MeasuredId,
    OwnTag,
    PhaseId,
    QuantityType,
    Tag,
    UnitId,
    ValueType,
)
from pocmeter.formats.pqdif.limits import LimitCounter, PqdifFault
from pocmeter.formats.pqdif.meanings import MEANS
from pocmeter.formats.pqdif.observations import ChannelInstance, Floats, Observation
from pocmeter.formats.pqdif.trends import is_event_trace
from pocmeter.records.supply import Event
from pocmeter.records.values import LINE_VOLTAGES, SLOT
from pocmeter.site import Site

_KINDS = ("dip", "swell", "interruption", "rvc")
_LONGEST_S = limits.SPAN_DAYS * 86_400
_HIGHEST_V = 2e6
#: A list entry that is shorter than half a cycle is a transient.
_SHORTEST_S = 0.008
#: A level above this is no swell, but a wrong unit or ratio.
_HIGHEST_PCT = 300
_PERCENT_PER_UNIT: dict[int, float] = {UnitId.PERCENT: 1, UnitId.PER_UNIT: 100}


class _Excursion(NamedTuple):
    """The time that one voltage spends beyond a threshold."""

    start_us: int
    end_us: int
    kind: str
    level_pct: float
    #: The voltage's bit. 0 where the file gives one figure for all phases.
    phases: int
    between_lines: bool
    complete: bool = True


class EventReader:
    def __init__(self, site: Site) -> None:
        self._site, self._limits = site, site.measuring
        self._own: list[Event] = []
        self._excursions: list[_Excursion] = []
        self._count = LimitCounter(limits.EVENTS, "events")
        #: How many triggered observations show no dip, swell or interruption.
        self.without_event = 0

    def add(self, observation: Observation) -> None:
        if observation.source.is_own:
            if observation.content.text(OwnTag.EVENT_KIND) is not None:
                self._count.spend(1)
                self._own.append(_own_event(observation))
            return
        voltages = [
            channel
            for channel in observation.channels
            if channel.definition.measured == MeasuredId.VOLTAGE
            and channel.definition.phase != PhaseId.NG
        ]
        before = len(self._excursions)
        for read in (self._from_list, self._from_size, self._from_trace):
            for channel in voltages:
                for excursion in read(observation, channel):
                    self._count.spend(1)
                    self._excursions.append(excursion)
        self.without_event += observation.triggered and len(self._excursions) == before

    def events(self, to_utc: Callable[[int], int]) -> list[Event]:
        found = []
        for kind in ("dip", "swell"):
            for group in _overlapping([one for one in self._excursions if one.kind == kind]):
                found.append(self._event(kind, self._of_one_system(group), to_utc))
        dead = [one for one in self._excursions if one.kind == "interruption"]
        for group in _overlapping(dead):
            found += self._interruption(self._of_one_system(group), to_utc)
        return sorted([*self._own, *found], key=lambda event: event.start_us)

    def _of_one_system(self, group: list[_Excursion]) -> list[_Excursion]:
        """Where both systems saw the event, line voltages count in MV and phase voltages in LV."""
        lines = self._site.grid.level == "MV"
        return [one for one in group if one.between_lines == lines] or group

    def _event(self, kind: str, group: list[_Excursion], to_utc: Callable[[int], int]) -> Event:
        start_us, end_us = min(one.start_us for one in group), max(one.end_us for one in group)
        level_pct = (max if kind == "swell" else min)(one.level_pct for one in group)
        declared_v = self._site.grid.wired_v(group[0].between_lines)
        return Event(
            kind,
            to_utc(start_us),
            (end_us - start_us) / 1e6,
            level_pct / 100 * declared_v,
            declared_v,
            sum({one.phases for one in group}),
            all(one.complete for one in group),
        )

    def _interruption(self, group: list[_Excursion], to_utc: Callable[[int], int]) -> list[Event]:
        """An interruption lasts while all voltages are gone."""
        phases = {one.phases for one in group}
        wired = sum(name[0] == "U" for name in self._site.grid.channels)
        if len(phases - {0}) < wired:
            return []
        by_phase = [[one for one in group if one.phases == bit] for bit in phases - {0}]
        start_us = max(min(one.start_us for one in own) for own in by_phase)
        end_us = min(max(one.end_us for one in own) for own in by_phase)
        common = [one._replace(start_us=start_us, end_us=end_us) for one in group]
        return [self._event("interruption", common, to_utc)] if end_us > start_us else []

    def _phase_of(self, channel: ChannelInstance) -> tuple[int, bool]:
        """`_Excursion.phases` and `_Excursion.between_lines` of this channel."""
        name = channel.definition.channel
        if name is None:
            return 0, self._site.grid.level == "MV"
        return 1 << SLOT[name], name in LINE_VOLTAGES

    def _percent(
        self, observation: Observation, channel: ChannelInstance, position: int | None
    ) -> Floats:
        """A series in percent of the site's nominal voltage, since the file's can be nonsense."""
        if position is None:
            return np.empty(0)
        ratio = 1 if observation.source.has_ratios else self._site.sensors.voltage_ratio
        per_volt = 100 * ratio / self._site.grid.wired_v(self._phase_of(channel)[1])
        factors: dict[int, float] = {UnitId.VOLTS: per_volt, **_PERCENT_PER_UNIT}
        factor = factors.get(channel.definition.series[position].unit, math.nan)
        with np.errstate(all="ignore"):
            return observation.values(channel, position) * factor

    def _classified(
        self, channel: ChannelInstance, start_us: int, duration_s: float, level_pct: float
    ) -> Iterator[_Excursion]:
        if not (_SHORTEST_S <= duration_s <= _LONGEST_S and 0 <= level_pct <= _HIGHEST_PCT):
            return
        beyond = {
            "dip": level_pct < self._limits.dip_pct,
            "swell": level_pct > self._limits.swell_pct,
            "interruption": level_pct < self._limits.interruption_pct,
        }
        end_us = start_us + round(duration_s * 1e6)
        for kind in filter(beyond.get, beyond):
            yield _Excursion(start_us, end_us, kind, level_pct, *self._phase_of(channel))

    def _from_list(
        self, observation: Observation, channel: ChannelInstance
    ) -> Iterator[_Excursion]:
        definition = channel.definition
        lasting = definition.find(ValueType.DURATION)
        if definition.quantity_type != QuantityType.MAGDURTIME or lasting is None:
            return
        durations_s = observation.values(channel, lasting)
        if definition.series[lasting].unit == UnitId.CYCLES:
            durations_s = durations_s / self._site.grid.frequency_hz
        levels_pct = self._percent(observation, channel, definition.find(*MEANS))
        columns = observation.times_us(channel), durations_s, levels_pct
        self._count.spend(len(levels_pct))
        for start_us, duration_s, level_pct in zip(
            *(one.tolist() for one in columns), strict=False
        ):
            yield from self._classified(channel, start_us, duration_s, level_pct)

    def _from_size(
        self, observation: Observation, channel: ChannelInstance
    ) -> Iterator[_Excursion]:
        """The writer's own figures, for a channel that has neither a list nor an RMS trace."""
        level_pct = channel.content.number(Tag.CHARACT_MAGNITUDE)
        duration_s = channel.content.number(Tag.CHARACT_DURATION)
        has_series = channel.definition.quantity_type in (
            QuantityType.MAGDURTIME,
            QuantityType.PHASOR,
        )
        if (
            level_pct is None
            or duration_s is None
            or (has_series and len(observation.times_us(channel)))
        ):
            return
        start_us = observation.content.time_us(Tag.TIME_TRIGGERED) or observation.start_us
        if abs(start_us - observation.start_us) < 86_400e6:
            yield from self._classified(channel, int(start_us), duration_s, level_pct)

    def _from_trace(
        self, observation: Observation, channel: ChannelInstance
    ) -> Iterator[_Excursion]:
        definition, band = channel.definition, self._limits
        if definition.quantity_type != QuantityType.PHASOR or not definition.channel:
            return
        times_us = observation.times_us(channel)
        if not is_event_trace(observation, times_us) or (np.diff(times_us) < 0).any():
            return
        for kind, extreme, threshold, sign in (
            ("dip", ValueType.MIN, band.dip_pct, 1),
            ("interruption", ValueType.MIN, band.interruption_pct, 1),
            ("swell", ValueType.MAX, band.swell_pct, -1),
        ):
            position = definition.find(extreme, *MEANS)
            if position is None or definition.series[position].characteristic != Characteristic.RMS:
                continue
            pct = self._percent(observation, channel, position)[: len(times_us)]
            # An input that never shows a normal voltage is spare, or has another ratio.
            normal = (pct >= band.dip_pct) & (pct <= band.swell_pct)
            if not (normal.any() and ((pct >= 0) & (pct <= _HIGHEST_PCT)).all()):
                continue
            for first, stop in _below(sign * pct, sign * threshold, band.hysteresis_pct):
                yield _Excursion(
                    int(times_us[first]),
                    int(times_us[min(stop, len(pct) - 1)]),
                    kind,
                    sign * float((sign * pct[first:stop]).min()),
                    *self._phase_of(channel),
                    complete=first > 0 and stop < len(pct),
                )


def _below(values: Floats, threshold: float, hysteresis: float) -> Iterator[tuple[int, int]]:
    """Each stretch from a fall below the threshold to the recovery beyond the hysteresis."""
    deciding = np.flatnonzero((values < threshold) | (values >= threshold + hysteresis))
    changes = np.diff(values[deciding] < threshold, prepend=False, append=False)
    edges = np.append(deciding, len(values))[changes].tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _overlapping(excursions: list[_Excursion]) -> Iterator[list[_Excursion]]:
    group: list[_Excursion] = []
    end_us = 0
    for one in sorted(excursions):
        if group and one.start_us > end_us:
            yield group
            group = []
        end_us = max(end_us, one.end_us) if group else one.end_us
        group.append(one)
    if group:
        yield group


def _own_event(observation: Observation) -> Event:
    content = observation.content
    kind, declared_v = content.text(OwnTag.EVENT_KIND), content.number(OwnTag.DECLARED_V) or 0
    figures = [observation.values(one, at) for one in observation.channels[:1] for at in (1, 2)]
    level_v, duration_s = np.concatenate([*figures, [np.nan, np.nan]])[:2].tolist()
    if not (
        kind in _KINDS
        and 1 <= declared_v <= _HIGHEST_V
        and 0 <= level_v <= _HIGHEST_V
        and 0 <= duration_s <= _LONGEST_S
    ):
        raise PqdifFault("an event's figures are impossible")
    return Event(
        kind,
        observation.start_us,
        duration_s,
        level_v,
        declared_v,
        (content.whole(OwnTag.EVENT_PHASES) or 0) & 0b111,
        bool(content.number(OwnTag.EVENT_COMPLETE)),
        content.number(OwnTag.CHANGE_MAX_V),
        content.number(OwnTag.CHANGE_STEADY_V),
    )
