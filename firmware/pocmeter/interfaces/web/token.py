"""The token with which a fleet fetches values. It opens no route that changes the meter."""

import hashlib
import hmac
import secrets
from pathlib import Path

from pocmeter_drivers.durable import replacing

#: Only the token's SHA-256 is kept, so the card does not give the token away.
TOKEN_FILE = "web.token"
#: All that the token opens, and only for GET. None of these shows the PIN.
TOKEN_ROUTES = {"/api/campaigns", "/api/campaigns/{id}/days", "/api/campaigns/{id}/extract"}


def _hashed(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest().encode()


def issue_token(folder: Path) -> str:
    """The one before stops working."""
    token = secrets.token_urlsafe(32)
    with replacing(folder / TOKEN_FILE) as draft:
        draft.write_bytes(_hashed(token))
    return token


def is_token(folder: Path, token: str) -> bool:
    try:
        return hmac.compare_digest((folder / TOKEN_FILE).read_bytes(), _hashed(token))
    except FileNotFoundError:
        return False
