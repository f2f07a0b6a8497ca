"""[clock]: sources of time."""

from pocmeter.site.section import Section


class Clock(Section):
    pass
