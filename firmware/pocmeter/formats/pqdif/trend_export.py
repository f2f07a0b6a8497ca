"""A campaign's values of one interval as channel definitions and observations."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from pocmeter.formats.pqdif import layout
from pocmeter.formats.pqdif.elements import FLOAT64, INT16, Element, scalar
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
from pocmeter.formats.pqdif.observations import ChannelDefinition, SeriesDefinition
from pocmeter.formats.pqdif.writing import (
    PqdifWriter,
    channel_instance,
    shared_series,
    stored_series,
)
from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import Column
from pocmeter.formats.tables.frame import ValueFrame
from pocmeter.text.dates import DAY_US

TIME = SeriesDefinition(ValueType.TIME, UnitId.SECONDS, Characteristic.INSTANTANEOUS)
#: How long an observation is. Each costs time for every channel and order, and is held in memory.
_SPAN_US = {
    RowInterval.THREE_SECONDS: DAY_US // 48,
    RowInterval.TEN_SECONDS: DAY_US,
    RowInterval.TEN_MINUTES: 4 * DAY_US,
    RowInterval.TWO_HOURS: 28 * DAY_US,
}


class TrendExport:
    """Writes one interval's values. It has definitions of its own, so that no reader mixes two."""

    def __init__(
        self, step: RowInterval, columns: Sequence[Column], definitions: list[ChannelDefinition]
    ) -> None:
        """Adds its definitions to `definitions`."""
        self.step, self._places = step, [column.place for column in columns]

        def define(name: str, measured: int, phase: int, *series: SeriesDefinition) -> int:
            title, kind = f"{name} {step.value}", QuantityType.VALUELOG
            definitions.append(ChannelDefinition(title, measured, phase, kind, (TIME, *series)))
            return len(definitions) - 1

        reasons = SeriesDefinition(ValueType.VAL, UnitId.NONE, layout.ROWS)
        lengths = SeriesDefinition(ValueType.DURATION, UnitId.SECONDS, layout.ROWS)
        self._rows = define("Row details", MeasuredId.NONE, PhaseId.NONE, reasons, lengths)
        status = SeriesDefinition(ValueType.VAL, UnitId.NONE, Characteristic.STATUS)
        self._flagging = define("Flagging", MeasuredId.STATUS, PhaseId.NONE, status)
        by_name: dict[str, list[tuple[int, layout.Placement]]] = {}
        for at, placement in enumerate(map(layout.placement_of, columns)):
            by_name.setdefault(placement.name, []).append((at, placement))
        #: For each instance its definition, its own elements, and each series' column if any.
        self._instances: list[tuple[int, list[Element], list[int | None]]] = []
        for name, members in by_name.items():
            series = list(dict.fromkeys(placement.series for _, placement in members))
            number = define(name, members[0][1].measured, members[0][1].phase, *series)
            instances: dict[tuple[int | None, int | None], list[int | None]] = {}
            for at, one in members:
                found = instances.setdefault((one.order, one.frequency_hz), [None] * len(series))
                found[series.index(one.series)] = at
            for (order, hertz), found in instances.items():
                about = [] if order is None else [scalar(Tag.CHANNEL_GROUP_ID, order, INT16)]
                about += [scalar(Tag.CHANNEL_FREQUENCY, hertz, FLOAT64)] if hertz else []
                self._instances.append((number, about, found))

    def write(self, writer: PqdifWriter, frames: Iterable[ValueFrame]) -> Iterator[int]:
        """Yields the number of rows in each observation that it has written."""
        for _, pieces in groupby(self._pieces(frames), itemgetter(0)):
            rows = ValueFrame.concatenated([piece for _, piece in pieces])
            start_us = int(rows.start_us[0])
            length = scalar(OwnTag.ROW_S, self.step.us / 1e6, FLOAT64)
            channels = list(self._channels(rows, start_us))
            writer.observation(f"{self.step.label} values", start_us, channels, length)
            yield len(rows.flags)

    def _pieces(self, frames: Iterable[ValueFrame]) -> Iterator[tuple[int, ValueFrame]]:
        """The exported columns alone, cut where an observation ends."""
        origin_us = None
        for frame in frames:
            narrow = ValueFrame(
                frame.start_us, frame.end_us, frame.flags, frame.cells[:, self._places]
            )
            origin_us = origin_us or int(frame.start_us[0])
            spans = (frame.start_us - origin_us) // _SPAN_US[self.step]
            for first, stop in pairwise([0, *np.flatnonzero(np.diff(spans)) + 1, len(spans)]):
                yield int(spans[first]), narrow.part(slice(first, stop))

    def _channels(self, rows: ValueFrame, start_us: int) -> Iterator[Element]:
        seconds, same_times = (rows.start_us - start_us) / 1e6, shared_series(0)
        details = seconds, rows.flags, (rows.end_us - rows.start_us) / 1e6
        yield channel_instance(self._rows, list(map(stored_series, details)))
        flagged = (rows.flags != 0).astype(np.uint32)
        yield channel_instance(self._flagging, [same_times, stored_series(flagged)])
        columns = np.ascontiguousarray(rows.cells.T)
        given = np.isfinite(columns)
        counts = given.sum(axis=1).tolist()
        for number, about, found in self._instances:
            filled = [at for at in found if at is not None and counts[at]]
            if not filled:
                continue
            # Readers may not know NaN, so rows without a value are left out where possible.
            whole = any(counts[at] == len(seconds) for at in filled)
            kept = slice(None) if whole else given[filled].any(axis=0)
            series = [same_times if whole else stored_series(seconds[kept])]
            series += [
                stored_series(columns[at, kept] if at in filled else columns[0, :0]) for at in found
            ]
            yield channel_instance(number, series, *about)
