"""[grid]: the point of connection."""

import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, MissingKey, Section

Wiring = Literal["four_wire", "phase_to_earth", "phase_to_phase", "aron"]

LV_LIMIT_V = 1000
_LOWEST_V = 50
_HIGHEST_V = 1_200_000
_HIGHEST_MVA = {"LV": 500, "MV": 100_000}
#: How far two statements of one quantity may differ, as their quotient, and still agree.
AGREEMENT = 1.1


class Ohms(Section):
    r: float = Field(ge=0, description="Resistance.")
    x: float = Field(ge=0, description="Reactance at the mains frequency.")

    @property
    def value(self) -> complex:
        return complex(self.r, self.x)


def _usual_wiring(keys: dict[str, Any]) -> Wiring:
    return "phase_to_earth" if keys.get("level") == "MV" else "four_wire"


def disparity(first: float, second: float) -> float:
    """The larger of two positive values over the smaller."""
    return max(first, second) / min(first, second)


class Grid(Section):
    level: Literal["LV", "MV"] = Field(
        description="Low voltage (up to 1 kV) or medium voltage.", examples=["LV"]
    )
    frequency_hz: Literal[50, 60] = Field(50, description="The nominal mains frequency.")
    nominal_v: float | None = Field(
        None,
        gt=0,
        description="Nominal voltage, phase to phase; in MV the declared one. Or give phase_v.",
        examples=[400],
    )
    phase_v: float | None = Field(
        None, gt=0, description="Nominal voltage, phase to neutral.", examples=[230]
    )
    short_circuit_mva: float | None = Field(
        None,
        gt=0,
        description="Short-circuit power at the connection. "
        "Default: from impedance_ohm or from the network data in [supply].",
        examples=[24.5],
    )
    agreed_kva: float = Field(gt=0, description="The customer's agreed power.", examples=[277])
    x_over_r: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="X/R of the supply impedance. If unknown, a pure reactance is assumed.",
        examples=[1.2],
    )
    impedance_ohm: Ohms | None = Field(
        None,
        description="The supply impedance per phase, in place of x_over_r.",
        examples=[{"r": 0.0042, "x": 0.005}],
    )
    at_busbar: bool = Field(True, description="LV: connected at the transformer's busbar.")
    neutral_ohm: Ohms | None = Field(
        None,
        description="LV, away from the busbar: the neutral's impedance. "
        "Default: from the lines in [supply], or else the same as a phase.",
        examples=[{"r": 0.003, "x": 0.002}],
    )
    wiring: Wiring = Field(
        default_factory=_usual_wiring,
        description="How the meter is connected; aron is two voltages and two currents. "
        "Default: four_wire in LV, phase_to_earth in MV.",
        examples=["four_wire"],
    )
    full_size_neutral: bool = Field(
        True, description="LV: the neutral conductor is as thick as a phase conductor."
    )
    installation: Literal["load", "generator", "mixed"] = Field(
        "load", description="Whether the customer draws power, feeds it in, or does both."
    )

    @model_validator(mode="after")
    def _voltage_fits_level(self) -> Self:
        if self.nominal_v is None and self.phase_v is None:
            raise MissingKey("nominal_v", Text("is missing; give it (phase to phase) or phase_v"))
        if self.nominal_v and self.phase_v:
            raise BadKey("phase_v", Text("nominal_v is given too; keep one of the two"))
        key, volts = ("nominal_v", self.nominal_v) if self.nominal_v else ("phase_v", self.phase_v)
        line_v = self.line_voltage_v
        if not _LOWEST_V <= line_v <= _HIGHEST_V:
            raise BadKey(
                key,
                Text("{volts:g} V is no mains voltage; give volts, 20000 for 20 kV")(volts=volts),
            )
        if self.level == "LV" and line_v > LV_LIMIT_V:
            raise BadKey(
                key,
                Text('{volts:g} V is not low voltage; correct it or set level = "MV"')(volts=volts),
            )
        if self.level == "MV" and line_v <= LV_LIMIT_V:
            raise BadKey(
                key,
                Text(
                    "{volts:g} V is not medium voltage; give the primary voltage in volts (the "
                    'transformer ratio goes in [sensors]) or set level = "LV"'
                )(volts=volts),
            )
        return self

    @model_validator(mode="after")
    def _powers_are_plausible(self) -> Self:
        if (self.short_circuit_mva or 0) > _HIGHEST_MVA[self.level]:
            raise BadKey(
                "short_circuit_mva",
                Text("{mva:g} MVA is too much for {level}; give MVA, not kVA")(
                    mva=self.short_circuit_mva, level=self.level
                ),
            )
        if self.agreed_kva < 1:
            raise BadKey(
                "agreed_kva",
                Text("{kva:g} kVA is too little; give kVA, not MVA")(kva=self.agreed_kva),
            )
        return self

    @model_validator(mode="after")
    def _impedances_agree(self) -> Self:
        if self.neutral_ohm and self.level == "MV":
            raise BadKey("neutral_ohm", Text("applies only in LV away from the busbar; remove it"))
        if self.neutral_ohm and self.at_busbar:
            raise BadKey(
                "neutral_ohm",
                Text("applies only in LV away from the busbar; remove it or set at_busbar = false"),
            )
        ohms = self.impedance_ohm
        if ohms is None:
            return self
        if ohms.x == 0:
            raise BadKey("impedance_ohm", Text("x is 0, but every supply has a reactance; give it"))
        if self.x_over_r and (not ohms.r or disparity(self.x_over_r, ohms.x / ohms.r) > AGREEMENT):
            raise BadKey("x_over_r", Text("contradicts impedance_ohm; keep one of the two"))
        return self

    @property
    def line_voltage_v(self) -> float:
        return self.nominal_v or (self.phase_v or math.nan) * math.sqrt(3)

    @property
    def phase_voltage_v(self) -> float:
        return self.line_voltage_v / math.sqrt(3)

    @property
    def declared_v(self) -> float:
        """What limits refer to: phase to neutral in LV, phase to phase in MV."""
        return self.wired_v(phase_to_phase=self.level == "MV")

    def wired_v(self, phase_to_phase: bool) -> float:
        """The nominal voltage of a channel of either kind."""
        return self.line_voltage_v if phase_to_phase else self.phase_voltage_v

    @property
    def agreed_current_a(self) -> float:
        """IA, the current at the agreed power."""
        return self.agreed_kva * 1e3 / (3 * self.phase_voltage_v)

    @property
    def off_busbar(self) -> bool:
        """LV away from the busbar: the one case in which the neutral counts."""
        return self.level == "LV" and not self.at_busbar

    @property
    def generates(self) -> bool:
        return self.installation != "load"

    @property
    def channels(self) -> tuple[str, ...]:
        """The columns of a block of samples, unless its source names others."""
        if self.wiring == "aron":
            return ("U12", "U23", "I1", "I3")
        if self.wiring == "phase_to_phase":
            return ("U12", "U23", "U31", "I1", "I2", "I3")
        return ("U1", "U2", "U3", "I1", "I2", "I3", "IN")
