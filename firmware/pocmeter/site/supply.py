"""[supply]: where the supply impedance comes from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, MissingKey, PathKey, Section


class ImpedancePoint(Section):
    """One row of a measured impedance."""

    order: float | None = Field(None, gt=0, description="The order. Or give frequency_hz.")
    frequency_hz: float | None = Field(None, gt=0, description="The frequency.")
    r_ohm: float = Field(ge=0, description="Resistance.")
    x_ohm: float = Field(description="Reactance at this frequency, negative where capacitive.")
    neutral_r_ohm: float | None = Field(None, ge=0, description="The neutral's resistance.")
    neutral_x_ohm: float | None = Field(None, description="The neutral's reactance.")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.order is None) == (self.frequency_hz is None):
            raise BadKey("order", Text("give either order or frequency_hz"))
        if (self.neutral_r_ohm is None) != (self.neutral_x_ohm is None):
            raise BadKey(
                "neutral_r_ohm", Text("give both neutral_r_ohm and neutral_x_ohm, or neither")
            )
        return self

    def as_order(self, mains_hz: float) -> float:
        return self.order or (self.frequency_hz or 0) / mains_hz


class Transformer(Section):
    rated_kva: float = Field(ge=5, description="Rated power, Sr.", examples=[630])
    uk_pct: float = Field(ge=1, le=30, description="Short-circuit voltage, uk.", examples=[6])
    pk_kw: float = Field(0.0, ge=0, description="Load losses, Pk.", examples=[9])
    parallel: int = Field(1, ge=1, description="How many such transformers run in parallel.")

    @model_validator(mode="after")
    def _losses_fit(self) -> Self:
        if 100 * self.pk_kw / self.rated_kva >= self.uk_pct:
            raise BadKey("pk_kw", Text("is more than uk_pct allows; give kW, and rated_kva in kVA"))
        return self


class SupplyLine(Section):
    length_m: float = Field(gt=0, description="Length.", examples=[200])
    nominal_v: float | None = Field(
        None,
        ge=50,
        description="The line's voltage, phase to phase. Default: the connection's.",
        examples=[400],
    )
    r_ohm_per_km: float | None = Field(
        None,
        ge=0,
        le=50,
        description="R′ of a phase. Or give material and cross_section_mm2.",
        examples=[0.3],
    )
    x_ohm_per_km: float | None = Field(
        None,
        ge=0,
        le=5,
        description="X′ of a phase. Default: a typical value for the construction.",
        examples=[0.1],
    )
    material: Literal["copper", "aluminium"] | None = Field(
        None, description="The conductors' material.", examples=["copper"]
    )
    cross_section_mm2: float | None = Field(
        None, ge=1, description="A phase conductor's cross-section.", examples=[95]
    )
    construction: Literal["cable", "overhead"] = Field(
        "cable", description="Sets the default of x_ohm_per_km."
    )
    neutral_cross_section_mm2: float | None = Field(
        None, ge=1, description="The neutral's cross-section. Default: a phase's.", examples=[95]
    )
    neutral_r_ohm_per_km: float | None = Field(
        None, ge=0, le=50, description="R′ of the neutral. Default: a phase's.", examples=[0.3]
    )
    neutral_x_ohm_per_km: float | None = Field(
        None, ge=0, le=5, description="X′ of the neutral. Default: a phase's.", examples=[0.1]
    )
    parallel: int = Field(1, ge=1, description="How many such lines run in parallel.")

    @model_validator(mode="after")
    def _resistance_is_given_once(self) -> Self:
        by_size = [self.material, self.cross_section_mm2]
        if any(by_size) if self.r_ohm_per_km is not None else not all(by_size):
            raise BadKey(
                "r_ohm_per_km", Text("give either this, or material and cross_section_mm2")
            )
        if self.neutral_cross_section_mm2 and (
            not self.material or self.neutral_r_ohm_per_km is not None
        ):
            raise BadKey(
                "neutral_cross_section_mm2",
                Text("goes with material and in place of neutral_r_ohm_per_km; keep one way"),
            )
        return self


class CapacitorBank(Section):
    kvar: float = Field(
        ge=0.1,
        description="The bank's output at the connection's nominal voltage, with its reactors.",
        examples=[200],
    )
    detuning_pct: float = Field(
        0.0, ge=0, le=30, description="The reactors' detuning factor p; 0 for a plain bank."
    )


class Supply(Section):
    """A table counts first, then network data, then extrapolation from [grid]."""

    use_estimate: bool = Field(
        False,
        description="Assess with the impedance that the meter estimated from load steps, "
        "at the orders where it has one.",
    )
    apply_resonance_factor: bool = Field(
        False, description="Multiply an impedance that was not measured by the resonance factor k."
    )
    table_file: Annotated[str | None, PathKey.IN_SITE_FOLDER] = Field(
        None,
        description="A CSV or XLSX file with the measured impedance, relative to the site file.",
        examples=["impedance.csv"],
    )
    table: tuple[ImpedancePoint, ...] = Field(
        (),
        description="The measured impedance, in place of table_file.",
        examples=[
            [
                {"order": 1, "r_ohm": 0.004, "x_ohm": 0.005},
                {"order": 40, "r_ohm": 0.02, "x_ohm": 0.17},
            ]
        ],
    )
    table_origin: str = Field(
        "", max_length=200, description="Where the table comes from. Default: its file's name."
    )
    table_is_loop: bool = Field(
        False, description="The table was measured phase to neutral, so it includes the neutral."
    )
    neutral_to_phase_ratio: float | None = Field(
        None,
        ge=0,
        le=10,
        description="Away from the busbar: the neutral's impedance over a phase's.",
        examples=[1],
    )
    upstream_mva: float | None = Field(
        None,
        gt=0,
        le=100_000,
        description="Network data: the short-circuit power before the first transformer or line.",
        examples=[600],
    )
    upstream_x_over_r: float | None = Field(
        None, gt=0, description="X/R at that point. Default: a pure reactance.", examples=[10]
    )
    transformers: tuple[Transformer, ...] = Field(
        (), description="Network data: each transformer on the way to the connection."
    )
    lines: tuple[SupplyLine, ...] = Field(
        (), description="Network data: each line or cable on the way to the connection."
    )
    capacitors: tuple[CapacitorBank, ...] = Field(
        (), description="Each capacitor bank that is switched in on the grid's side of the meter."
    )
    cable_capacitance_uf: float | None = Field(
        None,
        ge=0,
        description="All cables of this network together, in µF per phase.",
        examples=[5],
    )
    inverter_capacitance_uf: float | None = Field(
        None,
        ge=0,
        description="The inputs of inverters and appliances on the grid's side, in µF per phase.",
        examples=[150],
    )
    capacitance_tolerance_pct: float | None = Field(
        None,
        ge=0,
        le=100,
        description="How far the cables' and inverters' capacitance may be off. Default: 50.",
        examples=[30],
    )
    linear_load_kw: float | None = Field(
        None,
        ge=0,
        description="The resistive load on the grid's side, which damps resonances.",
        examples=[100],
    )
    shunts_at: Literal["busbar", "connection"] | None = Field(
        None,
        description="Where these capacitances and this load lie. Default: at the busbar if "
        "network data has lines from there, otherwise at the connection.",
        examples=["connection"],
    )

    @model_validator(mode="after")
    def _parts_belong_together(self) -> Self:
        if len(self.table) == 1:
            raise BadKey(
                "table", Text("has one row; give two at least, or impedance_ohm in [grid]")
            )
        if len({point.neutral_r_ohm is None for point in self.table}) > 1:
            raise BadKey("table", Text("give the neutral's impedance in every row or in none"))
        if self.table_is_loop and not self.table:
            raise BadKey("table_is_loop", Text("there is no table; give table_file or table"))
        if self.table and self.apply_resonance_factor:
            raise BadKey(
                "apply_resonance_factor", Text("a measured table holds its resonances; remove it")
            )
        if self.table and self.shunt_keys:
            raise BadKey(
                self.shunt_keys[0], Text("a measured table holds its resonances; remove it")
            )
        if self.has_capacitance and self.apply_resonance_factor:
            raise BadKey(
                "apply_resonance_factor",
                Text(
                    "the capacitances give the resonances, so k would count them twice; remove it"
                ),
            )
        if self.shunts_at == "busbar" and self.lines and not self.has_network:
            raise BadKey("shunts_at", Text("needs network data; give transformers or upstream_mva"))
        if self.upstream_x_over_r and not self.upstream_mva:
            raise MissingKey("upstream_mva", Text("is missing; upstream_x_over_r needs it"))
        return self

    @property
    def has_network(self) -> bool:
        """Lines alone describe only the neutral: they do not reach back to a source."""
        return bool(self.upstream_mva or self.transformers)

    @property
    def has_capacitance(self) -> bool:
        return bool(self.capacitors or self.cable_capacitance_uf or self.inverter_capacitance_uf)

    @property
    def shunt_keys(self) -> list[str]:
        """The keys in use that put something across the supply."""
        keys = ("capacitors", "cable_capacitance_uf", "inverter_capacitance_uf", "linear_load_kw")
        return [key for key in keys if getattr(self, key)]

    @property
    def table_has_neutral(self) -> bool:
        return bool(self.table) and self.table[0].neutral_r_ohm is not None
