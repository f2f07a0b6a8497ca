"""[panel]: button, LED, display and battery."""

from pocmeter.site.section import Section


class Panel(Section):
    pass
