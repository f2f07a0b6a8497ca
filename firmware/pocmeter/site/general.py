"""[site]: whose connection this is."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from pocmeter.site.section import Section


class General(Section):
    name: str = Field(description="The customer or site, as the report should name it.")
    timezone: str = Field(description="Days run from midnight to midnight in this zone.")
    language: Literal["en", "de"] = Field("en", description="The language of the report.")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)
