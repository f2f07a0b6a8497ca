"""A measured campaign's harmonics, as they would be with other banks at the customer's.

The grid is its background behind the supply impedance, and the customer is a source beside its
admittance. Both sources are held as measured in each 10-min value, and only the banks change.
"""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.blame import Doubt
from pocmeter.evaluate.attribution.checks import resonances, short_circuit
from pocmeter.evaluate.attribution.series import gather
from pocmeter.evaluate.attribution.study import Attributions, Study, attribute
from pocmeter.evaluate.emission.judging import current_limits_a
from pocmeter.evaluate.emission.series import percentile
from pocmeter.evaluate.vocabulary import Effect
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.records.values import Interval
from pocmeter.rules.impedance import impedance_curve
from pocmeter.rules.limits import H
from pocmeter.rules.resonance import Case, UncertainFigure, cases, customer_siemens
from pocmeter.rules.shunts import Complexes, Deviations, Floats, load_siemens, passes_banks
from pocmeter.site import Site

#: One day of 10-min values.
_FEWEST_VALUES = 144
#: An order is shown if its voltage exceeds this share of the nominal one, now or in any case.
_LEAST_VOLTAGE_SHARE = 0.001
#: An impedance that was not estimated may be off by this share, and by this angle.
_STATED_SHARE, _STATED_RAD = 0.2, 0.1
#: The customer's load damps at most as a resistor of its power would. Motors and rectifiers also
#: act as a coil, of this many times that resistor's admittance at most, at mains frequency.
_MOST_COIL_FACTOR = 8
#: A rectifier's emission changes with the voltage in ways that no admittance describes.
_METHOD_SHARE = 0.1
#: A load draws no more reactive power than this many times its active power.
_MOST_TAN_PHI = 1.5
#: Leading reactive power beyond this share of the agreed power betrays a bank.
_LEADING_SHARE = 0.1

Mask = NDArray[np.bool_]


class NoForecast(StrEnum):
    NO_BANK = "no_bank"
    TOO_FEW_VALUES = "too_few_values"
    WIRING = "wiring"
    UNSTATED_BANK = "unstated_bank"
    BANK_NOT_SEEN = "bank_not_seen"
    #: The remaining ones concern single orders.
    IMPEDANCE_UNKNOWN = "impedance_unknown"
    IMPEDANCE_CONTRADICTED = "impedance_contradicted"


@dataclass(frozen=True)
class Harmonic:
    """95th percentiles on the worst phase. The voltage is per phase, in MV too."""

    voltage_v: UncertainFigure
    #: Without angles only its ends are known, and its value is NaN.
    current_a: UncertainFigure


@dataclass(frozen=True)
class OrderForecast:
    order: int
    voltage_v: float
    current_a: float
    #: NaN where the rules set none.
    current_limit_a: float
    impedance_is_estimated: bool
    by_case: dict[Case, Harmonic] = field(default_factory=dict)
    lack: NoForecast | None = None


@dataclass(frozen=True)
class Forecast:
    orders: tuple[OrderForecast, ...] = ()
    lack: NoForecast | None = None
    #: The values in which the present banks cannot have been switched in. They stay as measured.
    switched_out_pct: float = 0


def shows_capacitors(found: Attributions) -> bool:
    return any(one.blame.effect in (Effect.AMPLIFIES, Effect.ABSORBS) for one, _ in found.causes)


