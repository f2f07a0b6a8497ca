"""Fills in what follows from imported columns: volts from percent, and 10-min values."""

from collections.abc import Iterator

import numpy as np

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import Column
from pocmeter.formats.tables.frame import PERCENT, ValueFrame
from pocmeter.formats.tables.joining import tick_of
from pocmeter.i18n import Text
from pocmeter.measure.merging import merged
from pocmeter.records.values import LINE_VOLTAGES, SLOT, Flag, Interval, Values
from pocmeter.site import Site

#: Steps between 3-s values vary with the frequency and with the rounding of their times.
_LONGEST_STEP_US = 4_500_000
_LONGEST_EDGE_US = 2_950_000


class Completer:
    """Completes the frames of one interval in place."""

    def __init__(self, columns: set[Column], channels: tuple[str, ...], site: Site) -> None:
        self._line_slots = [SLOT[name] for name in channels if name in LINE_VOLTAGES]
        self._in_percent = {c.channel for c in columns if c.field == PERCENT and c.channel}
        sized = {
            c.channel for c in columns if c.field == "rms" or (c.field, c.order) == ("magnitude", 1)
        }
        absolute = {c.channel for c in columns if c.field == "magnitude"}
        self._without_fundamental = sorted(self._in_percent - sized - absolute)
        self._nominal_v = site.grid.wired_v(phase_to_phase=bool(self._line_slots))

    @property
    def _taken_as_nominal(self) -> list[str]:
        return [name for name in self._without_fundamental if name[0] == "U" and name != "UN"]

    def warnings(self) -> Iterator[Text]:
        if names := ", ".join(self._taken_as_nominal):
            yield Text(
                "{channels}: harmonics are in percent, and no file gives volts. The "
                "fundamental is taken as {volts:.0f} V, which keeps the percentages exact. "
                "For true volts, import the file with the RMS values in the same command."
            )(channels=names, volts=self._nominal_v)
        if names := ", ".join(
            name for name in self._without_fundamental if name not in self._taken_as_nominal
        ):
            yield Text(
                "{channels}: harmonics are in percent of an unknown fundamental, and are left"
                " out. Import the RMS values or the fundamental in the same command."
            )(channels=names)

    def __call__(self, frame: ValueFrame) -> ValueFrame:
        magnitude, angle = frame.field("magnitude"), frame.field("angle_deg")
        angle[magnitude[..., 0] < 0, 0] = 180
        magnitude[..., 0] = np.abs(magnitude[..., 0])
        outside = (angle > 180) | (angle <= -180)
        angle[outside] = 180 - (180 - angle[outside]) % 360
        frame.field("line_rms_v")[:, self._line_slots] = frame.field("rms")[:, self._line_slots]
        if self._in_percent:
            self._resolve_percent(frame)
        return frame

    def _resolve_percent(self, frame: ValueFrame) -> None:
        magnitude, percent = frame.field("magnitude"), np.abs(frame.field(PERCENT))
        whole = np.nan_to_num(percent[..., 1:2], nan=100)
        share = percent / np.where(whole > 1e-3, whole, np.nan)
        share[..., 1] = np.where(np.isnan(share).all(axis=-1), np.nan, 1)
        distortion = np.fmax(
            np.nansum(np.square(share[..., 2:], dtype=np.float64), axis=-1),
            np.square(frame.field("thd_pct") / 100, dtype=np.float64),
        )
        from_rms = frame.field("rms") / np.sqrt(1 + distortion)
        from_rms[:, [SLOT[name] for name in self._taken_as_nominal]] = self._nominal_v
        fundamental = np.where(np.isnan(magnitude[..., 1]), from_rms, magnitude[..., 1])
        np.copyto(magnitude, share * fundamental[..., None], where=np.isnan(magnitude))


def ten_minute_frame(values: Values) -> ValueFrame:
    """Merges one interval's 3-s values. The result is flagged as a gap unless they cover it."""
    starts, ends = values.rows["start_us"], values.rows["end_us"]
    frame = ValueFrame.of_values(merged(values, Interval.TEN_MINUTES))
    frame.start_us[:] = tick_of(starts[:1])
    frame.end_us[:] = frame.start_us + RowInterval.TEN_MINUTES.us
    edges = max(starts[0] - frame.start_us[0], frame.end_us[0] - ends[-1])
    if edges > _LONGEST_EDGE_US or np.diff(starts).max(initial=0) > _LONGEST_STEP_US:
        frame.flags[:] |= np.uint32(Flag.GAP)
    return frame
