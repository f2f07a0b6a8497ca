"""The quantities that the explore page plots: their curves in a batch of values, and limits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, declared_v, requirements
from pocmeter.measure.derived import phasors
from pocmeter.records.values import (
    LINE_VOLTAGES,
    PHASE_CURRENTS,
    PHASE_VOLTAGES,
    PHASES,
    SLOT,
    VOLTAGES,
    Values,
)
from pocmeter.rules import limits_for
from pocmeter.site import Site

_CURRENTS = (*PHASE_CURRENTS, "IN")
_CURRENT_SLOTS = [SLOT[name] for name in _CURRENTS]


@dataclass(frozen=True, eq=False)
class Curves:
    """One chart's part of a batch. The arrays have a row per value and a column per name."""

    chart: str
    unit: str
    names: tuple[str, ...]
    values: NDArray[Any]
    #: The smallest and the largest within each value, where the log has them.
    extremes: tuple[NDArray[Any], NDArray[Any]] | None = None
    phasors: NDArray[Any] | None = None
    limits: list[float] = field(default_factory=list)


class Quantities:
    """Each public method gives the charts of one quantity."""

    def __init__(self, site: Site, order: int) -> None:
        self._site, self._order, self._in_mv = site, order, site.grid.level == "MV"
        self._emission, self._supply = limits_for(site), requirements(site)

    def harmonic(self, batch: Values) -> Iterator[Curves]:
        pairs, order = self._in_mv or batch.phase_to_phase, self._order
        formed = phasors(batch, self._site, pairs=pairs)
        sizes = formed.magnitude[..., order]
        steady = np.where(formed.non_prevailing[..., order], np.nan, formed.value[..., order])
        # Where the neutral is added to each phase, a phase alone has no limit to be drawn against.
        alone = self._emission.neutral_factor is None
        amperes = [self._emission.criterion(batch.interval).current_a[order]] if alone else []
        volts = self._volts(Quantity.HARMONIC, pairs, order)
        for chart, unit, names, limits in (
            ("harmonic_current", "A", _CURRENTS, amperes),
            ("harmonic_voltage", "V", _voltages(pairs), volts),
        ):
            slots = [SLOT[name] for name in names]
            yield Curves(chart, unit, names, sizes[:, slots], None, steady[:, slots], limits)

    def rms(self, batch: Values) -> Iterator[Curves]:
        rows, details, pairs = batch.rows, batch.details, batch.phase_to_phase

        def extremes(slots: Any) -> tuple[NDArray[Any], NDArray[Any]] | None:
            if details is None:
                return None
            return details["rms_min"][:, slots], details["rms_max"][:, slots]

        limits = self._volts(Quantity.VOLTAGE, pairs) if pairs or not self._in_mv else []
        volts, amperes = rows["rms"][:, VOLTAGES], rows["rms"][:, _CURRENT_SLOTS]
        yield Curves("voltage", "V", _voltages(pairs), volts, extremes(VOLTAGES), limits=limits)
        yield Curves("current", "A", _CURRENTS, amperes, extremes(_CURRENT_SLOTS))
        if not pairs:
            limits = self._volts(Quantity.VOLTAGE, True) if self._in_mv else []
            yield Curves("line_voltage", "V", LINE_VOLTAGES, rows["line_rms_v"], limits=limits)

    def power(self, batch: Values) -> Iterator[Curves]:
        for chart, unit, column in (
            ("active", "kW", "p_w"),
            ("reactive", "kvar", "q_var"),
            ("apparent", "kVA", "s_va"),
        ):
            yield Curves(chart, unit, (*PHASES, "total"), batch.rows[column] / 1000)

    def thd(self, batch: Values) -> Iterator[Curves]:
        thd, pairs = batch.rows["thd_pct"], batch.phase_to_phase
        limits = self._limits(Quantity.THD) if pairs or not self._in_mv else []
        yield Curves("voltage_thd", "%", _voltages(pairs), thd[:, VOLTAGES], limits=limits)
        yield Curves("current_thd", "%", PHASE_CURRENTS, thd[:, _CURRENT_SLOTS[:3]])

    def flicker(self, batch: Values) -> Iterator[Curves]:
        if batch.details is not None:
            names, limits = _voltages(batch.phase_to_phase), self._limits(Quantity.FLICKER)
            yield Curves("pst", "", names, batch.details["pst"])
            yield Curves("plt", "", names, batch.details["plt"], limits=limits)

    def unbalance(self, batch: Values) -> Iterator[Curves]:
        pct, limits = batch.rows["unbalance_pct"], self._limits(Quantity.UNBALANCE)
        yield Curves("voltage_unbalance", "%", ("u2", "u0"), pct[:, :2], limits=limits)
        yield Curves("current_unbalance", "%", ("i2", "i0"), pct[:, 2:])

    def frequency(self, batch: Values) -> Iterator[Curves]:
        hz, details, extremes = batch.rows["frequency_hz"][:, None], batch.details, None
        if details is not None:
            extremes = details["frequency_min_hz"][:, None], details["frequency_max_hz"][:, None]
        limits = self._limits(Quantity.FREQUENCY)
        yield Curves("frequency", "Hz", ("f",), hz, extremes, limits=limits)

    def _limits(self, quantity: Quantity, order: int | None = None) -> list[float]:
        """Those of EN 50160, as the site has set them."""
        wanted = (LimitSource.EN_50160, quantity, order)
        found = [
            each for each in self._supply if (each.source, each.quantity, each.index) == wanted
        ]
        return sorted(
            {end for each in found for end in (each.low, each.high) if math.isfinite(end)}
        )

    def _volts(self, quantity: Quantity, pairs: bool, order: int | None = None) -> list[float]:
        whole_v = declared_v(self._site, between_phases=pairs)
        return [whole_v * pct / 100 for pct in self._limits(quantity, order)]


def _voltages(pairs: bool) -> tuple[str, ...]:
    return LINE_VOLTAGES if pairs else PHASE_VOLTAGES


QUANTITIES: dict[str, Callable[[Quantities, Values], Iterator[Curves]]] = {
    "harmonic": Quantities.harmonic,
    "rms": Quantities.rms,
    "power": Quantities.power,
    "thd": Quantities.thd,
    "flicker": Quantities.flicker,
    "unbalance": Quantities.unbalance,
    "frequency": Quantities.frequency,
}
