"""Tells short presses of the button from long ones."""

from typing import Literal

#: A long press acts on release, and only within this time. A lid or a cable that lies on the
#: button must not end the campaign.
RELEASE_WITHIN_S = 15.0

Hold = Literal["up", "short", "long", "stuck"]


class Presses:
    """The button's thread calls `change`. The threads of the LED and the display only read."""

    def __init__(self, long_press_s: float) -> None:
        self._long_press_s = long_press_s
        self._down_s: float | None = None

    def hold(self, now_s: float) -> Hold:
        """What a release at this time would mean."""
        down_s = self._down_s
        if down_s is None:
            return "up"
        if now_s - down_s < self._long_press_s:
            return "short"
        return "long" if now_s - down_s < self._long_press_s + RELEASE_WITHIN_S else "stuck"

    def change(self, is_down: bool, at_s: float) -> Hold:
        """The press that this change completed; "up" for none."""
        completed = "up" if is_down else self.hold(at_s)
        self._down_s = at_s if is_down else None
        return completed
