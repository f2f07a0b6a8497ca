"""[corrections]: wiring faults mended in software."""

from pocmeter.site.section import Section


class Corrections(Section):
    pass
