"""The sequence currents in amperes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pocmeter.measure.customer.view import PAIRS, Complex, Real, SupplyView
from pocmeter.records.disturbances import CurrentProducts

Figure = TypeVar("Figure", float, Real)

#: Rows of the positive, the negative and the zero sequence.
_SEQUENCES = np.exp(2j * np.pi / 3 * np.outer([1, 2, 0], np.arange(3))) / 3


@dataclass(frozen=True, eq=False)
class SequenceCurrents(Generic[Figure]):
    """Positive is the sense in which the voltages rotate. NaN where a phase is unknown."""

    positive_a: Figure
    negative_a: Figure
    zero_a: Figure
    #: √3 times the line voltage times the negative-sequence current. For one load on one or two
    #: phases, that is the load's power.
    unbalanced_va: Figure


def sequence_currents(record: CurrentProducts, view: SupplyView) -> SequenceCurrents[float]:
    return SequenceCurrents(
        *(x.item() for x in vars(each_sequence_currents([record], view)).values())
    )


def each_sequence_currents(
    records: Sequence[CurrentProducts], view: SupplyView
) -> SequenceCurrents[Real]:
    """The RMS over the windows of 10 min, so that a load that moves between phases counts fully."""
    figures = np.full((4, len(records)), np.nan)
    for hookup, places, batch in view.batches(records):
        weights = _SEQUENCES @ hookup.current[:, 3:]
        products = np.array([record.products for record in batch])
        squares = np.einsum("sk,nkl,sl->ns", weights, products, weights.conj()).real
        voltages = np.array([record.mean for record in batch]) @ hookup.voltage.T
        line_v = voltages if hookup.three_wire else voltages @ PAIRS.T
        figures[:, places] = _figures(np.sqrt(np.maximum(squares, 0)), np.asarray(line_v, complex))
    return SequenceCurrents(*figures)


def _figures(currents: Real, line_v: Complex) -> tuple[Real, Real, Real, Real]:
    forward_v, backward_v, _ = np.abs(line_v @ _SEQUENCES.T).T
    forward_a, backward_a, zero_a = currents.T
    rotates_backward = backward_v > forward_v
    positive_a = np.where(rotates_backward, backward_a, forward_a)
    negative_a = np.where(rotates_backward, forward_a, backward_a)
    return positive_a, negative_a, zero_a, 3**0.5 * np.maximum(forward_v, backward_v) * negative_a
