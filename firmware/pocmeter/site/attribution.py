"""[attribution]: who causes the distortion."""

from pocmeter.site.section import Section


class Attribution(Section):
    pass
