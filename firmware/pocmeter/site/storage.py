"""[storage]: the log on the card."""

from pocmeter.site.section import Section


class Storage(Section):
    pass
