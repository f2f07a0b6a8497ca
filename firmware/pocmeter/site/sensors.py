"""[sensors]: the instrument transformers and the measuring chain."""

from pocmeter.site.section import Section


class Sensors(Section):
    pass
