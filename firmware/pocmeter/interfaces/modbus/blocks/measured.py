"""Measured values of each interval: summaries, details and spectra."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pocmeter.live.registers import (
    ORDER_NAMES,
    BlockLayout,
    Place,
    RegisterRun,
    View,
    each,
    f32,
    u16,
    u32,
)
from pocmeter.live.snapshot import Latest
from pocmeter.records.values import BAND_CENTRES_HZ, LINE_VOLTAGES, PHASES, Interval

CHANNELS = ("U1", "U2", "U3", "UN", "I1", "I2", "I3", "IN")
_U, _I = CHANNELS[:4], CHANNELS[4:]
_SUMS = (*PHASES, "total")
_NAME = {
    Interval.WINDOW: "live",
    Interval.THREE_SECONDS: "3s",
    Interval.TEN_MINUTES: "10min",
    Interval.TWO_HOURS: "2h",
}
_LONG = (Interval.TEN_MINUTES, Interval.TWO_HOURS)


@dataclass(frozen=True)
class NewestValue:
    """One interval's newest value; in a spectrum block, one channel of it."""

    latest: Latest
    slot: int = 0

    def __getitem__(self, name: str) -> Any:
        values = self.latest.values
        if name in (values.rows.dtype.names or ()):
            return values.rows[name][-1]
        return values.details[name][-1] if values.details is not None else None

    def spectrum(self, name: str) -> Any:
        table = self[name]
        return None if table is None else table[self.slot]


def reading(interval: Interval, slot: int = 0) -> Callable[[View], NewestValue | None]:
    return lambda view: NewestValue(view.fresh[interval], slot) if interval in view.fresh else None


def _power_factor(value: NewestValue) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return value["p_w"] / value["s_va"]


def _part(name: str, first: int = 0, count: int | None = None) -> Callable[[NewestValue], Any]:
    def get(value: NewestValue) -> Any:
        whole = value[name]
        return whole if count is None or whole is None else whole[first : first + count]

    return get


def _per_channel(name: str, text: str) -> tuple[RegisterRun[NewestValue], RegisterRun[NewestValue]]:
    return (
        f32(each("{}_" + name, _U), "V", text, _part(name, 0, 4)),
        f32(each("{}_" + name, _I), "A", text, _part(name, 4, 4)),
    )


_HEADER: tuple[RegisterRun[NewestValue], ...] = (
    u32("sequence", "", "Counts this interval's values", lambda r: r.latest.sequence),
    u32("time", "s", "End of the interval, UTC since 1970", lambda r: r["end_us"] // 10**6),
    u16("time_ms", "ms", "Its milliseconds", lambda r: r["end_us"] // 1000 % 1000),
    u16(
        "flags",
        "",
        "0 when valid. Bits: 0 dip, 1 swell, 2 interruption, 3 clipped, 4 gap, 5 unlocked",
        _part("flags"),
    ),
)

SUMMARY = BlockLayout(
    "Values",
    (
        *_HEADER,
        f32("frequency", "Hz", "Frequency", _part("frequency_hz")),
        *_per_channel("rms", "RMS"),
        f32(each("{}_rms", LINE_VOLTAGES), "V", "RMS, phase to phase", _part("line_rms_v")),
        f32(each("{}_thd", CHANNELS), "%", "THD, orders 2 to 40", _part("thd_pct")),
        f32(each("{}_crest", CHANNELS), "", "Crest factor", _part("crest")),
        f32(each("P_{}", _SUMS), "W", "Active power, positive into the site", _part("p_w")),
        f32(each("Q_{}", _SUMS), "var", "Reactive power of the fundamental", _part("q_var")),
        f32(each("S_{}", _SUMS), "VA", "Apparent power", _part("s_va")),
        f32(each("PF_{}", _SUMS), "", "Power factor P/S", _power_factor),
        f32("u2 u0 i2 i0", "%", "Unbalance: negative and zero sequence", _part("unbalance_pct")),
        f32(each("{}_under", _U[:3]), "%", "Under-deviation", _part("under_pct")),
        f32(each("{}_over", _U[:3]), "%", "Over-deviation", _part("over_pct")),
        f32(each("{}_signalling", _U[:3]), "V", "Mains signalling", _part("signalling_v")),
    ),
    tuple(
        Place(1000 + 200 * index, name, reading(interval))
        for index, (interval, name) in enumerate(_NAME.items())
    ),
    "`live` is the newest 10/12-cycle window. Where the meter is wired phase to phase, U1, U2 and "
    "U3 hold U12, U23 and U31, here and in every other block. Only the common block's three RMS "
    "values to neutral are NaN then.",
)

DETAILS = BlockLayout(
    "Flicker, extremes and energy of an interval",
    (
        *_HEADER,
        f32(each("{}_pst", _U[:3]), "", "Short-term flicker (10 min only)", _part("pst")),
        f32(each("{}_plt", _U[:3]), "", "Long-term flicker (2 h only)", _part("plt")),
        f32(each("{}_pinst_max", _U[:3]), "", "Largest instantaneous flicker", _part("pinst_max")),
        *_per_channel("rms_min", "Smallest RMS of a window"),
        *_per_channel("rms_max", "Largest RMS of a window"),
        f32("frequency_min", "Hz", "Lowest frequency", _part("frequency_min_hz")),
        f32("frequency_max", "Hz", "Highest frequency", _part("frequency_max_hz")),
        f32(each("{}_signalling_max", _U[:3]), "V", "Largest signal", _part("signalling_max_v")),
        f32("imported exported", "Wh", "Active energy", _part("energy", 0, 2)),
        f32("inductive capacitive", "varh", "Reactive energy", _part("energy", 2, 2)),
    ),
    tuple(
        Place(1800 + 200 * index, f"{_NAME[interval]}.detail", reading(interval))
        for index, interval in enumerate(_LONG)
    ),
)

_SPECTRA_AT = dict(zip(_NAME, (10000, 20000, 25000, 50000), strict=True))


def _spectra(
    title: str, name: str, offset: int, names: str, intervals: Iterable[Interval], unit: str = ""
) -> list[BlockLayout[NewestValue]]:
    """One block per interval and channel. Without a unit, that of the channel applies."""
    groups = {unit: CHANNELS} if unit else {"V": _U, "A": _I}
    return [
        BlockLayout(
            title if unit else f"{title}: {'voltages' if group_unit == 'V' else 'currents'}",
            (*_HEADER, f32(names, group_unit, title, lambda r: r.spectrum(name))),
            tuple(
                Place(
                    _SPECTRA_AT[interval] + 600 * CHANNELS.index(channel) + offset,
                    f"{_NAME[interval]}.{channel}.{name.removesuffix('_deg')}",
                    reading(interval, CHANNELS.index(channel)),
                )
                for interval in intervals
                for channel in channels
            ),
        )
        for group_unit, channels in groups.items()
    ]


SPECTRA = (
    *_spectra("Harmonic subgroups", "magnitude", 0, ORDER_NAMES, _NAME),
    *_spectra("Angles, from the fundamental of U1", "angle_deg", 120, ORDER_NAMES, _NAME, "deg"),
    *_spectra("Prevailing ratios", "prevailing", 240, ORDER_NAMES, list(_NAME)[1:], "1"),
    *_spectra("Interharmonics above each order", "interharmonic", 360, ORDER_NAMES, _LONG),
    *_spectra("200 Hz bands", "band", 480, each("{}Hz", BAND_CENTRES_HZ), _LONG),
)
