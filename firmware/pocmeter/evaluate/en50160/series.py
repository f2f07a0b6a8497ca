"""Each quantity of one week or day, as plain arrays in the units of its limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.en50160.requirements import Quantity, declared_v
from pocmeter.measure import merging
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.records.layout import Rows
from pocmeter.records.supply import Frequency
from pocmeter.records.values import CURRENTS, PHASES, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site

Floats = NDArray[np.float32]

PAIRS = ("L12", "L23", "L31")
NO_PHASE = ("",)
_STAMP = np.dtype([("start_us", "i8"), ("end_us", "i8"), ("flags", "u4")])
_TWO_HOURS_US = Interval.TWO_HOURS.length_us
_PST_PER_PLT = 12


@dataclass(frozen=True, eq=False)
class QuantitySeries:
    interval_s: float
    phases: tuple[str, ...]
    #: Each value's start_us, end_us and flags.
    stamps: Rows
    #: Shape (value, phase), and then order or band for those quantities.
    values: Floats
    #: For the frequency as 10-min means: each one's minimum and maximum, shape (value, 2).
    extremes: Floats | None = None

    def counted(self, site: Site, quantity: Quantity) -> NDArray[np.bool_]:
        """Which values enter the statistic.

        A lasting under- or overvoltage is flagged as one long dip or swell. The voltage's own
        statistic keeps those values, or it could never fail.
        """
        tolerant = quantity is Quantity.VOLTAGE or site.en50160.leave_out == "interruptions"
        harmless = int(Flag.DIP | Flag.SWELL) if tolerant else 0
        unflagged: NDArray[np.bool_] = (self.stamps["flags"] | harmless) == harmless
        return unflagged & ~Cleaner(site).excluded(self.stamps)


def collect(
    batches: Iterable[Values], site: Site, wanted: set[Quantity]
) -> dict[Quantity, QuantitySeries]:
    parts: dict[Quantity, list[QuantitySeries]] = {}
    for batch in batches:
        stamps = batch.rows[list(_STAMP.names or ())].astype(_STAMP)
        with np.errstate(divide="ignore", invalid="ignore"):
            for quantity, phases, values in _quantities(batch, site, wanted):
                extremes = _extremes(batch) if quantity is Quantity.FREQUENCY else None
                part = QuantitySeries(
                    batch.interval.seconds, phases, stamps, values.copy(), extremes
                )
                parts.setdefault(quantity, []).append(part)
    return {quantity: _joined(series) for quantity, series in parts.items() if quantity in wanted}


def _joined(parts: list[QuantitySeries]) -> QuantitySeries:
    extremes = [part.extremes for part in parts if part.extremes is not None]
    return replace(
        parts[0],
        stamps=np.concatenate([part.stamps for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        extremes=np.concatenate(extremes) if extremes else None,
    )


def _extremes(batch: Values) -> Floats | None:
    if batch.details is None:
        return None
    return np.column_stack([batch.details["frequency_min_hz"], batch.details["frequency_max_hz"]])


def _quantities(
    batch: Values, site: Site, wanted: set[Quantity]
) -> Iterator[tuple[Quantity, tuple[str, ...], Floats]]:
    rows, details, grid = batch.rows, batch.details, site.grid
    wired = PAIRS if batch.phase_to_phase else PHASES
    wired_v = declared_v(site, between_phases=batch.phase_to_phase)
    yield Quantity.SIGNALLING, wired, rows["signalling_v"] * (100 / wired_v)
    if Quantity.HARMONIC in wanted:
        yield from _distortion(batch, site, wired)
    if details is None:
        return
    if (grid.level == "MV" or batch.phase_to_phase) and np.isfinite(rows["line_rms_v"]).any():
        yield (
            Quantity.VOLTAGE,
            PAIRS,
            rows["line_rms_v"] * (100 / declared_v(site, between_phases=True)),
        )
    else:
        yield Quantity.VOLTAGE, wired, rows["rms"][:, VOLTAGES] * (100 / wired_v)
    yield Quantity.FREQUENCY, NO_PHASE, rows["frequency_hz"][:, None]
    yield Quantity.UNBALANCE, NO_PHASE, rows["unbalance_pct"][:, :1]
    yield Quantity.FLICKER, wired, np.stack([details["pst"], details["plt"]], axis=-1)
    yield Quantity.BAND_VOLTAGE, wired, details["band"][:, VOLTAGES]
    yield Quantity.BAND_CURRENT, PHASES, details["band"][:, CURRENTS]


def _distortion(
    batch: Values, site: Site, phases: tuple[str, ...]
) -> Iterator[tuple[Quantity, tuple[str, ...], Floats]]:
    """In percent of the fundamental; in MV between phases, where the angles allow."""
    rows = batch.rows
    volts, thd_pct = rows["magnitude"][:, VOLTAGES], rows["thd_pct"][:, VOLTAGES]
    if site.grid.level == "MV" or batch.phase_to_phase:
        pairs = phasors(batch, site, pairs=True).magnitude[:, VOLTAGES]
        if np.isfinite(pairs[..., 2:]).any():
            volts, phases = pairs, PAIRS
            thd_pct = thd_pct if batch.phase_to_phase else np.full_like(thd_pct, np.nan)
    fundamental = np.where(np.isnan(volts[..., 1]), rows["rms"][:, VOLTAGES], volts[..., 1])
    pct = 100 * volts / fundamental[..., None]
    pct[..., 1] = 100
    yield Quantity.HARMONIC, phases, pct
    yield Quantity.THD, phases, np.where(np.isnan(thd_pct), merging.thd_pct(pct), thd_pct)


def long_term_flicker(short_term: QuantitySeries) -> QuantitySeries:
    """Plt per two hours from even UTC hours, out of (Pst, Plt) pairs per 10 min.

    An export without Pst may still hold the instrument's own Plt, which then stands in.
    """
    stamps, (pst, given) = short_term.stamps, np.moveaxis(short_term.values, -1, 0)
    slots = (stamps["start_us"] + stamps["end_us"]) // 2 // _TWO_HOURS_US
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    complete = np.diff(firsts, append=len(slots)) >= _PST_PER_PLT
    blocks = firsts[complete, None] + np.arange(_PST_PER_PLT)
    merged = stamps[blocks[:, 0]]
    merged["end_us"] = stamps["end_us"][blocks[:, -1]]
    merged["flags"] = np.bitwise_or.reduce(stamps["flags"][blocks], axis=1)
    plt = merging.plt(pst[blocks], axis=1)
    plt = np.where(np.isnan(plt), np.fmax.reduce(given[blocks], axis=1), plt)
    return QuantitySeries(Interval.TWO_HOURS.seconds, short_term.phases, merged, plt)


def frequency_series(table: Rows) -> QuantitySeries | None:
    """From `Campaign.frequencies`."""
    if not len(table):
        return None
    stamps = np.empty(len(table), _STAMP)
    stamps["start_us"] = table["end_us"] - Frequency.LENGTH_US
    stamps["end_us"], stamps["flags"] = table["end_us"], table["flags"]
    return QuantitySeries(
        Frequency.LENGTH_US / 1e6, NO_PHASE, stamps, table["hz"][:, None].astype(np.float32)
    )
