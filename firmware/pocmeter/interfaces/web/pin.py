"""The meter's PIN, the sessions that it opens, and the brake on guessing it."""

import contextlib
import hmac
import math
import os
import re
import secrets
import time
from collections.abc import Callable
from pathlib import Path

from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal

PIN_FILE = "web.pin"
SESSION_S = 12 * 3600
_DIGITS = 8
_MOST_SESSIONS = 64
#: How many wrong tries are free, and how many seconds each further one must wait.
_ONE_CLIENT = (5, 30.0)
_ALL_CLIENTS = (50, 3.0)


def new_pin() -> str:
    return f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}"


def device_pin(folder: Path) -> str:
    """Made once and kept in `folder`. On a card that cannot be written, it lasts for this run."""
    path = folder / PIN_FILE
    with contextlib.suppress(OSError):
        kept = path.read_text("ascii", "ignore").strip("\0 \r\n")
        if re.fullmatch(r"\d{6,16}", kept):
            return kept
    pin = new_pin()
    with contextlib.suppress(OSError):
        path.unlink(missing_ok=True)
        with open(
            path, "x", encoding="ascii", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            file.write(pin + "\n")
            file.flush()
            os.fsync(file.fileno())
    return pin


class Gate:
    """Checks PINs, slows down guessing, and keeps the sessions that a right PIN opened."""

    def __init__(self, pin: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._pin, self._clock = pin.encode(), clock
        #: When each client's wrong tries will all be forgiven. None stands for all together.
        self._forgiven_s: dict[str | None, float] = {}
        self._sessions: dict[str, float] = {}

    def check(self, pin: str, client: str) -> None:
        """Raises `Refusal`. While the brake is on, the right PIN is refused like any other."""
        now_s = self._clock()
        self._forgiven_s = {who: at_s for who, at_s in self._forgiven_s.items() if at_s > now_s}
        brakes = {client: _ONE_CLIENT, None: _ALL_CLIENTS}
        wait_s = max(
            self._forgiven_s.get(who, now_s) - now_s - (free - 1) * each_s
            for who, (free, each_s) in brakes.items()
        )
        if wait_s > 0:
            seconds = math.ceil(wait_s)
            message = Text("Too many wrong PINs. Try again in {seconds} s.")
            raise Refusal(429, "too_many_tries", message(seconds=seconds), retry_after_s=seconds)
        if not hmac.compare_digest("".join(pin.split()).encode(errors="replace"), self._pin):
            for who, (_, each_s) in brakes.items():
                self._forgiven_s[who] = self._forgiven_s.get(who, now_s) + each_s
            raise Refusal(401, "wrong_pin", Text("That is not the PIN on the meter's display."))

    def open_session(self) -> str:
        if len(self._sessions) >= _MOST_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = self._clock() + SESSION_S
        return token

    def is_open(self, token: str) -> bool:
        return self._sessions.get(token, -math.inf) > self._clock()

    def close_session(self, token: str) -> None:
        self._sessions.pop(token, None)
