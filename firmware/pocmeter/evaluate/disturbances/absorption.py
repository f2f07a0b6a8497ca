"""Tells a current that the customer emits from one that its passive loads draw from the grid.

Interharmonics and bands are logged without angles, so the evidence is the admittance I/U. An
emitted current makes its own voltage, and I/U is then the supply's admittance. An absorbed current
follows the load's admittance. Near a resonance the two are alike, and the data cannot rule a bank
out. The site file must then vouch that there is none, and the other frequencies must agree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.evidence import Mask
from pocmeter.measure.calendar import days_between
from pocmeter.measure.customer.view import GREATEST_RESPONSE, Real
from pocmeter.records.layout import Rows
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, Interval
from pocmeter.rules import shunts
from pocmeter.rules.impedance import impedance_curve, supply_impedance
from pocmeter.rules.resonance import CHARACTERISTIC_ORDERS
from pocmeter.site import Site, network
from pocmeter.site.supply import CapacitorBank

_Indices = NDArray[np.intp]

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
#: A bank is evident if it explains this many other frequencies, and most of the reactive harmonics.
#: A single one proves nothing, as some tuning always fits it.
_FEWEST_MATCHES = 2
#: A smaller reactive share of a harmonic current may be the sensors' angle error.
_LEAST_REACTIVE_SHARE = 0.2
#: Detuned banks and filters are tuned below these orders. Above them, only leads tune a bank.
_HIGHEST_DETUNED_ORDER, _HIGHEST_FILTER_ORDER = 5, 13
#: A motor's susceptance at mains frequency is at least this share of that at order 5.
_LEAST_MOTOR_LAG = 0.25
#: A harmonic this many times what a rectifier would emit shows a resonance.
_LEAST_LIFT = 1.2


def maybe_absorbed(rows: Rows, over: Mask, angles_in_doubt: Mask, site: Site) -> Mask:
    """Which of the currents that are `over` their limit the grid may have driven.

    `rows` are those of `spectra_of`. `over` has the shape (row, interharmonic or band).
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
                    needs_evidence = like_supply and site.disturbances.all_capacitors_stated
                    absorbed[at, column] = loads.explain(spectra.mean(at), column, needs_evidence)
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

    def mean(self, rows: _Indices) -> "_Spectra":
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
        #: The most that motors admit for each ampere that they draw at mains frequency.
        self._motor_s_per_a = GREATEST_RESPONSE / self._orders[0] / site.grid.phase_voltage_v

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

    def explain(self, seen: _Spectra, column: int, needs_evidence: bool) -> bool:
        """Whether passive loads may have drawn this column's current.

        With `needs_evidence`, the data must show such a load. Otherwise it is enough that the data
        does not rule one out.
        """
        grid, amperes, volts = self._site.grid, np.sqrt(seen.square_a), np.sqrt(seen.square_v)
        drawn_s = amperes / np.maximum(volts, np.maximum(self._least_v, 1e-9))
        others = self._flows_in_banks & (volts > self._least_v) & np.isfinite(amperes)
        # Where the customer emits, I/U is the supply's admittance and tells nothing of its loads.
        others &= ~self.is_like_supply(1 / (drawn_s + 1e-9))
        others[column] = False
        most_s = np.where(others, (amperes + self._least_a) / np.where(others, volts, 1), np.inf)

        load_a = np.nan_to_num(amperes[_FUNDAMENTAL], nan=grid.agreed_current_a)
        running_a = load_a if needs_evidence else max(load_a, grid.agreed_current_a)
        resistors_s = most_s.min(initial=running_a / grid.phase_voltage_v)
        known_s = resistors_s + running_a * self._motor_s_per_a + _ALIKE * self._stated_s
        if drawn_s[column] <= known_s[column]:
            return True
        # Motors beside a bank cancel some of its current, and at mains frequency all of it.
        motors_s = load_a * self._motor_s_per_a
        most_s[_FUNDAMENTAL] = np.inf
        kvar, tuning = self._possible_banks(drawn_s[column], column, _ALIKE * most_s + motors_s)
        if not needs_evidence:
            return bool(len(kvar))

        reactive_s = np.where(amperes > self._least_a, seen.susceptance_s, 0)
        reactive_s[np.abs(reactive_s) < _LEAST_REACTIVE_SHARE * drawn_s] = 0
        tuned_to = _TUNINGS[tuning]
        is_detuned = np.maximum(tuned_to, column) < _HIGHEST_DETUNED_ORDER
        if is_detuned.any() and _may_hide_detuned_bank(reactive_s):
            return True
        is_plain = tuned_to**-2 <= shunts.most_lead_share(grid.line_voltage_v**2 / (1e3 * kvar))
        capacitive_a = np.where(reactive_s > 0, amperes, 0)
        if is_plain.any() and _resonates_near(self._orders[4, column], capacitive_a, amperes):
            return True
        # Without an angle, a current that resistors and motors explain is no sign of a bank.
        telling = others & (amperes > self._least_a)
        telling &= np.isfinite(reactive_s) | (drawn_s > load_a / grid.phase_voltage_v + motors_s)
        usual = is_plain | (tuned_to < _HIGHEST_FILTER_ORDER)
        return self._is_evident(kvar[usual], tuning[usual], drawn_s, reactive_s, telling)

    def _possible_banks(self, drawn_s: float, column: int, most_s: Real) -> tuple[Real, _Indices]:
        """The sizes and tunings that admit `drawn_s` in this column, and elsewhere not much more
        than `most_s`."""
        least_s, greatest_s, _ = self._per_kvar_s
        # Four sizes of each tuning, since the tone may lie anywhere within the column.
        ends = 1 / (_ALIKE * greatest_s[:, column]), 1 / least_s[:, column]
        sizes = drawn_s * np.geomspace(*ends, 4)
        size, tuning = np.nonzero(sizes <= self._site.grid.agreed_kva)
        kvar, known = sizes[size, tuning], np.isfinite(most_s)
        excess = kvar[:, None] * (least_s[:, known] / (most_s[known] + 1e-9))[tuning]
        possible = np.log(np.maximum(excess, 1)).sum(axis=1) < np.log(_RULED_OUT)
        return kvar[possible], tuning[possible]

    def _is_evident(
        self, kvar: Real, tuning: _Indices, drawn_s: Real, reactive_s: Real, telling: Mask
    ) -> bool:
        """Whether one of these banks explains enough of the `telling` frequencies."""
        least_s, greatest_s, susceptance_s = (
            kvar[:, None] * per_kvar[:, telling][tuning] for per_kvar in self._per_kvar_s
        )
        drawn_s, reactive_s = drawn_s[telling], reactive_s[telling]
        by_size = (drawn_s >= least_s / _ALIKE) & (drawn_s <= greatest_s * _ALIKE)
        ratio = reactive_s / susceptance_s
        by_angle = (ratio >= 1 / _ALIKE) & (ratio <= _ALIKE)
        matches = np.where(np.isnan(reactive_s), by_size, by_angle).sum(axis=1)
        return bool(
            (matches >= max(_FEWEST_MATCHES, (np.abs(reactive_s) > 0).sum() // 2 + 1)).any()
        )


def _resonates_near(order: float, capacitive_a: Real, amperes: Real) -> bool:
    """A rectifier's harmonics fall at least with their order, unless a resonance lifts them."""
    near = [h for h in CHARACTERISTIC_ORDERS[1:] if 1 / _ALIKE < h / order < _ALIKE]
    usual_a = 5 * amperes[_HARMONICS][5]
    return any(h * capacitive_a[_HARMONICS][h] > _LEAST_LIFT * usual_a for h in near)


def _may_hide_detuned_bank(susceptance_s: Real) -> bool:
    """A detuned bank acts as a coil at the harmonics, so motors and rectifiers mask it there.

    There is none if order 5 is as resistors would draw it, or motors with their usual lag.
    """
    first_s, fifth_s = susceptance_s[[_FUNDAMENTAL, _FUNDAMENTAL + 4]]
    is_motor = first_s <= _LEAST_MOTOR_LAG * fifth_s < 0
    return bool(first_s > 0 or (abs(fifth_s) > 0 and not is_motor))
