"""The base of every table in the site file."""

import re
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS

Channel = Literal["U1", "U2", "U3", "U12", "U23", "U31", "UN", "I1", "I2", "I3", "IN"]
Order = Annotated[int, Field(ge=2, lt=ORDERS)]
Positive = Annotated[float, Field(gt=0)]
#: Written as `{ 5 = 12.5, 7 = 8 }`.
ByOrder = dict[Order, Positive]
#: "1.250": a decimal in English, and thousands in German.
POINT_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class Section(BaseModel):
    """Each field carries a `description`: the template, the docs and the web form show it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class BadValue(ValueError):
    """What a validator raises. The web form shows it in either language."""

    def __init__(self, english: str, german: str) -> None:
        super().__init__(english)
        self.german = german


class BadKey(BadValue):
    """Raised by a table's validator, so that the message appears beside the key to mend."""

    def __init__(self, key: str, english: str, german: str) -> None:
        super().__init__(english, german)
        self.key = key


def known_bands(limits: dict[int, float]) -> dict[int, float]:
    for centre_hz in limits:
        if centre_hz not in BAND_CENTRES_HZ:
            raise BadValue(
                f"no band is centred on {centre_hz} Hz; use 2100, 2300, … 8900",
                f"Kein Band hat seine Mitte bei {centre_hz} Hz; nehmen Sie 2100, 2300, … 8900",
            )
    return limits
