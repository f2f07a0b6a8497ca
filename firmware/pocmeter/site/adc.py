"""[adc]: the converter and its inputs."""

from pocmeter.site.section import Section


class Adc(Section):
    pass
