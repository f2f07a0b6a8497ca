"""[en50160]: the limits of the supply's quality."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pocmeter.site.section import ByOrder, Positive, Section, known_bands

Share = Annotated[float, Field(ge=50, le=100)]


class Tolerance(Section):
    below: float = Field(ge=0, le=50, description="Percent below the nominal value.")
    above: float = Field(ge=0, le=50, description="Percent above the nominal value.")


class En50160(Section):
    edition: Literal[2010, 2019, 2022] = Field(
        2022, description="From 2019 on, LV allows more at orders 15 and 21."
    )
    declared_v: float | None = Field(
        None,
        ge=50,
        description="The voltage that limits refer to: to neutral in LV, between phases in MV. "
        "Default: the nominal one, and 230 in a 400 V grid.",
        examples=[230],
    )
    island: bool = Field(False, description="The grid is not part of an interconnected system.")
    frequency_pct: Tolerance | None = Field(
        None,
        description="The frequency's usual range. Default: ±1, on an island ±2.",
        examples=[{"below": 1, "above": 1}],
    )
    frequency_share_pct: Share | None = Field(
        None,
        description="The share of 10-s values within it. Default: 99.5, on an island 95.",
        examples=[99.5],
    )
    frequency_always_pct: Tolerance | None = Field(
        None,
        description="The range of all 10-s values. Default: −6 to +4, on an island ±15.",
        examples=[{"below": 6, "above": 4}],
    )
    voltage_pct: Tolerance | None = Field(
        None,
        description="The voltage's usual range. Default: ±10; an island has none.",
        examples=[{"below": 10, "above": 10}],
    )
    voltage_share_pct: Share | None = Field(
        None,
        description="The share of 10-min values within it. Default: 95 in LV, 99 in MV.",
        examples=[95],
    )
    voltage_always_pct: Tolerance | None = Field(
        None,
        description="The range of all 10-min values. "
        "Default: −15 to +10 in LV and on an island, ±15 in MV.",
        examples=[{"below": 15, "above": 10}],
    )
    plt: float = Field(1.0, gt=0, description="The limit of long-term flicker.")
    plt_share_pct: Share = Field(95.0, description="The share of 2-h values within it.")
    unbalance_pct: float = Field(2.0, gt=0, description="The limit of u2; 3 in some areas.")
    unbalance_share_pct: Share = Field(95.0, description="The share of 10-min values within it.")
    thd_pct: float = Field(8.0, gt=0, description="The limit of the THD to order 40.")
    harmonics_pct: ByOrder = Field(
        {},
        description="Limits of single orders, added to or replacing the edition's.",
        examples=[{"5": 5, "29": 1}],
    )
    harmonics_share_pct: Share = Field(
        95.0, description="The share of 10-min values within the THD's and each order's limit."
    )
    signalling_pct: float | None = Field(
        None,
        gt=0,
        description="The limit at the carrier set in [measuring]. "
        "Without it, signalling is shown against a guide value and not judged.",
        examples=[9],
    )
    signalling_share_pct: Share = Field(
        99.0, description="The share of each day's 3-s values within it."
    )
    band_voltage_v: Annotated[dict[int, Positive], AfterValidator(known_bands)] = Field(
        {},
        description="Voltage limits of the 200 Hz bands from 2 to 9 kHz, by centre in Hz. "
        "None are built in.",
        examples=[{"2100": 1.5, "2300": 1.5}],
    )
    band_share_pct: Share = Field(
        95.0, description="The share of 10-min values within each band's voltage or current limit."
    )
    leave_out: Literal["flagged", "interruptions"] = Field(
        "flagged", description="Leave out values with any dip or swell, or only with interruptions."
    )
    min_coverage_pct: float = Field(
        90.0, gt=0, le=100, description="A period with fewer of its values left is undecided."
    )
