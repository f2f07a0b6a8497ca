"""Solves the network at any instants. Samples, 3-s values and the truth all come from here."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.simulator.chance import Drifts, complex_noise, key_of
from pocmeter_drivers.simulator.scenario import ORDER, Load, Scenario, Spectrum
from pocmeter_drivers.simulator.schedule import Schedule, Times

Phasors = NDArray[np.complex64]

#: A balanced wave on L1, L2 and L3, shape (3, orders).
_BALANCED = np.exp(-2j * np.pi / 3 * np.outer(np.arange(3), ORDER))
#: The periods over which `drift`, `flutter`, `scatter` and `swing_pct` move, chosen freely.
_DRIFT_S = (21_600.0, 7_200.0, 1_800.0, 420.0, 90.0)
_FLUTTER_S = (11.0, 4.0, 1.5)
_SCATTER_S = (600.0, 70.0)
_SWING_S = 10_800.0
#: A capacitor bank's series resistance, as a share of its reactance at the mains frequency.
#: It is a typical value from no particular publication.
_BANK_LOSS = 0.005


@dataclass(frozen=True, eq=False)
class State:
    """The truth at n instants: RMS phasors of shape (n, phase, order), with angles from U1."""

    voltage: Phasors
    current: Phasors
    #: The voltage that there would be without the customer.
    background: Phasors
    #: The customer's Norton model, I = source + admittance · U. The admittance is (n, order).
    source: Phasors
    admittance: Phasors
    #: How far U1 leads the source's phase, in radians.
    turn: NDArray[np.float64]
    #: The dips' factor on each phase, which `voltage` and `current` include.
    residual: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class _Term:
    """A pattern (phase, order), weighted by a load's level, by a drift, by both or by 1."""

    pattern: NDArray[np.complex128]
    load: int | None = None
    key: int = 0
    period_s: float = 0.0


class _TermSum:
    """Adds up terms for many instants at once, as a matrix product."""

    def __init__(self, terms: list[_Term]) -> None:
        patterns = np.array([term.pattern for term in terms], np.complex64)
        self._patterns = patterns.reshape(-1, _BALANCED.size).view(np.float32)
        self._loaded = [column for column, term in enumerate(terms) if term.load is not None]
        self._loads = [term.load for term in terms if term.load is not None]
        self._drifting = [column for column, term in enumerate(terms) if term.period_s]
        drifting = [terms[column] for column in self._drifting]
        self._drifts = Drifts([t.key for t in drifting], [t.period_s for t in drifting])

    def at(self, time_us: Times, levels: NDArray[np.float32]) -> Phasors:
        weights = np.ones((len(time_us), len(self._patterns)), np.float32)
        weights[:, self._loaded] = levels[:, self._loads]
        weights[:, self._drifting] *= self._drifts.at(time_us)
        return (weights @ self._patterns).view(np.complex64).reshape(-1, *_BALANCED.shape)


def rotation(angle: NDArray[np.floating]) -> Phasors:
    """exp(j·h·angle), with the orders as a new last axis."""
    turned = angle.astype(np.float32)[..., None] * ORDER.astype(np.float32)
    result = np.empty(turned.shape, np.complex64)
    result.real, result.imag = np.cos(turned), np.sin(turned)
    return result


