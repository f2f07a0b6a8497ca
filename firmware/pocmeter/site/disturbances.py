"""[disturbances]: the limits of flicker, voltage changes, unbalance, notches and interharmonics."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.records.values import ORDERS
from pocmeter.site.section import BadKey, Positive, Section

LimitName = Literal["flicker", "voltage_change", "unbalance", "notches", "interharmonics", "bands"]
#: By µ, for the subgroup between the orders µ and µ + 1.
ByInterharmonic = dict[Annotated[int, Field(ge=1, lt=ORDERS - 1)], Positive]
_ORDERED = (
    ("least_pst", "greatest_pst"),
    ("least_plt", "greatest_plt"),
    ("voltage_change_pct", "rare_voltage_change_pct"),
)


def _optional(description: str, example: float, most: float | None = None) -> float | None:
    return Field(None, gt=0, le=most, description=description, examples=[example])


class DisturbanceSettings(Section):
    confirmed: tuple[LimitName, ...] = Field(
        (),
        description="The built-in limits that you have checked against your rules. The others "
        "give only an indication where their formula is unconfirmed.",
        examples=[["unbalance", "interharmonics"]],
    )
    percentile: float = Field(
        95.0, ge=50, le=100, description="The percentile of each week's values that is judged."
    )

    pst_limit: float | None = _optional("The contract's limit of the customer's Pst.", 0.5, 20)
    plt_limit: float | None = _optional("The contract's limit of the customer's Plt.", 0.35, 20)
    network_kva: float | None = _optional(
        "SN, the power that the network can supply. The flicker limits are a share by it.", 630
    )
    coincidence_factor: float = Field(1.0, gt=0, le=10, description="g, which multiplies SN.")
    flicker_exponent: float = Field(3.0, ge=1, le=4, description="α of the flicker's share.")
    total_pst: float | None = _optional(
        "The Pst of all installations together. Default: 0.8 in LV, 0.7 in MV.", 0.8, 20
    )
    plt_factor: float = Field(0.65, gt=0, le=1, description="The Plt limit over the Pst limit.")
    least_pst: float | None = _optional(
        "The Pst that every installation may cause. Default: 0.3 in LV, 0.35 in MV.", 0.3, 20
    )
    greatest_pst: float = Field(0.75, gt=0, le=20, description="The highest Pst limit.")
    least_plt: float = Field(
        0.25, gt=0, le=20, description="The Plt that every installation may cause."
    )
    greatest_plt: float = Field(0.5, gt=0, le=20, description="The highest Plt limit.")
    single_pst_factor: float = Field(
        1.3, ge=1, le=100, description="No single Pst may exceed this many times its limit."
    )

    voltage_change_pct: float | None = _optional(
        "The voltage change that the customer may cause. Default: 3 in LV, 2 in MV.", 3, 100
    )
    rare_voltage_change_pct: float | None = _optional(
        "The agreed limit of rare changes. Default: 6 in LV and 3 in MV, as a risk.", 6, 100
    )
    rare_changes_per_min: float = Field(
        0.01, gt=0, le=0.1, description="Changes are rare below this rate, over 24 hours."
    )

    negative_sequence_a: float | None = _optional(
        "The contract's limit of the negative-sequence current.", 10
    )
    unbalanced_power_kva: float | None = _optional(
        "The contract's limit of the unbalanced power, √3·Un times that current.", 7
    )
    unbalance_factor: float = Field(15.0, gt=0, le=1000, description="s of the unbalance limit.")
    motor_unbalance_ratio: float = Field(
        8.0,
        ge=0,
        le=100,
        description="The current unbalance that a balanced load may draw, over the voltage "
        "unbalance. That much is not blamed on the customer.",
    )

    notch_depth_pct: float | None = _optional(
        "The limit of commutation notches, of the peak voltage. Default: 10 in LV, 5 in MV.",
        10,
        100,
    )

    shortest_notch_us: float = Field(
        20.0,
        ge=1,
        le=1000,
        description="Seeing no notch is a pass if the inputs would have shown one this short "
        "at the limit's depth.",
    )

    all_capacitors_stated: bool = Field(
        False,
        description="The customer has no capacitors but those in plan.existing_capacitors. "
        "Without this, an interharmonic or band that capacitors could draw is undecided.",
    )
    interharmonic_current_a: ByInterharmonic = Field(
        {},
        description="The contract's current limits, by the order below the interharmonic.",
        examples=[{"3": 2.5}],
    )
    interharmonic_factors: ByInterharmonic = Field(
        {},
        description="c for single interharmonics. Default: 0.2, from 31 on 0.3, "
        "and 0.1 for 1 and 2 in MV.",
        examples=[{"3": 0.2}],
    )
    interharmonic_cap_pct: float | None = _optional(
        "The highest interharmonic limit, of the agreed current. Default: 2 in MV, none in LV.",
        2,
        100,
    )
    resonance_factor: float = Field(
        1.0, gt=0, le=20, description="k, which divides the limits of interharmonics and bands."
    )
    ripple_control_hz: float | None = Field(
        None,
        ge=100,
        le=2000,
        description="The ripple-control frequency. Default: signalling_hz in [measuring].",
        examples=[216.67],
    )
    ripple_control_factor: float = Field(0.1, gt=0, le=10, description="c near that frequency.")
    ripple_control_margin_hz: float = Field(
        0.0, ge=0, le=500, description="Interharmonics this far from it count as near too."
    )
    band_voltage_pct: float | None = _optional(
        "The voltage that a 200 Hz band may cause, referred to 1 kHz. "
        "Default: 1.435 in LV, 1.015 in MV.",
        1.015,
        100,
    )
    band_exponent: float = Field(
        0.52, ge=0, le=3, description="That voltage falls with this power of the frequency."
    )
    relaxation_pct: float = Field(
        1.0,
        ge=0,
        le=100,
        description="LV: the report notes excesses from order 16 on that stay below this share "
        "of the agreed current.",
    )

    @model_validator(mode="after")
    def _limits_are_ordered(self) -> Self:
        for lower, higher in _ORDERED:
            low, high = getattr(self, lower), getattr(self, higher)
            if low and high and low > high:
                text = Text("must not exceed {other}")
                raise BadKey(lower, text(other=higher))
        return self
