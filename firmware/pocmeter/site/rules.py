"""[rules]: which limits apply."""

from pocmeter.site.section import Section


class Rules(Section):
    pass
