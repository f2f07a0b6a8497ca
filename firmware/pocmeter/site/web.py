"""[web]: the meter's web page."""

from pocmeter.site.section import Section


class Web(Section):
    pass
