"""Tells a current that the customer emits from one that its passive loads draw from the grid.

Interharmonics and bands are logged without angles, so the evidence is the admittance I/U. An
emitted current makes its own voltage, and I/U is then the supply's admittance. An absorbed current
follows the load's admittance. Near a resonance the two are alike, and the other frequencies decide.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.evidence import Mask
from pocmeter.measure.calendar import days_between
from pocmeter.measure.customer.view import GREATEST_ANSWER, Real
from pocmeter.records.layout import Rows
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, Interval
from pocmeter.rules import shunts
from pocmeter.rules.impedance import impedance_curve, supply_impedance
from pocmeter.site import Site, network
from pocmeter.site.supply import CapacitorBank

#: The columns of a spectrum, which holds the interharmonics, then the bands and the harmonics.
BANDS = slice(ORDERS, ORDERS + len(BAND_CENTRES_HZ))
_HARMONICS = slice(BANDS.stop, BANDS.stop + ORDERS)
_FUNDAMENTAL = _HARMONICS.start + 1
BAND_HZ = 200
#: Two admittances count as the same within this factor.
_ALIKE = 1.5
#: A voltage this many times what the current causes in the supply is mostly the grid's.
_BACKGROUND_FACTOR = 2.0
#: The orders to which the tried banks are tuned: from 16 % reactors to bare capacitors.
_TUNINGS = np.geomspace(2.5, 400, 170)
#: A bank is ruled out if the currents fall short of what it would draw by this factor, multiplied
#: over all frequencies. One rarely suffices, as an emission may cancel the bank's current.
_RULED_OUT = 4.0
#: A bank is evident if it also explains this many other frequencies. Its tuning can fit any one.
_FEWEST_MATCHES = 2
#: A smaller reactive share of a harmonic current may be the sensors' angle error.
_LEAST_REACTIVE_SHARE = 0.2


def maybe_absorbed(rows: Rows, over: Mask, angles_in_doubt: Mask, site: Site) -> Mask:
    """Which of the currents that are `over` their limit the grid may have driven.

    `rows` are those of `LoggedValues`. `over` has the shape (row, interharmonic or band).
    Each day is looked at by itself, since banks are switched.
    """
    if not over.any():
        return over
    loads, spectra = _PassiveLoads(site), _Spectra.of(rows, angles_in_doubt)
    with np.errstate(divide="ignore", invalid="ignore"):
        ohm = np.sqrt(spectra.square_v / spectra.square_a)
    alike = loads.is_like_supply(ohm)
    background = ~(ohm <= _BACKGROUND_FACTOR * loads.supply_ohm[1])  # Also without a voltage.
    absorbed = over & background[:, : BANDS.stop]
    doubtful, starts_us = over & ~absorbed, rows["start_us"]
    for day in days_between(int(starts_us[0]), int(starts_us[-1]) + 1, site.site.zone):
        today = np.flatnonzero((starts_us >= day.start_us) & (starts_us < day.end_us))
        for column in np.flatnonzero(doubtful[today].any(axis=0)).tolist():
            for like_supply in (True, False):
                at = today[doubtful[today, column] & (alike[today, column] == like_supply)]
                if len(at):
                    absorbed[at, column] = loads.explain(spectra.mean(at), column, like_supply)
    return absorbed


@dataclass(frozen=True, eq=False)
class _Spectra:
    """Means over the phases, with a column for each frequency. NaN is unknown."""

    square_a: Real
    square_v: Real
    #: The imaginary part of I/U, which is positive for a capacitor. Only harmonics have one.
    susceptance_s: Real

    @classmethod
    def of(cls, rows: Rows, angles_in_doubt: Mask) -> "_Spectra":
        amperes, volts = (
            np.dstack([rows[f"{name}_{unit}"] for name in ("interharmonic", "band", "harmonic")])
            for unit in "av"
        )
        without_angles = np.full((len(rows), BANDS.stop), np.nan)
        susceptance_s = np.hstack([without_angles, rows["harmonic_susceptance_s"]])
        susceptance_s[angles_in_doubt] = np.nan
        return cls(_mean(amperes**2, 1), _mean(volts**2, 1), susceptance_s)

    def mean(self, rows: NDArray[np.intp]) -> "_Spectra":
        return _Spectra(*(_mean(field[rows], 0) for field in vars(self).values()))


def _mean(values: Real, axis: int) -> Real:
    """Like np.nanmean, without its warning where nothing is known."""
    counts = np.isfinite(values).sum(axis)
    return np.asarray(np.nansum(values, axis, np.float64) / np.where(counts, counts, np.nan))


class _PassiveLoads:
    """What a site's customer could draw at each frequency of a spectrum without emitting."""

    def __init__(self, site: Site) -> None:
        self._site = site
        whole, across = np.arange(ORDERS), np.linspace(-0.5, 0.5, 9)[:, None]
        bands = (np.array(BAND_CENTRES_HZ) + BAND_HZ * across) / site.grid.frequency_hz
        #: Nine orders across each column. A subgroup leaves out the bins beside the harmonics.
        self._orders = np.hstack([whole + 0.5 + 0.6 * across, bands, whole.clip(1) + 0 * across])
        nearest = self._orders[4].astype(int).clip(max=ORDERS - 1)
        self._least_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)[nearest]
        self._least_v = site.assessment.voltage_thresholds_v(Interval.TEN_MINUTES)[nearest]
        self._flows_in_banks = np.r_[np.ones(BANDS.stop, np.bool_), whole % 3 > 0]
        #: Of resistors and motors that draw 1 A at mains frequency.
        self._load_s_per_a = (1 + GREATEST_ANSWER / self._orders[0]) / site.grid.phase_voltage_v

    @cached_property
    def supply_ohm(self) -> tuple[Real, Real]:
        """The least and the most in each column. A single-phase current also meets the neutral."""
        site, orders = self._site, self._orders
        phase = impedance_curve(site, orders)
        extrapolated = shunts.at_orders(network.fundamental_ohm(site), orders)
        phase = np.where(np.isnan(phase), extrapolated, phase)
        neutral = shunts.at_orders(np.nan_to_num(supply_impedance(site).neutral_ohm[1]), orders)
        return np.abs(phase).min(axis=0), (np.abs(phase) + 1.5 * np.abs(neutral)).max(axis=0)

    def is_like_supply(self, ohm: Real) -> Mask:
        least_ohm, most_ohm = self.supply_ohm
        return (ohm >= least_ohm / _ALIKE) & (ohm <= most_ohm * _ALIKE)

    @cached_property
    def _stated_s(self) -> Real:
        """The most that the site file's banks admit, within their tolerances."""
        off, banks = shunts.Deviations.trials(), self._site.plan.existing_capacitors
        siemens = shunts.banks_siemens(
            self._site, banks, self._orders.ravel(), off.existing_banks, off
        )
        return np.asarray(np.abs(siemens).reshape(-1, self._orders.shape[1]).max(axis=0))

    @cached_property
    def _per_kvar_s(self) -> tuple[Real, Real, Real]:
        """By tuning and column: a bank's least and greatest admittance, and its susceptance."""
        banks = (CapacitorBank(kvar=1, detuning_pct=100 / order**2) for order in _TUNINGS)
        siemens = np.array([shunts.banks_siemens(self._site, [b], self._orders) for b in banks])
        return np.abs(siemens).min(axis=1), np.abs(siemens).max(axis=1), siemens[:, 0].imag

    def explain(self, seen: _Spectra, column: int, like_supply: bool) -> bool:
        """Whether passive loads may have drawn this column's current.

        Where its voltage is what an emission would cause, that takes evidence of a bank.
        Elsewhere it is enough that the data does not rule one out.
        """
        amperes, volts = np.sqrt(seen.square_a), np.sqrt(seen.square_v)
        drawn_s = amperes / np.maximum(volts, np.maximum(self._least_v, 1e-9))
        grid = self._site.grid
        most_s = grid.agreed_current_a * self._load_s_per_a + _ALIKE * self._stated_s
        if drawn_s[column] <= most_s[column]:
            return True
        least_s, greatest_s, susceptance_s = self._per_kvar_s
        # Four sizes of each tuning, since the tone may lie anywhere within the column.
        ends = 1 / (_ALIKE * greatest_s[:, column]), 1 / least_s[:, column]
        kvar = drawn_s[column] * np.geomspace(*ends, 4)
        size, tuning = np.nonzero(kvar <= grid.agreed_kva)
        kvar = kvar[size, tuning, None]

        at = np.flatnonzero(self._flows_in_banks & (volts > self._least_v) & np.isfinite(amperes))
        at = at[at != column]
        bank_least_s, bank_most_s = (kvar * s[:, at][tuning] for s in (least_s, greatest_s))
        # Motors beside a bank cancel some of its current, and at mains frequency all of it.
        load_s = np.nan_to_num(amperes[_FUNDAMENTAL]) * self._load_s_per_a[at]
        allowed_s = _ALIKE * (amperes + self._least_a)[at] / volts[at] + load_s
        shortfall = np.log(np.maximum(bank_least_s / np.maximum(allowed_s, 1e-9), 1))
        possible = shortfall[:, at != _FUNDAMENTAL].sum(axis=1) < np.log(_RULED_OUT)
        if not like_supply:
            return bool(possible.any())

        other_s, reactive_s = drawn_s[at], seen.susceptance_s[at]
        by_size = (other_s > load_s) & (other_s >= bank_least_s / _ALIKE)
        by_size &= other_s <= bank_most_s * _ALIKE
        is_reactive = np.abs(reactive_s) > _LEAST_REACTIVE_SHARE * other_s
        ratio = reactive_s / (kvar * susceptance_s[:, at][tuning])
        by_angle = is_reactive & (ratio >= 1 / _ALIKE) & (ratio <= _ALIKE)
        answers_grid = (amperes > self._least_a) & ~self.is_like_supply(
            1 / np.maximum(drawn_s, 1e-9)
        )
        matches = np.where(np.isnan(reactive_s), by_size, by_angle) & answers_grid[at]
        return bool((possible & (matches.sum(axis=1) >= _FEWEST_MATCHES)).any())
