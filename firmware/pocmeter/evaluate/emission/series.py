"""The points of the report's plots, and the use of the agreed power."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.judging import current_limits_a
from pocmeter.evaluate.emission.result import LoadSeries, OrderSeries, PowerUse, Spectrum
from pocmeter.evaluate.growing import GrowingArray
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.measure.indices import Indexer
from pocmeter.records.values import CURRENTS, PHASES, SLOT, TOTAL, VALUE, VOLTAGES, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

_ALL_CURRENTS = slice(CURRENTS.start, SLOT["IN"] + 1)


def percentile(values: NDArray[np.floating], pct: float) -> NDArray[np.floating]:
    """Along the first axis: the ⌈p·n⌉-th smallest of the n that are not NaN, or NaN."""
    place = _place(np.count_nonzero(~np.isnan(values), axis=0), pct)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), place[None], axis=0)[0])


def _place(count: NDArray[np.intp], pct: float) -> NDArray[np.intp]:
    return np.asarray(np.maximum(np.ceil(count * pct / 100 - 1e-9).astype(np.intp) - 1, 0))


class PlotData:
    """Gathers the series of corrected values in order of time. Without `orders`, only the load."""

    def __init__(
        self,
        site: Site,
        interval: Interval,
        impedance: SupplyImpedance,
        orders: Sequence[int] | None,
        most_values: int,
    ) -> None:
        self._spread = _Spread(most_values)
        self._site, self._interval, self._orders = site, interval, list(orders or ())
        self._load_only = orders is None
        self._cleaner, self._indexer = Cleaner(site), Indexer(site, interval, impedance)
        self._parts: dict[str, GrowingArray] = {}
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
        self._extend("end_us", rows["end_us"])
        if not self._load_only:
            self._spread.add(rows["magnitude"][~dropped])
        for name, column in columns.items():
            kept = column.copy()
            kept[dropped] = np.nan
            self._extend(name, kept)

    def _extend(self, name: str, part: NDArray[Any]) -> None:
        self._parts.setdefault(name, GrowingArray(part[:0])).extend(part)

    def _harmonics(self, values: Values) -> dict[str, NDArray[Any]]:
        orders = self._orders
        points, formed = self._indexer.points(values), phasors(values, self._site)
        prevailing = np.where(formed.non_prevailing, np.nan, formed.value)[..., orders]
        return {
            "current_a": points.current_a[..., orders],
            "magnitude_v": points.magnitude_v[..., orders],
            "difference_v": points.difference_v[..., orders],
            "difference_limit_v": points.difference_limit_v[..., orders],
            "current_phasor_a": prevailing[:, CURRENTS],
            "voltage_phasor_v": prevailing[:, VOLTAGES],
        }

    def _column(self, name: str) -> NDArray[Any]:
        return self._parts[name].array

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
        return self._spread.spectrum()


class _Spread:
    """The spectrum's statistics. It keeps only the hundredth of the values at either end."""

    def __init__(self, most_values: int) -> None:
        self._keep = most_values // 100 + 2
        shape = VALUE["magnitude"].shape
        self._count, self._sum = np.zeros(shape, np.int64), np.zeros(shape)
        #: The smallest magnitudes and the smallest of their negatives, along the last axis.
        self._ends = np.empty((2, *shape, 0), np.float32)
        self._waiting: list[NDArray[np.float32]] = []

    def add(self, magnitudes: NDArray[np.float32]) -> None:
        self._count += np.count_nonzero(~np.isnan(magnitudes), axis=0)
        self._sum += np.nansum(magnitudes, axis=0, dtype=np.float64)
        self._waiting.append(magnitudes)
        if sum(map(len, self._waiting)) >= self._keep:
            self._cut_back()

    def _cut_back(self) -> None:
        by_order = np.moveaxis(np.concatenate(self._waiting), 0, -1)
        self._waiting.clear()
        ends = np.concatenate([self._ends, np.stack([by_order, -by_order])], axis=-1)
        ends.sort()
        self._ends = ends[..., : self._keep].copy()

    def spectrum(self) -> Spectrum | None:
        count = self._count
        if not count.any():
            return None
        if self._waiting:
            self._cut_back()
        smallest, largest = self._ends[0], -self._ends[1]
        places = _place(count, 1), np.maximum(count - 1 - _place(count, 99), 0)
        low, high = (
            np.take_along_axis(end, place[..., None], axis=-1)[..., 0]
            for end, place in zip((smallest, largest), places, strict=True)
        )
        mean = (self._sum / np.where(count, count, np.nan)).astype(np.float32)
        return Spectrum(smallest[..., 0].copy(), low, mean, high, largest[..., 0].copy())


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
