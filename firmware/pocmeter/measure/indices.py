"""The emission indices of single values: the current of stage A and the voltages of stage B."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.derived import as_complex, circuit, core_rows, lanes
from pocmeter.records.layout import struct_dtype
from pocmeter.records.percentiles import Fate
from pocmeter.records.values import ORDERS, PHASES, Interval, Values
from pocmeter.rules import Criterion, limits_for, summation_exponent
from pocmeter.rules.impedance import PerOrderOhms, SupplyImpedance, supply_impedance
from pocmeter.site import Site

_POINT = struct_dtype("pm_point")


@dataclass(frozen=True, eq=False)
class IndexValues:
    """Arrays of shape (row, phase, order); in MV the voltages are those of the pairs 12, 23, 31.

    An index is NaN where the thresholds or a non-prevailing angle dropped it. Flags and excluded
    spans are not looked at: see `cleaning.Cleaner`.
    """

    #: |IL|, or |IL| + |IN| where the rules add the neutral. Order 0 is the total distortion.
    current_a: NDArray[np.float32]
    magnitude_v: NDArray[np.float32]
    difference_v: NDArray[np.float32]
    difference_limit_v: NDArray[np.float32]
    #: The customer's contribution Ui, ranked or not. The background US is the measured U less Ui.
    contribution_v: NDArray[np.complex64]
    #: Whether each index is ranked, or why not: a `Fate`, shape (row, phase, index, order).
    fate: NDArray[np.int32]


class Indexer:
    """Computes the indices under the site's first criterion for `interval`."""

    def __init__(
        self, site: Site, interval: Interval, impedance: SupplyImpedance | None = None
    ) -> None:
        self.criterion = limits_for(site).criterion(interval)
        self._method = core_method(site, self.criterion, impedance)

    def points(self, values: Values) -> IndexValues:
        """Each value's indices. The site's corrections must have been applied already."""
        points = np.empty((len(values.rows), len(PHASES)), _POINT)
        lib.pm_indices_compute(
            self._method,
            core_rows(values.rows),
            len(points),
            values.phase_to_phase,
            ffi.from_buffer("struct pm_point[]", points),
        )
        fate = points["fate"][..., :ORDERS]

        def ranked(figures: NDArray[np.float32], index: int) -> NDArray[np.float32]:
            return np.where(fate[:, :, index] == Fate.RANKED, figures[..., :ORDERS], np.nan)

        return IndexValues(
            ranked(points["index"][:, :, lib.PM_CURRENT], lib.PM_CURRENT),
            ranked(points["index"][:, :, lib.PM_MAGNITUDE], lib.PM_MAGNITUDE),
            ranked(points["difference_v"], lib.PM_DIFFERENCE),
            ranked(points["difference_limit_v"], lib.PM_DIFFERENCE),
            as_complex(points["contribution_re"], points["contribution_im"]),
            fate,
        )


def core_method(site: Site, criterion: Criterion, impedance: SupplyImpedance | None) -> Any:
    """The core's `struct pm_method`: the impedances, thresholds and limits behind the indices."""
    impedance = impedance or supply_impedance(site)
    members = {
        "circuit": circuit(site, criterion.interval),
        "add_neutral": limits_for(site).neutral_factor is not None,
        "phase": _ohms(impedance.phase_ohm),
        "neutral": _ohms(impedance.neutral_ohm),
        "voltage_limit_v": lanes(criterion.voltage_v),
        "exponent": lanes(summation_exponent()),
    }
    return ffi.new("struct pm_method *", members)


def _ohms(by_order: PerOrderOhms) -> dict[str, list[float]]:
    harmonic = np.where(np.arange(ORDERS) >= 2, by_order, np.nan)
    return {"r": lanes(harmonic.real), "x": lanes(harmonic.imag)}
