"""[site]: whose connection this is."""

from difflib import get_close_matches
from typing import TYPE_CHECKING, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, field_validator

from pocmeter.i18n import LANGUAGES, Text
from pocmeter.site.section import BadValue, Section

if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[LANGUAGES]


class General(Section):
    name: str = Field(
        min_length=1,
        max_length=200,
        description="The customer or site, as the report should name it.",
        examples=["Sample works"],
    )
    timezone: str = Field(
        description="Days run from midnight to midnight in this zone.", examples=["Europe/Zurich"]
    )
    language: Language = Field("en", description="The language of the report.")
    location: str = Field("", max_length=500, description="The address or the connection's name.")
    operator: str = Field("", max_length=200, description="The network operator.")
    technician: str = Field("", max_length=200, description="Who set up the measurement.")
    notes: str = Field("", max_length=2000, description="Remarks for the report.")

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            return _respelled_zone(name)
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


def _respelled_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    typed = name.strip().lower()
    if typed in zones:
        return zones[typed]
    spellings = {zone.rpartition("/")[2]: full for zone, full in zones.items()} | zones
    # "UTC+1" resembles "Etc/GMT+1", which has the opposite sign and no summer time.
    places = [spelling for spelling in spellings if "gmt" not in spelling]
    near = get_close_matches(typed, places, 1, 0.78)
    if near:
        meant = spellings[near[0]]
        raise BadValue(
            Text('"{name}" is not a time zone; did you mean "{meant}"?')(name=name, meant=meant)
        )
    raise BadValue(
        Text('"{name}" is not a time zone; name a region and a city, such as "Europe/Zurich"')(
            name=name
        )
    )
