"""What an assessment shows beside its verdicts: the data's completeness and the plots' points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.ledger import TimeStretch as Stretch  # noqa: F401  # TEMPORARY
from pocmeter.evaluate.no_current import CurrentlessSpan  # noqa: F401  # TEMPORARY
from pocmeter.evaluate.parameters import ParameterChange  # noqa: F401  # TEMPORARY
from pocmeter.evaluate.vocabulary import Coverage  # noqa: F401  # TEMPORARY
from pocmeter.records.values import Interval

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class PowerUse:
    """The apparent power of the valid 10-min values."""

    agreed_kva: float
    mean_kva: float
    p95_kva: float
    max_kva: float
    #: True where the data holds no power, so that it is the currents times the nominal voltage.
    from_currents: bool = False

    @property
    def max_pct(self) -> float:
        return 100 * self.max_kva / self.agreed_kva

    @property
    def p95_pct(self) -> float:
        return 100 * self.p95_kva / self.agreed_kva


@dataclass(frozen=True, eq=False)
class LoadSeries:
    """One entry per 10-min value, or per 3-s value in a campaign too short for those.

    Values that cleaning dropped are NaN. Gaps have no entries: compare neighbours in `end_us`.
    """

    interval: Interval
    end_us: NDArray[np.int64]
    p_w: Floats
    q_var: Floats
    s_va: Floats
    #: Shape (n, 4): the RMS of I1, I2, I3 and IN, or their fundamental where the data has no RMS.
    current_a: Floats


@dataclass(frozen=True, eq=False)
class OrderSeries:
    """One order at the times of `LoadSeries.end_us`. Arrays have the shape (n, 3).

    Columns are L1 to L3, but in MV the voltages and their indices are for the pairs 12, 23 and 31.
    Values that cleaning or the thresholds dropped are NaN in the indices.
    """

    order: int
    #: What stage A compares with `current_limit_a`: |IL|, or |IL| + |IN| away from the busbar.
    current_a: Floats
    #: |Ui|, against `voltage_limit_v`.
    magnitude_v: Floats
    #: |UPOC| − |US|, negative where the customer cancels, and each value's own limit.
    difference_v: Floats
    difference_limit_v: Floats
    #: NaN without angles. Non-prevailing ones are NaN too.
    current_phasor_a: NDArray[np.complex64]
    voltage_phasor_v: NDArray[np.complex64]
    #: None where the rules set none.
    current_limit_a: float | None
    voltage_limit_v: float | None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Statistics of the valid values behind `LoadSeries`. Arrays have the shape (slot, order), as
    in `pm_value.magnitude`, and are NaN where nothing was measured."""

    minimum: Floats
    p1: Floats
    mean: Floats
    p99: Floats
    maximum: Floats
