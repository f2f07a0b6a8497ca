"""[grid]: the point of connection."""

import math
from typing import Literal

from pydantic import Field

from pocmeter.site.section import Section


class Ohms(Section):
    r: float = Field(ge=0, description="Resistance.")
    x: float = Field(ge=0, description="Reactance at the mains frequency.")


class Grid(Section):
    level: Literal["LV", "MV"] = Field(description="Low or medium voltage.")
    frequency_hz: Literal[50, 60] = Field(50, description="The nominal mains frequency.")
    nominal_v: float | None = Field(None, gt=0, description="Nominal voltage, phase to phase.")
    phase_v: float | None = Field(None, gt=0, description="Nominal voltage, phase to neutral.")
    short_circuit_mva: float = Field(gt=0, description="Short-circuit power at the connection.")
    agreed_kva: float = Field(gt=0, description="The customer's agreed power.")
    x_over_r: float | None = Field(None, gt=0, description="X/R of the supply impedance.")
    impedance_ohm: Ohms | None = Field(None, description="The supply impedance, per phase.")
    at_busbar: bool = Field(True, description="LV: connected at the transformer's busbar.")
    neutral_ohm: Ohms | None = Field(
        None, description="Off the busbar: the neutral impedance."
    )

    @property
    def line_voltage_v(self) -> float:
        return self.nominal_v or (self.phase_v or math.nan) * math.sqrt(3)

    @property
    def phase_voltage_v(self) -> float:
        return self.line_voltage_v / math.sqrt(3)