def forecast(campaign: Campaign, studied: Study, causes: Attributions | None = None) -> Forecast:
    assessment = studied.assessment
    site, interval = assessment.site, Interval.TEN_MINUTES
    if len(cases(site)) == 1:
        return Forecast(lack=NoForecast.NO_BANK)
    orders = [h for h in np.flatnonzero(~passes_banks(site, H)).tolist() if h >= 2]
    values = read_values(campaign, site, interval)
    series = gather(values, interval, site, assessment.impedance, orders)
    if len(series.start_us) < _FEWEST_VALUES or assessment.load.interval != interval:
        return Forecast(lack=NoForecast.TOO_FEW_VALUES)
    if assessment.wiring.angles_in_doubt or any(s.lasting for s in assessment.without_current):
        return Forecast(lack=NoForecast.WIRING)

    load, causes = assessment.load, causes or attribute(campaign, studied)
    at = np.searchsorted(load.end_us, series.start_us, "right").clip(max=len(load.end_us) - 1)
    kw, kvar = load.p_w[at] / 1e3, load.q_var[at] / 1e3
    existing_kvar = sum(bank.kvar for bank in site.plan.existing_capacitors)
    leads = (
        not site.grid.generates and np.mean(kvar < -_LEADING_SHARE * site.grid.agreed_kva) > 0.05
    )
    if not existing_kvar and (leads or shows_capacitors(causes)):
        return Forecast(lack=NoForecast.UNSTATED_BANK)
    # With a quarter to spare, for the bank's tolerance and a low voltage.
    out = (kvar + 0.75 * existing_kvar > _MOST_TAN_PHI * np.abs(kw)) & bool(existing_kvar)
    if out.mean() > 0.95:
        return Forecast(lack=NoForecast.BANK_NOT_SEEN)

    drawn_kw = np.where(np.isnan(kw), 3e-3 * site.grid.phase_voltage_v * series.load_a[:, 0], kw)
    load_s = load_siemens(site, 1) * np.nan_to_num(drawn_kw).clip(min=0)
    follows = {one.order for one, _ in causes.causes if Doubt.BACKGROUND_FOLLOWS in one.doubts}
    forecaster = _Forecaster(studied, Deviations.trials(), load_s, out, follows)
    found = [
        forecaster.order(
            order,
            series.voltage_v[..., k],
            series.current_a[..., k],
            np.angle(series.current[..., k] * series.voltage[..., k].conj()),
        )
        for k, order in enumerate(orders)
    ]
    shown = tuple(one for one in found if _matters(one, site))
    return Forecast(shown, None, 100 * float(out.mean()))


def _matters(one: OrderForecast, site: Site) -> bool:
    highest_v = max([one.voltage_v, *(each.voltage_v.value for each in one.by_case.values())])
    threshold_v = site.assessment.voltage_thresholds_v(Interval.TEN_MINUTES)[one.order]
    least_v = _LEAST_VOLTAGE_SHARE * site.grid.phase_voltage_v
    return bool(one.voltage_v >= threshold_v and highest_v >= least_v)


