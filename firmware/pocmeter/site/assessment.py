"""[assessment]: how values are cleaned and judged."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pocmeter.records.values import ORDERS, Interval
from pocmeter.site.section import Order, Section
from pocmeter.site.spans import Span

Thresholds = dict[Order, Annotated[float, Field(ge=0)]]


class Exclusion(Span):
    reason: str = Field(
        "", description="Why the span is left out; the report shows it.", examples=["Filter test"]
    )


class AssessmentSettings(Section):
    current_threshold_a: float = Field(
        0.05, ge=0, description="Smallest harmonic current that the chain resolves to 10 % and 5°."
    )
    voltage_threshold_v: float = Field(
        0.053, ge=0, description="Smallest harmonic voltage that the chain resolves to 10 % and 5°."
    )
    current_threshold_by_order_a: Thresholds = Field(
        default_factory=dict,
        description="Current thresholds of single orders.",
        examples=[{5: 0.08}],
    )
    voltage_threshold_by_order_v: Thresholds = Field(
        default_factory=dict,
        description="Voltage thresholds of single orders.",
        examples=[{5: 0.06}],
    )
    current_threshold_10min_a: float | None = Field(
        None,
        ge=0,
        description="The current threshold of 10-min values. Default: as for 3 s.",
        examples=[0.02],
    )
    voltage_threshold_10min_v: float | None = Field(
        None,
        ge=0,
        description="The voltage threshold of 10-min values. Default: as for 3 s.",
        examples=[0.02],
    )
    current_threshold_10min_by_order_a: Thresholds = Field(
        default_factory=dict,
        description="Current thresholds of single orders' 10-min values.",
        examples=[{5: 0.03}],
    )
    voltage_threshold_10min_by_order_v: Thresholds = Field(
        default_factory=dict,
        description="Voltage thresholds of single orders' 10-min values.",
        examples=[{5: 0.03}],
    )
    below_threshold: Literal["drop", "rank_lowest"] = Field(
        "drop",
        description="Drop values below a threshold, or rank them lowest, which is fairer to a load "
        "that runs rarely.",
    )
    min_coverage_pct: float = Field(
        90, gt=0, le=100, description="A period with fewer of its values left is undecided."
    )
    min_above_threshold_day_pct: float = Field(
        1, gt=0, le=100, description="Share of a day's values that must reach the thresholds."
    )
    min_above_threshold_week_pct: float = Field(
        5, gt=0, le=100, description="Share of a week's values that must reach the thresholds."
    )
    min_prevailing_ratio: float = Field(
        0.8, ge=0, le=1, description="An angle with a lower prevailing ratio is not used."
    )
    fail_factor: float = Field(
        2, ge=1, description="km: a current above this many times its limit fails without stage B."
    )
    stage_b: Literal["both", "magnitude", "difference", "off"] = Field(
        "both", description="Judge stage B by both voltage indices, by one alone, or leave it out."
    )
    exclude: tuple[Exclusion, ...] = Field(
        (), description="Spans of time to leave out. They count as missing values."
    )

    def current_thresholds_a(self, interval: Interval) -> NDArray[np.float64]:
        """Indexed by order."""
        thresholds = _overlay(self.current_threshold_a, self.current_threshold_by_order_a)
        if interval != Interval.TEN_MINUTES:
            return thresholds
        flat = self.current_threshold_10min_a
        return _overlay(
            thresholds if flat is None else flat, self.current_threshold_10min_by_order_a
        )

    def voltage_thresholds_v(self, interval: Interval) -> NDArray[np.float64]:
        """Indexed by order."""
        thresholds = _overlay(self.voltage_threshold_v, self.voltage_threshold_by_order_v)
        if interval != Interval.TEN_MINUTES:
            return thresholds
        flat = self.voltage_threshold_10min_v
        return _overlay(
            thresholds if flat is None else flat, self.voltage_threshold_10min_by_order_v
        )


def _overlay(base: float | NDArray[np.float64], by_order: dict[int, float]) -> NDArray[np.float64]:
    thresholds = np.full(ORDERS, base, np.float64)
    thresholds[list(by_order)] = list(by_order.values())
    return thresholds
