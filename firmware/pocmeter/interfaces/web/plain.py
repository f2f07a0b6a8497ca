"""The page's JSON."""

import json
from typing import Any

from pocmeter.records.plain import jsonable


def plain(value: Any) -> Any:
    """With six digits: more would only cost bandwidth."""
    return jsonable(value, 6)


def encoded(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False, default=str).encode()
