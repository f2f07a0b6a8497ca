"""[plan]: an installation that is not yet connected."""

from pydantic import Field

from pocmeter.site.section import Positive, Section
from pocmeter.site.supply import CapacitorBank


class PlannedInstallation(Section):
    moderate_distortion_kva: float | None = Field(
        None, ge=0, description="Equipment with a current THD of 10 to 25 %.", examples=[40]
    )
    high_distortion_kva: float | None = Field(
        None, ge=0, description="Equipment with a current THD above 25 %.", examples=[100]
    )
    load_step_kva: float | None = Field(
        None, gt=0, description="The largest load that is switched at once.", examples=[150]
    )
    load_step_cos_phi: float = Field(
        0.9, ge=0, le=1, description="That step's inductive cos φ; about 0.3 for a starting motor."
    )
    load_steps_per_min: float | None = Field(
        None, gt=0, description="How often that step occurs.", examples=[0.05]
    )
    voltage_change_limit_pct: float | None = Field(
        None,
        gt=0,
        description="The change that one step may cause. Default in LV: 6 below 0.01 steps "
        "a minute, 3 up to 0.1; otherwise none.",
        examples=[3],
    )
    generation_kva: float | None = Field(
        None, gt=0, description="All generators at this point together.", examples=[200]
    )
    generation_cos_phi: float = Field(1.0, gt=0, le=1, description="Their cos φ.")
    generation_under_excited: bool = Field(
        True, description="They draw reactive power, which lowers the rise; false if they feed it."
    )
    voltage_rise_limit_pct: float | None = Field(
        None, gt=0, description="The rise they may cause. Default: 3 in LV, 2 in MV.", examples=[3]
    )
    flicker_pst: dict[str, Positive] = Field(
        {},
        description="The Pst that each source causes alone, under names of your own.",
        examples=[{"press": 0.4, "welder": 0.5}],
    )
    flicker_exponent: float = Field(3.0, ge=1, le=4, description="α of the flicker sum.")
    flicker_limit_pst: float | None = Field(
        None, gt=0, description="The limit of that sum. None is built in.", examples=[0.8]
    )
    notch_depth_pct: float | None = Field(
        None,
        ge=0,
        le=100,
        description="The depth of commutation notches, of the peak voltage.",
        examples=[8],
    )
    capacitors: tuple[CapacitorBank, ...] = Field(
        (), description="Each capacitor bank that is planned at the customer's."
    )
    existing_capacitors: tuple[CapacitorBank, ...] = Field(
        (), description="The customer's present banks, which the planned ones replace."
    )
