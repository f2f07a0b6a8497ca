"""A campaign's values in the form that the methods take: the equivalent of one phase."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.observations import line_pairs
from pocmeter.evaluate.growing import GrowingArray
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.measure.indices import Indexer
from pocmeter.records.values import CURRENTS, VOLTAGES, Interval, Values
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

_ROOT_3 = np.float32(math.sqrt(3))


@dataclass(frozen=True, eq=False)
class PhaseSeries:
    """The valid values. Arrays have the shape (n, phase, column), with a column for each order
    asked for. In MV a phase is a pair of lines, with its voltage and current divided by √3."""

    start_us: NDArray[np.int64]
    voltage_v: NDArray[np.float32]
    current_a: NDArray[np.float32]
    #: NaN without a prevailing angle.
    voltage: NDArray[np.complex64]
    current: NDArray[np.complex64]
    #: Ui. The background is the voltage less this.
    contribution: NDArray[np.complex64]
    #: Shape (n, phase): the fundamental current, or else the RMS, and the resistance that would
    #: draw the active power, NaN while none is drawn.
    load_a: NDArray[np.float32]
    reference_ohm: NDArray[np.floating]
    pairs: bool


def gather(
    batches: Iterable[Values],
    interval: Interval,
    site: Site,
    impedance: SupplyImpedance,
    orders: Sequence[int],
) -> PhaseSeries:
    """Collects the valid ones among corrected values, at the given orders."""
    indexer, cleaner = Indexer(site, interval, impedance), Cleaner(site)
    part = _part(Values.blank(interval, (), 0), site, indexer, orders)
    names = [field.name for field in fields(PhaseSeries)[:-1]]
    arrays = {name: GrowingArray(getattr(part, name)) for name in names}
    for values in batches:
        part = _part(values.part(cleaner.valid(values.rows)), site, indexer, orders)
        for name, growing in arrays.items():
            growing.extend(getattr(part, name))
    return PhaseSeries(**{name: one.array for name, one in arrays.items()}, pairs=part.pairs)


def _part(values: Values, site: Site, indexer: Indexer, orders: Sequence[int]) -> PhaseSeries:
    columns, rows, in_mv = [1, *orders], values.rows, site.grid.level == "MV"
    pairs = in_mv or values.phase_to_phase
    formed = phasors(values, site, pairs=pairs)
    size, exact = formed.magnitude[..., columns], formed.value[..., columns]
    trusted = np.where(formed.non_prevailing[..., columns], np.nan, exact)
    voltage_v, current_a = size[:, VOLTAGES], size[:, CURRENTS]
    voltage, current = trusted[:, VOLTAGES], trusted[:, CURRENTS]
    contribution = indexer.points(values).contribution_v[..., columns]
    if pairs:
        # Magnitudes alone must be taken as balanced.
        voltage_v = _or_else(voltage_v / _ROOT_3, rows["magnitude"][:, VOLTAGES][..., columns])
        current_a = _or_else(np.abs(line_pairs(exact[:, CURRENTS])) / _ROOT_3, current_a)
        voltage, current = voltage / _ROOT_3, line_pairs(current) / _ROOT_3
        contribution = (contribution if in_mv else line_pairs(contribution)) / _ROOT_3
    watts = (voltage[..., 0] * current[..., 0].conj()).real
    return PhaseSeries(
        rows["start_us"].copy(),
        voltage_v[..., 1:],
        current_a[..., 1:],
        voltage[..., 1:],
        current[..., 1:],
        np.where(np.isnan(current), np.nan, contribution)[..., 1:],
        _or_else(current_a[..., 0], rows["rms"][:, CURRENTS]),
        voltage_v[..., 0] ** 2 / np.where(watts > 0, watts, np.nan),
        pairs,
    )


def _or_else(first: NDArray[np.floating], second: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.where(np.isnan(first), second, first)
