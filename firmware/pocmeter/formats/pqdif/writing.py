"""Writes a data source, its settings and its observations."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, BinaryIO

from numpy.typing import NDArray

from pocmeter.formats.pqdif.chain import ChainWriter
from pocmeter.formats.pqdif.elements import (
    BOOLEAN,
    FLOAT32,
    FLOAT64,
    INT16,
    UINT32,
    Element,
    collection_of,
    identifier,
    scalar,
    text,
    time_stamp,
    vector,
)
from pocmeter.formats.pqdif.ids import Tag, TriggerId, ValueType
from pocmeter.formats.pqdif.observations import ChannelDefinition, SeriesDefinition
from pocmeter.records.base import to_us

ANGLE_CONVENTION = "sine, from the rising zero crossing of the first voltage's fundamental"
_PHYSICAL = {("f", 4): FLOAT32, ("f", 8): FLOAT64, ("i", 2): INT16, ("u", 4): UINT32}


def stored_series(values: NDArray[Any], *more: Element) -> Element:
    stored = vector(Tag.SERIES_VALUES, values, _PHYSICAL[values.dtype.kind, values.itemsize])
    return collection_of(Tag.ONE_SERIES_INSTANCE, [stored, *more])


def shared_series(channel: int, position: int = 0) -> Element:
    indices = (
        scalar(Tag.SERIES_SHARE_CHANNEL_IDX, channel),
        scalar(Tag.SERIES_SHARE_SERIES_IDX, position),
    )
    return collection_of(Tag.ONE_SERIES_INSTANCE, indices)


def channel_instance(number: int, series: Sequence[Element], *more: Element) -> Element:
    return collection_of(
        Tag.ONE_CHANNEL_INST,
        [scalar(Tag.CHANNEL_DEFN_IDX, number), *more, collection_of(Tag.SERIES_INSTANCES, series)],
    )


class PqdifWriter:
    def __init__(self, file: BinaryIO, name: str, about: Sequence[Element] = ()) -> None:
        self._now_us = to_us(datetime.now(UTC))
        container = [
            vector(Tag.VERSION_INFO, [1, 5, 1, 5], UINT32),
            text(Tag.FILE_NAME, name),
            time_stamp(Tag.CREATION, self._now_us),
        ]
        self._chain = ChainWriter(file, [*container, *about])

    def data_source(
        self, since_us: int, definitions: Sequence[ChannelDefinition], about: Sequence[Element]
    ) -> None:
        listed = collection_of(Tag.CHANNEL_DEFNS, list(map(_channel_definition, definitions)))
        self._chain.write(
            Tag.REC_DATA_SOURCE, [time_stamp(Tag.EFFECTIVE, since_us), *about, listed]
        )

    def settings(
        self,
        since_us: int,
        nominal_hz: float,
        channels: Sequence[Sequence[Element]],
        ratios: bool = False,
    ) -> None:
        """`ratios` asks readers to apply the transformer ratios among the channels' settings."""
        listed = [
            collection_of(Tag.ONE_CHANNEL_SETTING, [scalar(Tag.CHANNEL_DEFN_IDX, number), *own])
            for number, own in enumerate(channels)
        ]
        elements = [
            time_stamp(Tag.EFFECTIVE, since_us),
            time_stamp(Tag.TIME_INSTALLED, since_us),
            scalar(Tag.USE_CALIBRATION, False, BOOLEAN),
            scalar(Tag.USE_TRANSDUCER, ratios, BOOLEAN),
            scalar(Tag.NOMINAL_FREQUENCY, nominal_hz, FLOAT64),
            collection_of(Tag.CHANNEL_SETTINGS_ARRAY, listed),
        ]
        self._chain.write(Tag.REC_MONITOR_SETTINGS, elements)

    def observation(
        self,
        name: str,
        start_us: int,
        channels: Sequence[Element],
        *more: Element,
        triggered_us: int | None = None,
    ) -> None:
        method = TriggerId.PERIODIC if triggered_us is None else TriggerId.CHANNEL
        elements = [
            text(Tag.OBSERVATION_NAME, name),
            time_stamp(Tag.TIME_CREATE, self._now_us),
            time_stamp(Tag.TIME_START, start_us),
            scalar(Tag.TRIGGER_METHOD_ID, method),
            *more,
            collection_of(Tag.CHANNEL_INSTANCES, channels),
        ]
        if triggered_us is not None:
            elements.append(time_stamp(Tag.TIME_TRIGGERED, triggered_us))
            elements.append(vector(Tag.CHANNEL_TRIGGER_IDX, [0], UINT32))
        self._chain.write(Tag.REC_OBSERVATION, elements)


def _channel_definition(definition: ChannelDefinition) -> Element:
    elements = [
        text(Tag.CHANNEL_NAME, definition.name),
        scalar(Tag.PHASE_ID, definition.phase),
        scalar(Tag.QUANTITY_MEASURED_ID, definition.measured),
        identifier(Tag.QUANTITY_TYPE_ID, definition.quantity_type),
        collection_of(Tag.SERIES_DEFNS, list(map(_series_definition, definition.series))),
    ]
    return collection_of(Tag.ONE_CHANNEL_DEFN, elements)


def _series_definition(series: SeriesDefinition) -> Element:
    elements = [
        identifier(Tag.VALUE_TYPE_ID, series.value_type),
        scalar(Tag.QUANTITY_UNITS_ID, series.unit),
        identifier(Tag.QUANTITY_CHARACTERISTIC_ID, series.characteristic),
        scalar(Tag.STORAGE_METHOD_ID, series.storage),
    ]
    if series.value_type == ValueType.PHASEANGLE_AVG:
        elements.append(text(Tag.VALUE_TYPE_NAME, ANGLE_CONVENTION))
    return collection_of(Tag.ONE_SERIES_DEFN, elements)
