"""Turns what an instrument's clock showed into UTC, across both clock changes."""

from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from pocmeter.text.dates import DAY_US, as_datetime, stated_offset
from pocmeter_drivers.errors import InputError

Times = NDArray[np.int64]

#: Clocks change on a quarter of an hour.
_QUARTER_US = 900_000_000
#: A row stamped at the instant of a change may show the old time or the new one.
_EDGE_US = 2_000_000


def parse_zone(name: str) -> tzinfo:
    """A zone such as `Europe/Zurich`, or a fixed offset such as `UTC+1`."""
    if name.upper().startswith(("UTC", "GMT", "+", "-")):
        spelled = name if name[0].isalpha() else f"UTC{name}"
        if (offset := stated_offset(spelled)) is not None and (
            offset or not spelled[3:].strip("+-0:")
        ):
            return timezone(offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {name!r} is not known. Give a zone such as Europe/Zurich, or UTC+1."
        ) from None


def to_utc(wall_us: Times, zone: tzinfo) -> Times:
    """`wall_us` is in the file's order, which tells the two passes of a repeated hour apart.

    A `ValueError` says where the times cannot be those of a clock in `zone`.
    """
    if np.count_nonzero(np.diff(wall_us) < 0) > len(wall_us) / 2:
        return to_utc(wall_us[::-1], zone)[::-1]
    before, after = _offsets(wall_us, zone)
    earlier, later = _offsets(wall_us - _EDGE_US, zone), _offsets(wall_us + _EDGE_US, zone)
    if (skipped := (before < after) & (earlier[0] < earlier[1]) & (later[0] < later[1])).any():
        raise _ignored_change(wall_us, int(np.argmax(skipped)), zone, "does not exist")
    offsets = np.where((before < after) & (later[0] == later[1]), after, before)
    repeated = (earlier[0] > earlier[1]) | (later[0] > later[1])
    for day in np.unique((wall_us[repeated] + DAY_US // 4) // DAY_US):
        rows = np.flatnonzero(repeated & ((wall_us + DAY_US // 4) // DAY_US == day))
        second = _second_pass(wall_us, rows, past=before[rows] == after[rows])
        if second is not None:
            offsets[rows] = np.where(second, later[1][rows], earlier[0][rows])
        elif len(rows) > 1:
            raise _ignored_change(wall_us, rows[1], zone, "comes twice, but once in the file,")
    return np.asarray(wall_us - offsets)


def _offsets(wall_us: Times, zone: tzinfo) -> tuple[Times, Times]:
    """The offset that held before the nearest change, and the one after it; equal elsewhere."""
    quarters, inverse = np.unique(wall_us // _QUARTER_US, return_inverse=True)
    walls = [as_datetime(quarter * _QUARTER_US) for quarter in quarters]
    first, second = (
        np.array(
            [_offset(wall.replace(fold=fold), zone) // timedelta(microseconds=1) for wall in walls]
        )
        for fold in (0, 1)
    )
    return first[inverse], second[inverse]


def _second_pass(
    wall_us: Times, rows: NDArray[np.intp], past: NDArray[np.bool_]
) -> NDArray[np.bool_] | None:
    """Which rows of a repeated hour belong to its second pass. None if nothing tells.

    `past` marks those on its edges, which a clock shows only once.
    """
    steps = np.diff(wall_us[rows])
    if len(back := np.flatnonzero(steps < 0)) == 1:
        return np.arange(len(rows)) > int(back[0])
    if len(back):
        return None
    if np.count_nonzero(steps == 0) > len(rows) / 3:  # Sorted by a spreadsheet, pair by pair.
        at_end = past & (wall_us[rows] > wall_us[rows].mean())
        return np.asarray(np.append(False, steps == 0) | at_end)
    goes_on, came_before = wall_us.max() > wall_us[rows[-1]], wall_us.min() < wall_us[rows[0]]
    return None if goes_on == came_before else np.full(len(rows), goes_on)


def _ignored_change(wall_us: Times, row: int, zone: tzinfo, finding: str) -> ValueError:
    kept = timezone(_offset(as_datetime(wall_us.min() - DAY_US), zone))
    return ValueError(
        f"{as_datetime(wall_us[row]):%Y-%m-%d %H:%M} {finding} in {zone}, where the clocks "
        f"change. If the instrument's clock did not change, give its offset, as in "
        f"--timezone {kept}; otherwise delete the rows of that hour"
    )


def _offset(wall: datetime, zone: tzinfo) -> timedelta:
    return zone.utcoffset(wall) or timedelta()
