"""[sensors]: the instrument transformers and the measuring chain."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pocmeter.i18n import Text
from pocmeter.site.section import POINT_OR_THOUSANDS, BadValue, Positive, Section

_NAMEPLATE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*[/:]\s*(\d+(?:\.\d+)?)\s*")


def _quotient(typed: Any) -> Any:
    """Reads a nameplate's "20000/100"."""
    parts = _NAMEPLATE.fullmatch(typed) if isinstance(typed, str) else None
    if not parts or not float(parts[2]):
        return typed
    ratio = float(parts[1]) / float(parts[2])
    if ratio < 1 and POINT_OR_THOUSANDS.fullmatch(parts[1]):
        meant = f"{parts[1].replace('.', '')}/{parts[2]}"
        raise BadValue(
            Text('"{typed}" would be a ratio of {ratio:g}; leave out the point: "{meant}"')(
                typed=typed, ratio=ratio, meant=meant
            )
        )
    return ratio


Ratio = Annotated[float, BeforeValidator(_quotient)]


class Sensors(Section):
    voltage_ratio: Ratio = Field(
        1.0, gt=0, description='Primary volts per measured volt: a number, or "20000/100".'
    )
    current_ratio: Ratio = Field(
        1.0, gt=0, description='Primary amperes per measured ampere: a number, or "400/5".'
    )
    neutral_ratio: Ratio = Field(
        default_factory=lambda keys: keys.get("current_ratio", 1.0),
        gt=0,
        description="The same for the neutral current. Default: current_ratio.",
        examples=[1],
    )
    instrument: str = Field("", max_length=200, description="The instrument and its serial number.")
    voltage_sensor: str = Field("", max_length=200, description="The voltage sensors' type.")
    current_sensor: str = Field("", max_length=200, description="The current sensors' type.")
    voltage_uncertainty_pct: dict[str, Positive] = Field(
        {},
        description="The error limit of each part of the voltage chain, under names of your own.",
        examples=[{"transformer": 0.2, "meter": 0.1}],
    )
    current_uncertainty_pct: dict[str, Positive] = Field(
        {},
        description="The error limit of each part of the current chain, under names of your own.",
        examples=[{"clamp": 2, "meter": 0.1}],
    )
    voltage_angle_error_deg: float = Field(
        0.5,
        gt=0,
        le=30,
        description="The error limit of the voltage chain's angle, up to the highest order of "
        "interest. It widens the estimated impedance's interval.",
    )
    current_angle_error_deg: float = Field(
        2.0, gt=0, le=30, description="The same for the current chain. The default suits clamps."
    )

    def ratio(self, channel: str) -> float:
        """What turns the channel's measured values into primary ones."""
        if channel.startswith("U"):
            return self.voltage_ratio
        return self.neutral_ratio if channel == "IN" else self.current_ratio
