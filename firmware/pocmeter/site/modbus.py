"""[modbus]: the Modbus server."""

from pocmeter.site.section import Section


class Modbus(Section):
    pass
