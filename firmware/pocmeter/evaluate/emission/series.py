"""The points of the report's plots, and the use of the agreed power."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.judging import current_limits_a
from pocmeter.evaluate.emission.result import LoadSeries, OrderSeries, PowerUse, Spectrum
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.measure.indices import Indexer
from pocmeter.records.values import CURRENTS, PHASES, SLOT, TOTAL, VOLTAGES, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

_ALL_CURRENTS = slice(CURRENTS.start, SLOT["IN"] + 1)


def percentile(values: NDArray[np.floating], pct: float) -> NDArray[np.floating]:
    """Along the first axis: the ⌈p·n⌉-th smallest of the n that are not NaN, or NaN."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    place = np.maximum(np.ceil(count * pct / 100 - 1e-9).astype(int) - 1, 0)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), place[None], axis=0)[0])


class PlotData:
    """Gathers the series from corrected values in order of time. Without `orders`, only the load."""

    def __init__(
        self,
        site: Site,
        interval: Interval,
        impedance: SupplyImpedance,
        orders: Sequence[int] | None,
    ) -> None:
        self._site, self._interval, self._orders = site, interval, list(orders or ())
        self._load_only = orders is None
        self._cleaner, self._indexer = Cleaner(site), Indexer(site, interval, impedance)
        self._parts: dict[str, list[NDArray[np.generic]]] = {}
        self.add(Values.blank(interval, (), 0))

    def add(self, values: Values) -> None:
        rows = values.rows
        rms_a = rows["rms"][:, _ALL_CURRENTS]
        if np.isnan(rms_a).any():
            fundamental_a = phasors(values, self._site).magnitude[:, _ALL_CURRENTS, 1]
            rms_a = np.where(np.isnan(rms_a), fundamental_a, rms_a)
        columns = {name: rows[name][:, TOTAL] for name in ("p_w", "q_var", "s_va")}
        columns |= {"rms_a": rms_a} | ({} if self._load_only else self._harmonics(values))
        dropped = ~self._cleaner.valid(rows)
        self._parts.setdefault("end_us", []).append(rows["end_us"].copy())
        for name, column in columns.items():
            kept = column.copy()
            kept[dropped] = np.nan
            self._parts.setdefault(name, []).append(kept)

    def _harmonics(self, values: Values) -> dict[str, NDArray[Any]]:
        orders = self._orders
        points, formed = self._indexer.points(values), phasors(values, self._site)
        prevailing = np.where(formed.non_prevailing, np.nan, formed.value)[..., orders]
        return {
            "spectrum": values.rows["magnitude"],
            "current_a": points.current_a[..., orders],
            "magnitude_v": points.magnitude_v[..., orders],
            "difference_v": points.difference_v[..., orders],
            "difference_limit_v": points.difference_limit_v[..., orders],
            "current_phasor_a": prevailing[:, CURRENTS],
            "voltage_phasor_v": prevailing[:, VOLTAGES],
        }

    def _column(self, name: str) -> NDArray[Any]:
        return np.concatenate(self._parts[name])

    def load(self) -> LoadSeries:
        columns = map(self._column, ("end_us", "p_w", "q_var", "s_va", "rms_a"))
        return LoadSeries(self._interval, *columns)

    def series(self) -> dict[int, OrderSeries]:
        criterion = self._indexer.criterion
        limits_a = current_limits_a(limits_for(self._site), criterion)
        columns = {
            field.name: self._column(field.name)
            for field in fields(OrderSeries)
            if field.name in self._parts
        }
        return {
            order: OrderSeries(
                order=order,
                current_limit_a=_stated(limits_a[order]),
                voltage_limit_v=_stated(criterion.voltage_v[order]),
                **{name: column[..., place] for name, column in columns.items()},
            )
            for place, order in enumerate(self._orders)
        }

    def spectrum(self) -> Spectrum | None:
        if self._load_only:
            return None
        magnitudes = self._column("spectrum")
        counts = np.count_nonzero(~np.isnan(magnitudes), axis=0)
        if not counts.any():
            return None
        mean = np.nansum(magnitudes, axis=0, dtype=np.float64) / np.where(counts, counts, np.nan)
        least, most = np.fmin.reduce(magnitudes), np.fmax.reduce(magnitudes)
        low, high = percentile(magnitudes, 1), percentile(magnitudes, 99)
        return Spectrum(*(part.astype(np.float32) for part in (least, low, mean, high, most)))


def apparent_kva(load: LoadSeries, site: Site) -> NDArray[np.floating]:
    """Where the data holds no power, the currents times the nominal voltage."""
    if np.isnan(load.s_va).all():
        line_currents_a = load.current_a[:, : len(PHASES)].sum(axis=1)
        return np.asarray(line_currents_a * site.grid.phase_voltage_v / 1e3)
    return load.s_va / 1e3


def power_use(load: LoadSeries, site: Site) -> PowerUse | None:
    from_currents, kva = bool(np.isnan(load.s_va).all()), apparent_kva(load, site)
    kva = kva[~np.isnan(kva)]
    if not len(kva):
        return None
    mean, high, most = map(float, (kva.mean(), percentile(kva, 95), kva.max()))
    return PowerUse(site.grid.agreed_kva, mean, high, most, from_currents)


def _stated(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None
