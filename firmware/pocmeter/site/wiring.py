"""[wiring]: the wiring check."""

from pydantic import Field

from pocmeter.site.section import Section


class WiringCheckSettings(Section):
    confirmed: tuple[str, ...] = Field(
        (),
        description="Findings of the wiring check that someone has looked into and found to be "
        "no fault. They are not raised again.",
        examples=[["current_absent I3"]],
    )
    voltage_tolerance_pct: float = Field(
        15, gt=0, le=50, description="A voltage further than this from nominal is a finding."
    )
