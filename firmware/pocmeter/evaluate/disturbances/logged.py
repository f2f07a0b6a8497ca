"""The campaign's 10-min values, kept to the fields that the disturbances need."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from pocmeter.evaluate.disturbances.result import Figures
from pocmeter.evaluate.en50160.series import PAIRS
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.customer.view import SupplyView
from pocmeter.measure.derived import phasors
from pocmeter.records.disturbances import TenMinuteRecord
from pocmeter.records.layout import Rows, blank_rows, joined_rows
from pocmeter.records.values import (
    BAND_CENTRES_HZ,
    CURRENTS,
    DETAIL,
    ORDERS,
    PHASES,
    VOLTAGES,
    Interval,
    Values,
    are_phase_to_phase,
)
from pocmeter.site import Site

T = TypeVar("T", bound=TenMinuteRecord)

#: A record begins with its value. Their times are rounded differently in the log.
_SAME_START_US = 1_000_000
_NEGATIVE_SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3)) / 3
_ROW = np.dtype(
    [
        ("start_us", "i8"),
        ("end_us", "i8"),
        ("flags", "u4"),
        ("pst", "f4", 3),
        ("plt", "f4", 3),
        ("voltage_unbalance_pct", "f4"),
        ("current_unbalance_pct", "f4"),
        ("mean_current_a", "f4"),
        ("highest_current_a", "f4"),
        # From the mean phasors: the negative sequence, with its voltage to neutral.
        ("negative_a", "f4"),
        ("negative_phasor_a", "c8"),
        ("negative_phasor_v", "c8"),
    ]
)
_SPECTRUM_ROW = np.dtype(
    [
        ("start_us", "i8"),
        ("end_us", "i8"),
        ("flags", "u4"),
        ("interharmonic_a", "f4", (3, ORDERS)),
        ("interharmonic_v", "f4", (3, ORDERS)),
        ("band_a", "f4", (3, len(BAND_CENTRES_HZ))),
        ("band_v", "f4", (3, len(BAND_CENTRES_HZ))),
        ("harmonic_a", "f4", (3, ORDERS)),
        ("harmonic_v", "f4", (3, ORDERS)),
        # The imaginary part of I/U, without the zero sequence.
        ("harmonic_susceptance_s", "f4", ORDERS),
    ]
)
_RECORDS_AT_ONCE = 1008


@dataclass(frozen=True, eq=False)
class LoggedValues:
    campaign: Campaign
    site: Site
    view: SupplyView
    #: One row for each 10-min value, corrected. Voltages are to neutral, or as if they were.
    rows: Rows

    @classmethod
    def read(cls, campaign: Campaign, site: Site) -> "LoggedValues":
        batches = [_rows_of(one, site) for one in read_values(campaign, site, Interval.TEN_MINUTES)]
        view = SupplyView(site, campaign.site_changes())
        return cls(campaign, site, view, np.concatenate([np.empty(0, _ROW), *batches]))

    @property
    def stamps(self) -> Rows:
        return self.rows[["start_us", "end_us", "flags"]]

    @property
    def voltage_phases(self) -> tuple[str, ...]:
        between = self.site.grid.level == "MV" or are_phase_to_phase(self.campaign.channels)
        return PAIRS if between else PHASES

    def unknown(self, columns: int = 1) -> Figures:
        return np.full((len(self.rows), columns), np.nan)

    def records(self, cls: type[T]) -> Iterator[tuple[list[int], list[T]]]:
        """A week's worth at a time: the rows that have a record of this kind, and those records."""
        starts_us = np.ascontiguousarray(self.rows["start_us"])
        by_row: dict[int, T] = {}
        for record in self.campaign.records(cls):
            row = int(starts_us.searchsorted(record.start_us - _SAME_START_US))
            if row < len(starts_us) and starts_us[row] <= record.start_us + _SAME_START_US:
                if len(by_row) >= _RECORDS_AT_ONCE and row not in by_row:
                    yield list(by_row), list(by_row.values())
                    by_row = {}
                by_row[row] = record
        if by_row:
            yield list(by_row), list(by_row.values())

    def row_at(self, time_us: int) -> int | None:
        row = int(np.searchsorted(self.rows["start_us"], time_us, "right")) - 1
        return row if row >= 0 and time_us < self.rows["end_us"][row] else None


