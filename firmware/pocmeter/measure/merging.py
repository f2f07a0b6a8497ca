"""Aggregates finished values into one of a longer interval, where no windows are at hand."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import Interval, Values

_ROOT_MEAN_SQUARE = (
    "rms", "thd_pct", "crest", "line_rms_v", "unbalance_pct", "under_pct", "over_pct",
    "signalling_v", "magnitude",
)  # fmt: skip
_MEAN = ("frequency_hz", "p_w", "q_var", "s_va")


def thd_pct(magnitude: NDArray[np.float32]) -> NDArray[np.float32]:
    """The THD over orders 2 to 40, with orders on the last axis. NaN where any is missing."""
    harmonics = magnitude[..., 2:41]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * np.sqrt(np.vecdot(harmonics, harmonics)) / magnitude[..., 1])


def plt(pst: NDArray[np.float32], axis: int) -> NDArray[np.float32]:
    """The long-term flicker Plt of the Pst values along an axis (IEC 61000-4-15)."""
    return np.asarray(np.cbrt((pst**3).mean(axis=axis)))


def merged(values: Values, interval: Interval) -> Values:
    """One value from all rows, which weigh the same. What any row lacks, the result lacks."""
    rows = values.rows
    result = Values.blank(interval, values.channels, 1)
    row = result.rows
    row["start_us"], row["end_us"] = rows["start_us"][0], rows["end_us"][-1]
    row["flags"] = np.bitwise_or.reduce(rows["flags"])
    row["windows"] = rows["windows"].sum()
    for name in _ROOT_MEAN_SQUARE:
        row[name] = np.sqrt(_sum_of_products(rows[name], rows[name]) / len(rows))
    distortion = thd_pct(row["magnitude"])
    row["thd_pct"] = np.where(np.isnan(distortion), row["thd_pct"], distortion)
    for name in _MEAN:
        row[name] = rows[name].mean(axis=0, dtype=np.float64)
    # Each row's own phasor sum is shorter than its magnitude by its prevailing ratio.
    length = rows["magnitude"] * np.fmin(rows["prevailing"], 1)
    angle = rows["angle_deg"] * np.float32(np.pi / 180)
    real, imaginary = (_sum_of_products(length, part(angle)) for part in (np.cos, np.sin))
    row["angle_deg"] = np.degrees(np.arctan2(imaginary, real))
    total = np.maximum(rows["magnitude"].sum(axis=0), np.finfo(np.float32).tiny)
    row["prevailing"] = np.minimum(np.hypot(real, imaginary) / total, 1)
    return result


def _sum_of_products(a: NDArray[np.float32], b: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.einsum("i...,i...->...", a, b))
