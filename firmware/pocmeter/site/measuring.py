"""[measuring]: settings of the IEC 61000-4-30 methods."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, Section


class Measuring(Section):
    dip_pct: float = Field(90, gt=0, lt=100, description="A dip starts below this voltage.")
    swell_pct: float = Field(110, gt=100, description="A swell starts above this voltage.")
    interruption_pct: float = Field(
        5, gt=0, lt=100, description="An interruption starts with all phases below this voltage."
    )
    hysteresis_pct: float = Field(
        2, ge=0, le=10, description="How far the voltage must come back for an event to end."
    )
    sliding_reference: bool = Field(
        False, description="Refer dips and swells to the last minute's voltage, not the nominal."
    )
    rvc_pct: float = Field(
        5, gt=0, le=10, description="A rapid voltage change leaves this band around the mean."
    )
    rvc_hysteresis_pct: float | None = Field(
        None,
        ge=0,
        examples=[2.5],
        description="Narrows that band until the change ends. Default: half of it.",
    )
    lamp_v: Literal[120, 230] | None = Field(
        None, description="The flickermeter's lamp. Default: 120 up to 160 V per phase, else 230."
    )
    signalling_hz: float | None = Field(
        None,
        ge=100,
        le=3000,
        examples=[216.67],
        description="The ripple-control carrier, if one is to be measured.",
    )

    @model_validator(mode="after")
    def _thresholds_are_ordered(self) -> Self:
        if self.interruption_pct >= self.dip_pct:
            raise BadKey("interruption_pct", Text("interruption_pct must be lower than dip_pct"))
        if (self.rvc_hysteresis_pct or 0) >= self.rvc_pct:
            raise BadKey(
                "rvc_hysteresis_pct", Text("rvc_hysteresis_pct must be lower than rvc_pct")
            )
        return self
