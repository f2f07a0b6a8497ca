"""[attribution]: who causes the distortion."""

from typing import Annotated, Literal

from pydantic import Field

from pocmeter.site.section import PathKey, Section


class Attribution(Section):
    max_uncertainty_pct: float = Field(
        15, gt=0, le=50, description="An estimated impedance that is less certain is not given."
    )
    idle_current_pct: float = Field(
        10,
        gt=0,
        le=100,
        description="Below this share of its largest current the customer counts as idle, and the "
        "voltage as the background.",
    )
    impedances: Literal["assessed", "estimated"] = Field(
        "estimated",
        description="Attribute with the meter's estimate at the orders where it has one, or always "
        "with the assessment's impedance.",
    )
    customer_impedance: Literal["reference", "estimated"] = Field(
        "reference",
        description="In the voltage vector method: the resistance that draws the customer's power, "
        "which charges it for its capacitors, or the meter's estimate where it has one.",
    )
    upstream_campaign: Annotated[str | None, PathKey.REMOVABLE] = Field(
        None,
        description="The folder or archive of a second meter that recorded upstream at the same "
        "time. A relative path starts from this campaign's folder.",
        examples=["../substation"],
    )
