"""[assessment]: how values are cleaned and judged."""

from pydantic import Field

from pocmeter.site.section import Section


class Assessment(Section):
    current_threshold_a: float = Field(0.05, ge=0, description="Smallest resolved current.")
    voltage_threshold_v: float = Field(0.053, ge=0, description="Smallest resolved voltage.")
