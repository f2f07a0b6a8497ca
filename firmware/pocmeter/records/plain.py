"""Converts figures for JSON, which has no NumPy arrays, NaN or infinity."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def jsonable(value: Any, digits: int | None = None) -> Any:
    """What is not finite becomes None. `digits` rounds the rest."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return float(f"{value:.{digits}g}") if digits else value
    if isinstance(value, list | tuple):
        return [jsonable(item, digits) for item in value]
    if isinstance(value, Mapping):
        return {name: jsonable(item, digits) for name, item in value.items()}
    return value
