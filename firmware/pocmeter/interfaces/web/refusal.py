"""The one form in which the API says no."""

from typing import Any


class Refusal(Exception):
    """Becomes `{"error": code, "message": message, **facts}` with this HTTP status."""

    def __init__(self, status: int, code: str, message: str, **facts: Any) -> None:
        super().__init__(message)
        self.status = status
        self.body = {"error": code, "message": message, **facts}
