"""Values laid flat: one row of floats per value, so that a table's column is one place in it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.records.supply import Frequency
from pocmeter.records.values import DETAIL, VALUE, Interval, Values
from pocmeter.site import Site
from pocmeter.text.batching import batched

Cells = NDArray[np.float32]

#: Harmonics that a file gives in percent wait in this field until their fundamental is known.
PERCENT = "magnitude_pct"
_FREQUENCY_ROWS = 500

_VALUE_FIELDS = [name for name in VALUE.names or () if name not in ("start_us", "end_us", "flags")]
DETAIL_FIELDS = list(DETAIL.names or ())
_SHAPES = (
    {name: VALUE[name].shape for name in _VALUE_FIELDS}
    | {name: DETAIL[name].shape for name in DETAIL_FIELDS}
    | {PERCENT: VALUE["magnitude"].shape}
)
_BOUNDS = np.cumsum([0, *map(math.prod, _SHAPES.values())]).tolist()
_OFFSETS = dict(zip(_SHAPES, _BOUNDS, strict=False))
WIDTH: int = _BOUNDS[-1]


def place(field: str, *index: int) -> int:
    """Where `rows[field][:, *index]` lies in a frame."""
    return int(_OFFSETS[field] + (np.ravel_multi_index(index, _SHAPES[field]) if index else 0))


@dataclass(frozen=True, eq=False)
class ValueFrame:
    start_us: NDArray[np.int64]
    end_us: NDArray[np.int64]
    flags: NDArray[np.uint32]
    #: Shape (rows, WIDTH). NaN where absent.
    cells: Cells

    @classmethod
    def blank(cls, start_us: NDArray[np.int64], end_us: NDArray[np.int64]) -> Self:
        count = len(start_us)
        cells = np.full((count, WIDTH), np.nan, np.float32)
        return cls(start_us, end_us, np.zeros(count, np.uint32), cells)

    @classmethod
    def of_values(cls, values: Values) -> Self:
        frame = cls.blank(values.rows["start_us"].copy(), values.rows["end_us"].copy())
        frame.flags[:] = values.rows["flags"]
        for name in _VALUE_FIELDS:
            frame.field(name)[:] = values.rows[name]
        if values.details is not None:
            for name in DETAIL_FIELDS:
                frame.field(name)[:] = values.details[name]
        windows = frame.field("windows")
        windows[windows == 0] = np.nan
        return frame

    @classmethod
    def of_frequencies(cls, records: Iterable[Frequency]) -> Self:
        starts, ends, flags, hertz = zip(
            *((r.filed_us, r.end_us, r.flags, r.hz) for r in records), strict=True
        )
        frame = cls.blank(np.array(starts), np.array(ends))
        frame.flags[:], frame.field("frequency_hz")[:] = flags, hertz
        return frame

    @classmethod
    def concatenated(cls, parts: Sequence["ValueFrame"]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def part(self, rows: slice) -> "ValueFrame":
        return ValueFrame(*(column[rows] for column in vars(self).values()))

    def field(self, name: str) -> Cells:
        """A view, shaped like that field of `Values`."""
        first, shape = _OFFSETS[name], _SHAPES[name]
        return self.cells[:, first : first + math.prod(shape)].reshape(-1, *shape)

    def to_values(self, interval: Interval, channels: tuple[str, ...]) -> Values:
        values = Values.blank(interval, channels, len(self.cells))
        rows = values.rows
        rows["start_us"], rows["end_us"], rows["flags"] = self.start_us, self.end_us, self.flags
        for name in _VALUE_FIELDS:
            rows[name] = np.nan_to_num(self.field(name)) if name == "windows" else self.field(name)
        if values.details is not None:
            for name in DETAIL_FIELDS:
                values.details[name] = self.field(name)
        return values

    def to_frequencies(self) -> list[Frequency]:
        columns = self.end_us.tolist(), self.field("frequency_hz").tolist(), self.flags.tolist()
        return list(map(Frequency, *columns))


def stored_frames(
    campaign: Campaign,
    step: RowInterval,
    site: Site | None = None,
    start_us: int | None = None,
    end_us: int | None = None,
) -> Iterator[tuple[tuple[str, ...], ValueFrame]]:
    """Each frame with its channels: as logged, or with a site as the assessment sees them."""
    if step is RowInterval.TEN_SECONDS:
        for batch in batched(campaign.records(Frequency, start_us, end_us), _FREQUENCY_ROWS):
            yield (), ValueFrame.of_frequencies(batch)
        return
    if site is None:
        batches = campaign.values(Interval(step), start_us, end_us)
    else:
        batches = read_values(campaign, site, Interval(step), start_us, end_us)
    for values in batches:
        yield values.channels, ValueFrame.of_values(values)
