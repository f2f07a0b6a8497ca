"""[campaign]: how long to measure."""

from pocmeter.site.section import Section


class Campaign(Section):
    pass