@dataclass(frozen=True, eq=False)
class _Forecaster:
    studied: Study
    off: Deviations
    #: For each value: the conductance that would draw the customer's power, and whether the
    #: present banks were out.
    load_s: Floats
    switched_out: Mask
    #: The orders whose computed background follows the customer's current.
    background_follows: set[int]

    @property
    def site(self) -> Site:
        return self.studied.assessment.site

    def order(
        self,
        order: int,
        voltage_v: NDArray[np.floating],
        current_a: NDArray[np.floating],
        angle_rad: NDArray[np.floating],
    ) -> OrderForecast:
        """Arrays have the shape (value, phase). The angle is the current's against the voltage."""
        limits = self.studied.assessment.limits
        limit_a = float(current_limits_a(limits, limits.weekly)[order])
        estimated = self._estimated_ohm(order)
        now = (
            order,
            float(_p95(voltage_v)),
            float(_p95(current_a)),
            limit_a,
            estimated is not None,
        )
        supply_ohm = self._stated_ohm(order) if estimated is None else estimated
        if order in self.background_follows or (estimated is None and self._is_contradicted):
            return OrderForecast(*now, lack=NoForecast.IMPEDANCE_CONTRADICTED)
        if not np.isfinite(supply_ohm).all():
            return OrderForecast(*now, lack=NoForecast.IMPEDANCE_UNKNOWN)
        if not now[1] >= self.site.assessment.voltage_thresholds_v(Interval.TEN_MINUTES)[order]:
            return OrderForecast(*now)
        by_case: dict[Case, Harmonic] = {}
        for case in list(cases(self.site))[1:]:
            gain, added_s = self._response(case, order, supply_ohm)
            voltages_v = _p95(np.abs(gain)[..., None] * voltage_v)
            by_case[case] = Harmonic(
                _widened(UncertainFigure.of(voltages_v)),
                _widened(_current(current_a, angle_rad, added_s[..., None] * voltage_v)),
            )
        return OrderForecast(*now, by_case)

    def _response(self, case: Case, order: int, supply: Complexes) -> tuple[Complexes, Complexes]:
        """By trial and value: the new voltage, and the added current, over the measured voltage."""
        off, at = self.off, H[order : order + 1]
        # The stated case lies low in the coil's range, since few loads are all rectifier.
        coil = _MOST_COIL_FACTOR * ((1 + off.inductive_load) / 2) ** 2 / (1j * order)
        load_s = self.load_s * ((1 + off.resistive_load) / 2 + coil)
        before_s, after_s = (customer_siemens(self.site, one, at, off) for one in ("present", case))
        gain = (1 + supply * (load_s + before_s)) / (1 + supply * (load_s + after_s))
        gain = np.where(self.switched_out, 1, gain).astype(np.complex64)
        return gain, (1 - gain) / supply.astype(np.complex64)

    def _estimated_ohm(self, order: int) -> Complexes | None:
        """The trials take the grid's states in turn. None unless each state has an estimate."""
        ratios = [state.supply[order] for state in self.studied.estimate.states]
        if any(ratio.lack or np.isnan(ratio.value) for ratio in ratios):
            return None
        error = np.asarray(self.off.source + 1j * self.off.source_angle)
        values = np.resize([ratio.value for ratio in ratios], error.shape)
        return np.asarray(
            values + np.resize([ratio.uncertainty for ratio in ratios], error.shape) * error
        )

    def _stated_ohm(self, order: int) -> Complexes:
        off = self.off
        ohm = impedance_curve(self.site, H[order : order + 1], off)
        ohm = ohm * (1 + _STATED_SHARE * off.source) * np.exp(1j * _STATED_RAD * off.source_angle)
        return np.asarray(ohm.real.clip(min=0) + 1j * ohm.imag)

    @property
    def _is_contradicted(self) -> bool:
        """Whether the campaign shows that the site file's impedance is not the grid's."""
        site, estimate = self.site, self.studied.estimate
        power = short_circuit(estimate, site)
        foresees_resonance = site.supply.has_capacitance or site.supply.table
        unforeseen = not foresees_resonance and resonances(estimate, site)
        wrong_power = power and power.order == 1 and power.contradicts
        return bool(self.background_follows or unforeseen or wrong_power or estimate.states[1:])


def _current(
    current_a: NDArray[np.floating], angle_rad: NDArray[np.floating], added: Complexes
) -> UncertainFigure:
    """Where a value has no angle, the added current may point any way."""
    angled, added_a = np.isfinite(angle_rad), np.abs(added)
    exact_a = np.abs(current_a * np.exp(1j * np.nan_to_num(angle_rad)) + added)
    if angled.all():
        return UncertainFigure.of(_p95(exact_a))
    low_a, high_a = (
        _p95(np.where(angled, exact_a, np.abs(current_a + sign * added_a))) for sign in (-1, 1)
    )
    value_a = _p95(np.where(angled, exact_a[0], np.hypot(current_a, added_a[0])))
    known = high_a[0] - low_a[0] <= 2 * _METHOD_SHARE * value_a
    return UncertainFigure(
        float(value_a) if known else np.nan, float(low_a.min()), float(high_a.max())
    )


def _widened(span: UncertainFigure) -> UncertainFigure:
    return UncertainFigure(
        span.value, span.low * (1 - _METHOD_SHARE), span.high * (1 + _METHOD_SHARE)
    )


def _p95(sizes: NDArray[np.floating]) -> Floats:
    """Over the values, on the worst phase: the last two axes."""
    by_phase = np.ascontiguousarray(sizes.swapaxes(-1, -2))  # Sorting is faster along memory.
    return np.asarray(np.fmax.reduce(percentile(np.moveaxis(by_phase, -1, 0), 95), axis=-1), float)