class World:
    """The network of a scenario. `state` gives its true voltages and currents at any instants."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.schedule = Schedule(scenario)
        network = scenario.network
        self._phase_ohm = network.phase_impedance().astype(np.complex64)
        self._zero_ohm = self._phase_ohm + 3 * network.neutral_impedance().astype(np.complex64)
        self._background = _TermSum(self._background_terms())
        couplings = sorted({neighbour.coupling for neighbour in scenario.neighbours})
        self._neighbours = {share: _TermSum(self._neighbour_terms(share)) for share in couplings}
        self._source = _TermSum(
            [
                term
                for number, load in enumerate(scenario.loads)
                for term in self._source_terms(number, load, 1 - load.linear)
            ]
        )
        admittances = [self._admittance(load) for load in scenario.loads]
        self._admittances = np.array(admittances, np.complex64).reshape(-1, len(ORDER))

    def state(self, time_us: Times) -> State:
        levels = self.schedule.levels(time_us)
        background = self._background.at(time_us, levels)
        source = self._source.at(time_us, levels)
        admittance = levels[:, : len(self._admittances)] @ self._admittances
        drops = {share: terms.at(time_us, levels) for share, terms in self._neighbours.items()}
        for drop in drops.values():
            background[..., 1] += drop[..., 1]
        turn = self._turn(background, source, admittance)
        background *= rotation(-turn)[:, None]
        for share, drop in drops.items():
            # A neighbour's harmonics follow its own voltage, which shares that much of the turn.
            drop[..., 1] = 0
            background += drop if share == 1 else drop * rotation((share - 1) * turn)[:, None]
        voltage, current = self._solve(background, source, admittance, slice(None))
        residual = self.schedule.residual(time_us)
        if (residual != 1).any():
            voltage *= residual[..., None]
            current *= residual[..., None]
        return State(voltage, current, background, source, admittance, turn, residual)

    def _solve(
        self, background: Phasors, source: Phasors, admittance: Phasors, orders: slice
    ) -> tuple[Phasors, Phasors]:
        """The zero sequence meets ZL + 3·ZN; what is left of each phase meets ZL alone."""
        phase_ohm, zero_ohm = self._phase_ohm[orders], self._zero_ohm[orders]
        zero_admittance = 0 * admittance if self.scenario.network.three_wire else admittance
        background_0, source_0 = _zero_sequence(background), _zero_sequence(source)
        divider = 1 / (1 + phase_ohm * admittance)
        voltage_0 = (background_0 - zero_ohm * source_0) / (1 + zero_ohm * zero_admittance)
        voltage = source * -phase_ohm
        voltage += background
        voltage *= divider[:, None]
        voltage += (voltage_0 - (background_0 - phase_ohm * source_0) * divider)[:, None]
        current = admittance[:, None] * voltage
        current += source
        if self.scenario.network.three_wire:
            current -= (admittance * voltage_0)[:, None]
        return voltage, current

    def _turn(
        self, background: Phasors, source: Phasors, admittance: Phasors
    ) -> NDArray[np.float64]:
        """The angle by which the loads' own current shifts U1, whose phase they follow.

        With U1 = a·exp(−j·turn) + b, it is the turn that makes U1 real.
        """
        first = slice(1, 2)
        grid, load, shunt = background[..., first], source[..., first], admittance[:, first]
        a = self._solve(grid, 0 * load, shunt, first)[0][:, 0, 0].astype(np.complex128)
        b = self._solve(0 * grid, load, shunt, first)[0][:, 0, 0]
        return np.asarray(np.angle(a) + np.arcsin(b.imag / np.abs(a)))

    def _background_terms(self) -> list[_Term]:
        background, volts = self.scenario.background, self.scenario.network.phase_v
        fundamental = volts * _BALANCED * (ORDER == 1)
        negative = fundamental.conj() * background.unbalance_pct / 100
        harmonics = volts * _pattern(background.spectrum)
        swing_key = key_of(self.scenario.seed, "swing")
        return [
            _Term(fundamental + negative + harmonics),
            _Term(fundamental * background.swing_pct / 100, None, swing_key, _SWING_S),
            *self._moving(harmonics, background.drift, _DRIFT_S, None),
            *self._moving(harmonics, background.flutter, _FLUTTER_S, None),
        ]

    def _neighbour_terms(self, coupling: float) -> list[_Term]:
        terms = []
        for number, neighbour in enumerate(self.scenario.neighbours, len(self.scenario.loads)):
            if neighbour.coupling != coupling:
                continue
            for term in self._source_terms(number, neighbour.load, 1.0):
                zero = term.pattern.mean(axis=0)
                drop = self._phase_ohm * (term.pattern - zero) + self._zero_ohm * zero
                terms.append(_Term(-coupling * drop, number, term.key, term.period_s))
        return terms

    def _source_terms(self, number: int, load: Load, share: float) -> list[_Term]:
        amperes = complex(load.kw, -load.kvar) * 1000 / (3 * self.scenario.network.phase_v)
        weights = np.array(load.phases)[:, None]
        harmonics = abs(amperes) * _pattern(load.spectrum) * weights
        fundamental = share * amperes * _BALANCED * (ORDER == 1) * weights
        if self.scenario.network.three_wire:
            harmonics -= harmonics.mean(axis=0)
            fundamental -= fundamental.mean(axis=0)
        scatter = self._moving(harmonics, load.scatter, _SCATTER_S, number)
        return [_Term(fundamental + harmonics, number), *scatter]

    def _moving(
        self,
        pattern: NDArray[np.complex128],
        share: float,
        periods_s: tuple[float, ...],
        load: int | None,
    ) -> list[_Term]:
        """Terms that move each order along its own path, by an RMS of about `share`."""
        terms = []
        for period_s in periods_s if share else ():
            key = key_of(self.scenario.seed, "moving", load, period_s)
            direction = np.exp(1j * np.angle(complex_noise(key, len(ORDER))))
            # A drift's RMS is close to 1/2.
            size = 2 * share / len(periods_s) ** 0.5
            terms.append(_Term(pattern * direction * size, load, key, period_s))
        return terms

    def _admittance(self, load: Load) -> NDArray[np.complex128]:
        siemens_per_kva = load.linear * 1000 / (3 * self.scenario.network.phase_v**2)
        order = np.maximum(ORDER, 1)
        bank = _BANK_LOSS + 1j * (order * load.detuning - 1 / order)
        reactive = -1j / order if load.kvar >= 0 else (1 - load.detuning) / bank
        return np.asarray(siemens_per_kva * (load.kw + abs(load.kvar) * reactive))


def _pattern(spectrum: Spectrum) -> NDArray[np.complex128]:
    first = np.zeros(len(ORDER), np.complex128)
    for order, (pct, degrees) in spectrum.items():
        first[order] = pct / 100 * np.exp(1j * np.radians(degrees))
    return np.asarray(first * _BALANCED)


def _zero_sequence(phasors: Phasors) -> Phasors:
    return np.asarray((phasors[:, 0] + phasors[:, 1] + phasors[:, 2]) * np.float32(1 / 3))
