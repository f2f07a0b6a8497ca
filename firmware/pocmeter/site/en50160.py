"""[en50160]: the limits of the supply's quality."""

from pocmeter.site.section import Section


class En50160(Section):
    pass
