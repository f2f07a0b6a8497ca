"""A file's observations, each joined to its definitions and settings, with numbers decoded."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.pqdif import ids, limits
from pocmeter.formats.pqdif.chain import read_records
from pocmeter.formats.pqdif.elements import STAMP, Elements, stamps_us
from pocmeter.formats.pqdif.ids import OwnTag, Tag, TriggerId, UnitId, ValueType
from pocmeter.formats.pqdif.limits import LimitCounter, PqdifFault
from pocmeter.i18n import Text
from pocmeter.log.frames import EARLIEST_US, LATEST_US
from pocmeter.text.limits import check_file
from pocmeter_drivers.errors import InputError

Floats = NDArray[np.float64]

_TRANSFORMED_UNITS = (UnitId.VOLTS, UnitId.AMPERES, UnitId.VA, UnitId.WATTS, UnitId.VARS)
_TRIGGERED = (TriggerId.CHANNEL, TriggerId.EXTERNAL)
#: A series may refer to one that refers on. A longer chain is taken for a circle.
_MOST_SHARES = 8


class SeriesDefinition(NamedTuple):
    value_type: bytes
    unit: int
    characteristic: bytes
    storage: int = ids.STORED_VALUES
    #: The series holds a percentile, not a measured value.
    statistic: bool = False


class ChannelDefinition(NamedTuple):
    name: str
    measured: int
    phase: int
    quantity_type: bytes
    series: tuple[SeriesDefinition, ...]

    @property
    def channel(self) -> str | None:
        """U1, I2 and so on."""
        return ids.CHANNEL_NAMES.get((self.measured, self.phase))

    def find(self, *value_types: bytes) -> int | None:
        """The position of the series that has the earliest of these types."""
        present = [None if one.statistic else one.value_type for one in self.series]
        return next((present.index(wanted) for wanted in value_types if wanted in present), None)


@dataclass
class DataSource:
    """A data source, with the latest monitor settings."""

    content: Elements
    definitions: list[ChannelDefinition]
    nominal_hz: float | None = None
    #: By definition, the factor and the offset that the reader has yet to apply.
    gains: dict[int, tuple[float, float]] = field(default_factory=dict)
    #: The settings give transformer ratios, so the decoded values are primary ones.
    has_ratios: bool = False

    @property
    def name(self) -> str:
        return self.content.text(Tag.NAME_DS) or ""

    @property
    def is_own(self) -> bool:
        return self.content.text(OwnTag.MARKS) is not None

    def apply_settings(self, settings: Elements) -> None:
        hertz = settings.number(Tag.NOMINAL_FREQUENCY)
        self.nominal_hz = float(hertz) if hertz in (50, 60) else None
        self.gains, self.has_ratios = {}, False
        for one in settings.children(Tag.CHANNEL_SETTINGS_ARRAY, Tag.ONE_CHANNEL_SETTING):
            factor, offset = 1.0, 0.0
            if settings.number(Tag.USE_CALIBRATION):
                factor, offset = one.number(Tag.CAL_RATIO) or 1, one.number(Tag.CAL_OFFSET) or 0
            system = one.number(Tag.XD_SYSTEM_SIDE_RATIO)
            monitor = one.number(Tag.XD_MONITOR_SIDE_RATIO)
            if settings.number(Tag.USE_TRANSDUCER) and system and monitor and system != monitor:
                factor, offset = factor * system / monitor, offset * system / monitor
                self.has_ratios = True
            if (index := one.whole(Tag.CHANNEL_DEFN_IDX)) is not None:
                self.gains[index] = factor, offset


class ChannelInstance(NamedTuple):
    #: The definition's position in the data source.
    number: int
    definition: ChannelDefinition
    content: Elements
    series: list[Elements]


class Observation:
    """One observation record. It decodes its channels' series and times on demand."""

    def __init__(self, content: Elements, source: DataSource, file_values: LimitCounter) -> None:
        self.content, self.source = content, source
        self.name = content.text(Tag.OBSERVATION_NAME) or ""
        self.start_us = int(_checked_times(np.array([content.time_us(Tag.TIME_START)], float))[0])
        self.triggered = content.whole(Tag.TRIGGER_METHOD_ID) in _TRIGGERED
        self.channels = [
            self._instance(one)
            for one in content.children(Tag.CHANNEL_INSTANCES, Tag.ONE_CHANNEL_INST)
        ]
        own_values = LimitCounter(limits.OBSERVATION_VALUES, "values in one observation")
        self._counters = own_values, file_values
        self._times: dict[tuple[int, ...], NDArray[np.int64]] = {}

    def _instance(self, content: Elements) -> ChannelInstance:
        number = content.whole(Tag.CHANNEL_DEFN_IDX)
        if number is None or not 0 <= number < len(self.source.definitions):
            raise PqdifFault("a channel names a definition that does not exist")
        definition = self.source.definitions[number]
        series = content.children(Tag.SERIES_INSTANCES, Tag.ONE_SERIES_INSTANCE)
        return ChannelInstance(number, definition, content, series[: len(definition.series)])

    def spend(self, values: int) -> None:
        """Counts numbers against the limits on memory. Call it before allocating them."""
        for counter in self._counters:
            counter.spend(values)

    def values(self, channel: ChannelInstance, position: int | None) -> Floats:
        """A series in its own unit, with the settings' ratios. Empty where it is absent."""
        if position is None or position >= len(channel.series):
            return np.empty(0)
        with np.errstate(all="ignore"):
            values = self._decoded(channel, position)
            gain = self.source.gains.get(channel.number)
            if gain and channel.definition.series[position].unit in _TRANSFORMED_UNITS:
                return values * gain[0] + gain[1]
        return values

    def seconds(self, channel: ChannelInstance) -> Floats:
        """The channel's times, counted from the observation's start."""
        position = channel.definition.find(ValueType.TIME)
        times = self.values(channel, position)
        if position is not None and channel.definition.series[position].unit == UnitId.CYCLES:
            if not self.source.nominal_hz:
                raise PqdifFault("it counts time in cycles, and states no nominal frequency")
            times = times / self.source.nominal_hz
        if not (np.abs(times) < (LATEST_US - EARLIEST_US) / 1e6).all():
            raise PqdifFault("a time is impossible")
        return times

    def times_us(self, channel: ChannelInstance) -> NDArray[np.int64]:
        """The times as the file's clock shows them. Channels that share them get one array."""
        position = channel.definition.find(ValueType.TIME)
        if position is None or position >= len(channel.series):
            return np.empty(0, np.int64)
        scaled = channel.series[position].number(Tag.SERIES_SCALE) is not None
        owner = channel.series[position] if scaled else self._owner(channel, position)[0]
        key = id(owner), channel.definition.series[position].unit
        if key not in self._times:
            self._times[key] = _checked_times(self.start_us + np.round(self.seconds(channel) * 1e6))
        return self._times[key]

    def _owner(self, channel: ChannelInstance, position: int) -> tuple[Elements, SeriesDefinition]:
        """The series that holds the values, which is another one where they are shared."""
        for _ in range(_MOST_SHARES):
            series = channel.series[position]
            other = series.whole(Tag.SERIES_SHARE_CHANNEL_IDX)
            its_position = series.whole(Tag.SERIES_SHARE_SERIES_IDX)
            stored = series.vector(Tag.SERIES_VALUES)
            if other is None or its_position is None or (stored is not None and len(stored)):
                return series, channel.definition.series[position]
            if not (
                0 <= other < len(self.channels)
                and 0 <= its_position < len(self.channels[other].series)
            ):
                raise PqdifFault("a series shares the values of one that does not exist")
            channel, position = self.channels[other], its_position
        raise PqdifFault("series share their values in a circle")

    def _decoded(self, channel: ChannelInstance, position: int) -> Floats:
        owner, definition = self._owner(channel, position)
        stored = owner.vector(Tag.SERIES_VALUES)
        if stored is None or not len(stored):
            return np.empty(0)
        self._spend_on_series(len(stored))
        if stored.dtype == STAMP:
            return (stamps_us(stored) - self.start_us) / 1e6
        values = stored.astype(np.float64)
        if definition.storage & ids.STORED_INCREMENT:
            values = self._expanded(values)
        elif not definition.storage & ids.STORED_SCALED:
            return values

        def stated(tag: bytes, default: float) -> float:
            numbers = channel.series[position].number(tag), owner.number(tag)
            return next((number for number in numbers if number is not None), default)

        if definition.storage & ids.STORED_SCALED:
            values *= stated(Tag.SERIES_SCALE, 1)
        return values + stated(Tag.SERIES_OFFSET, 0)

    def _expanded(self, stored: Floats) -> Floats:
        """Decodes [segments, count, step, count, step, …]."""
        if not 0 <= stored[0] <= (len(stored) - 1) // 2:
            raise PqdifFault("a series has fewer increments than it says")
        counts, steps = stored[1 : 1 + 2 * int(stored[0])].reshape(-1, 2).T
        if not (np.isfinite(counts) & (counts >= 0)).all():
            raise PqdifFault("a series has an impossible count")
        self._spend_on_series(int(min(counts.sum(), 2**62)))
        each = np.repeat(steps, counts.astype(np.int64))
        if len(steps) == 1:  # A product does not gather rounding errors as a sum does.
            return np.asarray(np.arange(len(each)) * each)
        return np.cumsum(each) - each

    def _spend_on_series(self, count: int) -> None:
        if count > limits.SERIES_VALUES:
            raise PqdifFault(f"a series exceeds the limit of {limits.SERIES_VALUES:,} values")
        self.spend(count)


