"""The outcome of one check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pocmeter_drivers.errors import DeviceError, InputError

State = Literal["ok", "warning", "fault", "skipped"]
Outcome = tuple[State, str]


@dataclass(frozen=True)
class PartCheck:
    part: str
    state: State
    message: str


def attempt(part: str, examine: Callable[[], Outcome]) -> PartCheck:
    """Runs one part's check. An error of the device counts as that part's fault."""
    try:
        return PartCheck(part, *examine())
    except (DeviceError, InputError, OSError) as error:
        return PartCheck(part, "fault", str(error))
