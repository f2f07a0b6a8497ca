"""Measured figures as JSON, which has no NaN."""

import json
import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Arrays become lists, with six digits: more would only cost bandwidth."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value


def encoded(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False, default=str).encode()