def _checked_times(times_us: Floats) -> NDArray[np.int64]:
    if not ((times_us > EARLIEST_US) & (times_us < LATEST_US)).all():
        raise PqdifFault("a time is missing or impossible")
    return times_us.astype(np.int64)


def _definition(content: Elements, number: int) -> ChannelDefinition:
    series = (
        SeriesDefinition(
            one.guid(Tag.VALUE_TYPE_ID),
            one.whole(Tag.QUANTITY_UNITS_ID) or 0,
            one.guid(Tag.QUANTITY_CHARACTERISTIC_ID),
            one.whole(Tag.STORAGE_METHOD_ID) or ids.STORED_VALUES,
            bool(one.number(Tag.PROB_PERCENTILE)),
        )
        for one in content.children(Tag.SERIES_DEFNS, Tag.ONE_SERIES_DEFN)
    )
    definition = ChannelDefinition(
        content.text(Tag.CHANNEL_NAME) or f"channel {number + 1}",
        content.whole(Tag.QUANTITY_MEASURED_ID) or 0,
        content.whole(Tag.PHASE_ID) or 0,
        content.guid(Tag.QUANTITY_TYPE_ID),
        tuple(series),
    )
    if len(definition.series) > limits.CHANNEL_SERIES:
        raise PqdifFault(f"a channel exceeds the limit of {limits.CHANNEL_SERIES} series")
    return definition


