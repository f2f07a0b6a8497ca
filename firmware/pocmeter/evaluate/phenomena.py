"""Every phenomenon that is evaluated, in the order of the report's sections."""

from typing import Any

from pocmeter.evaluate.disturbances.phenomenon import DISTURBANCES
from pocmeter.evaluate.en50160.phenomenon import SUPPLY_QUALITY
from pocmeter.evaluate.harmonics import ATTRIBUTION, EMISSION
from pocmeter.evaluate.phenomenon import Phenomenon
from pocmeter.evaluate.resonance.phenomenon import BANK_FORECAST

PHENOMENA: tuple[Phenomenon[Any], ...] = (
    EMISSION,
    ATTRIBUTION,
    BANK_FORECAST,
    DISTURBANCES,
    SUPPLY_QUALITY,
)
