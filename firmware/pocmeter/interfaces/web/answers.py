"""The API's JSON, and the one form in which it refuses a request."""

import json
from typing import Any

from pocmeter.i18n import Text
from pocmeter.records.plain import jsonable


class Refusal(Exception):
    """Becomes `{"error": code, "message": translated message, **fields}` with this HTTP status."""

    def __init__(self, status: int, code: str, message: Text, **fields: Any) -> None:
        super().__init__(message)
        self.status, self.code, self.fields = status, code, fields


def plain(value: Any) -> Any:
    """As JSON can hold it, with six significant digits: more would only cost bandwidth."""
    return jsonable(value, 6)


def encoded(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False, default=str).encode()