def read_observations(path: Path, warn: Callable[[Text], None]) -> Iterator[Observation]:
    """Yields them one at a time. `refusing_faults` turns its errors into an `InputError`."""
    check_file(path, limits.FILE_BYTES)
    most = limits.OBSERVATION_VALUES + limits.VALUES_PER_BYTE * path.stat().st_size
    values = LimitCounter(most, "values for a file of its size")
    source: DataSource | None = None
    for tag, content in read_records(path, warn):
        if tag == Tag.REC_DATA_SOURCE:
            listed = content.children(Tag.CHANNEL_DEFNS, Tag.ONE_CHANNEL_DEFN)
            earlier = source or DataSource(content, [])
            definitions = [_definition(one, number) for number, one in enumerate(listed)]
            source = replace(earlier, content=content, definitions=definitions)
        elif tag == Tag.REC_MONITOR_SETTINGS:
            source = replace(source) if source else DataSource(Elements({}), [])
            source.apply_settings(content)
        elif tag == Tag.REC_OBSERVATION:
            if source is None:
                raise PqdifFault("an observation comes before any data source")
            yield Observation(content, source, values)


@contextlib.contextmanager
def refusing_faults(name: str) -> Iterator[None]:
    try:
        yield
    except PqdifFault as fault:
        raise InputError(
            f"{name} cannot be read as PQDIF: {fault}. Copy or export it again, "
            "if need be in shorter parts."
        ) from None
