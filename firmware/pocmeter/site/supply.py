"""[supply]: where the supply impedance comes from."""

from pocmeter.site.section import Section


class Supply(Section):
    pass
