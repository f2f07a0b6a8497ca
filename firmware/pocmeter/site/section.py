"""The base of every table in the site file."""

import re
from enum import Enum, auto
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from pocmeter.i18n import Text
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS
from pocmeter.site.bounds import beyond_bounds

Channel = Literal["U1", "U2", "U3", "U12", "U23", "U31", "UN", "I1", "I2", "I3", "IN"]
Order = Annotated[int, Field(ge=2, lt=ORDERS)]
Positive = Annotated[float, Field(gt=0)]
#: Written as `{ 5 = 12.5, 7 = 8 }`.
ByOrder = dict[Order, Positive]
#: "1.250": a decimal in English, and thousands in German.
POINT_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
#: As the context of a validation, it makes every table apply `beyond_bounds`.
CHECK_BOUNDS = "check bounds"


class PathKey(Enum):
    """Marks each key that names a path, and says what the web page may do with it."""

    #: Nothing: only the file on the meter changes it.
    LOCKED = auto()
    #: Remove it, but not set it.
    REMOVABLE = auto()
    #: Point it at a file in the site file's folder.
    IN_SITE_FOLDER = auto()
    #: Point it at a serial port.
    SERIAL_PORT = auto()


class BadValue(ValueError):
    """What a validator raises, with a `Text` as its one argument."""


class OutOfBounds(BadValue):
    """A value is beyond the bounds that all keys share."""


class BadKey(BadValue):
    """Raised by a table's validator, so that the message appears beside the key to mend."""

    def __init__(self, key: str, text: Text) -> None:
        super().__init__(text)
        self.key = key


class MissingKey(BadKey):
    """A key that the others make necessary. A form shows it as an empty field, not as a mistake."""


class Section(BaseModel):
    """Each field carries a `description`: the template, the docs and the web form show it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _is_within_bounds(cls, value: Any, info: ValidationInfo) -> Any:
        """Files and logs may be older than the bounds, so only `CHECK_BOUNDS` enforces them all.

        An integer that the log cannot hold is always refused.
        """
        applies = info.context == CHECK_BOUNDS or (isinstance(value, int) and value >= 2**64)
        if applies and (fault := beyond_bounds(info.field_name or "", value)):
            raise OutOfBounds(fault)
        return value


def known_bands(limits: dict[int, float]) -> dict[int, float]:
    for centre_hz in limits:
        if centre_hz not in BAND_CENTRES_HZ:
            raise BadValue(
                Text("no band is centred on {centre_hz} Hz; use 2100, 2300, … 8900")(
                    centre_hz=centre_hz
                )
            )
    return limits