def spectra_of(batches: Iterable[Values], site: Site) -> Rows:
    """Each value's interharmonics, bands and harmonics. They are too large to keep for long."""
    return joined_rows([np.empty(0, _SPECTRUM_ROW), *(_spectra_of(one, site) for one in batches)])


def _stamped(values: Values, dtype: np.dtype[Any]) -> tuple[Rows, Rows]:
    """New rows with the values' times and flags, and the values' details."""
    rows = np.empty(len(values.rows), dtype)
    for name in ("start_us", "end_us", "flags"):
        rows[name] = values.rows[name]
    return rows, blank_rows(DETAIL, len(rows)) if values.details is None else values.details


def _spectra_of(values: Values, site: Site) -> Rows:
    given, (rows, details) = values.rows, _stamped(values, _SPECTRUM_ROW)
    to_neutral = 1 / np.sqrt(3) if values.phase_to_phase else 1
    for name in ("interharmonic", "band"):
        rows[f"{name}_a"] = details[name][:, CURRENTS]
        rows[f"{name}_v"] = details[name][:, VOLTAGES] * to_neutral
    # The harmonics serve only to tell whose these currents are, and most exports have none.
    if not any(np.isfinite(rows[name]).any() for name in ("interharmonic_a", "band_a")):
        rows["harmonic_a"] = rows["harmonic_v"] = rows["harmonic_susceptance_s"] = np.nan
        return rows
    formed = phasors(values, site, pairs=True)
    line_v, phase_a = formed.value[:, VOLTAGES], formed.value[:, CURRENTS]
    rows["harmonic_a"] = formed.magnitude[:, CURRENTS]
    rows["harmonic_v"] = np.where(
        np.isnan(formed.magnitude[:, VOLTAGES]),
        given["magnitude"][:, VOLTAGES, :ORDERS] * to_neutral,
        formed.magnitude[:, VOLTAGES] / np.sqrt(3),
    )
    reactive = (line_v.conj() * (phase_a - np.roll(phase_a, -1, axis=1))).imag.sum(axis=1)
    rows["harmonic_susceptance_s"] = reactive / np.maximum((np.abs(line_v) ** 2).sum(axis=1), 1e-12)
    return rows


def _rows_of(values: Values, site: Site) -> Rows:
    given, (rows, details) = values.rows, _stamped(values, _ROW)
    rows["pst"], rows["plt"] = details["pst"], details["plt"]
    rows["voltage_unbalance_pct"] = given["unbalance_pct"][:, 0]
    rows["current_unbalance_pct"] = given["unbalance_pct"][:, 2]
    formed = phasors(values, site, pairs=True)
    sizes_a = formed.magnitude[:, CURRENTS, 1]
    rows["mean_current_a"] = np.where(np.isnan(sizes_a), given["rms"][:, CURRENTS], sizes_a).mean(1)
    rows["highest_current_a"] = np.fmax.reduce(details["rms_max"][:, CURRENTS], axis=1)
    line_v, phase_a = formed.value[:, VOLTAGES], formed.value[:, CURRENTS]

    forward_v, backward_v = (
        line_v[..., 1] @ w for w in (_NEGATIVE_SEQUENCE.conj(), _NEGATIVE_SEQUENCE)
    )
    turns_left = np.abs(backward_v) > np.abs(forward_v)
    weights = np.where(turns_left[:, None], _NEGATIVE_SEQUENCE.conj(), _NEGATIVE_SEQUENCE)
    rows["negative_phasor_a"] = (weights * phase_a[..., 1]).sum(axis=1)
    rows["negative_a"] = np.abs(rows["negative_phasor_a"])
    # Three times U1 is U12 − U31, but for the zero sequence.
    star_v = (line_v[..., 1] - np.roll(line_v[..., 1], 1, axis=1)) / 3
    rows["negative_phasor_v"] = (weights * star_v).sum(axis=1)
    return rows
