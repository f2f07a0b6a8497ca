"""[campaign]: how long to measure."""

from pydantic import Field

from pocmeter.site.section import Section


class CampaignSettings(Section):
    days: int = Field(
        7, ge=1, le=3660, description="Whole days to record, from the campaign's first midnight."
    )
    end_automatically: bool = Field(
        False,
        description="Stop recording after these days. Otherwise the report is made then, and "
        "recording goes on until someone ends the campaign.",
    )
