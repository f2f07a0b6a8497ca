"""[rules]: which limits apply."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, ByOrder, MissingKey, Positive, Section, known_bands

Standard = Literal["dachcz3", "dachcz2", "ieee519_2014", "ieee519_2022", "iec61000_3_6", "contract"]

_IEEE = ("ieee519_2014", "ieee519_2022")
#: The standards that use each key. Keys that are not listed serve all of them.
_STANDARDS_BY_KEY = {
    "consumption_factor": ("dachcz3",),
    "generation_factor": ("dachcz3",),
    "storage_factor": ("dachcz3",),
    "proportionality_factors": ("dachcz3", "dachcz2"),
    "short_term_factor": ("dachcz3", "dachcz2", "iec61000_3_6", "contract"),
    "max_demand_a": _IEEE,
    "short_circuit_a": _IEEE,
    "supply_capacity_mva": ("iec61000_3_6",),
    "transfer_factor": ("iec61000_3_6",),
    "planning_levels_pct": ("iec61000_3_6",),
    "upstream_levels_pct": ("iec61000_3_6",),
    "contract_current_a": ("contract",),
    "contract_voltage_v": ("contract",),
    "contract_total_current_a": ("contract",),
    "contract_percentile": ("contract",),
}


class Rules(Section):
    standard: Standard = Field(
        "dachcz3", description="The set of limits; dachcz3 is D-A-CH-CZ, 3rd edition."
    )
    consumption_factor: float | None = Field(
        None,
        ge=0,
        le=10,
        description="dachcz3: kB. K = kB + kE + kS; with none given, K is 1 in LV and 1.35 in MV.",
        examples=[1],
    )
    generation_factor: float | None = Field(
        None, ge=0, le=10, description="dachcz3: kE, for generation.", examples=[0.35]
    )
    storage_factor: float | None = Field(
        None, ge=0, le=10, description="dachcz3: kS, for storage.", examples=[0]
    )
    resonance_factor: float | None = Field(
        None,
        gt=0,
        le=20,
        description="k for all orders. "
        "Default: 1.15 for orders 7 to 25 in LV, 1.5 for 2 to 19 in MV, otherwise 1.",
        examples=[1],
    )
    resonance_factors: ByOrder = Field(
        {}, description="k for single orders.", examples=[{"11": 2, "13": 2}]
    )
    proportionality_factors: ByOrder = Field(
        {},
        description="dachcz3, dachcz2: p for single orders, added to or replacing the built-in.",
        examples=[{"5": 13.1}],
    )
    short_term_factor: float | None = Field(
        None,
        ge=1,
        le=10,
        description="A flat factor from the 10-min to the 3-s limits. "
        "Default: 1.3 + 0.7·(h − 5)/45; dachcz2 and contract have no 3-s limits without it.",
        examples=[1.25],
    )
    max_demand_a: float | None = Field(
        None,
        gt=0,
        description="ieee519, required: IL, the mean of the last twelve monthly maximum demands.",
        examples=[320],
    )
    short_circuit_a: float | None = Field(
        None,
        gt=0,
        description="ieee519: Isc. Default: from the short-circuit power.",
        examples=[35000],
    )
    supply_capacity_mva: float | None = Field(
        None,
        gt=0,
        le=10_000,
        description="iec61000_3_6, required: St, the capacity of the whole system.",
        examples=[40],
    )
    transfer_factor: float = Field(
        1.0, ge=0, le=10, description="iec61000_3_6: T, from the upstream system to this one."
    )
    planning_levels_pct: ByOrder = Field(
        {},
        description="iec61000_3_6: your own planning levels. Default: the indicative ones for MV.",
        examples=[{"5": 5}],
    )
    upstream_levels_pct: ByOrder = Field(
        {},
        description="iec61000_3_6: those upstream. Default: the indicative ones for HV.",
        examples=[{"5": 2}],
    )
    contract_current_a: ByOrder = Field(
        {}, description="contract: the current limit per order.", examples=[{"5": 40, "7": 25}]
    )
    contract_voltage_v: ByOrder = Field(
        {},
        description="contract: the limit of the customer's voltage contribution per order; "
        "phase to neutral in LV, phase to phase in MV.",
        examples=[{"5": 1.6}],
    )
    contract_total_current_a: float | None = Field(
        None,
        gt=0,
        description="contract: the limit of the total harmonic current, orders 2 to 50.",
        examples=[60],
    )
    contract_percentile: float = Field(
        95.0, ge=50, le=100, description="contract: the percentile of each week's 10-min values."
    )
    band_current_a: Annotated[dict[int, Positive], AfterValidator(known_bands)] = Field(
        {},
        description="Current limits of the 200 Hz bands from 2 to 9 kHz, by centre in Hz. "
        "None are built in.",
        examples=[{"2100": 0.5, "2300": 0.5}],
    )

    @model_validator(mode="after")
    def _standard_has_its_inputs(self) -> Self:
        if self.capacity_sum == 0:
            raise BadKey(
                "consumption_factor", Text("the three capacity factors add up to 0; set one")
            )
        if self.standard in _IEEE and not self.max_demand_a:
            raise MissingKey(
                "max_demand_a", Text("is missing; IEEE 519 states its limits in percent of it")
            )
        if self.standard == "iec61000_3_6" and not self.supply_capacity_mva:
            raise MissingKey(
                "supply_capacity_mva", Text("is missing; IEC TR 61000-3-6 allocates by it")
            )
        tables = self.contract_current_a or self.contract_voltage_v or self.contract_total_current_a
        if self.standard == "contract" and not tables:
            raise MissingKey(
                "contract_current_a",
                Text("is missing; give limits such as {example}")(example="{ 5 = 40, 7 = 25 }"),
            )
        if self.unused_keys and "standard" not in self.model_fields_set:
            key = self.unused_keys[0]
            raise BadKey(
                key,
                Text('has no effect unless you set standard = "{standard}"')(
                    standard=_STANDARDS_BY_KEY[key][0]
                ),
            )
        return self

    @property
    def capacity_sum(self) -> float | None:
        """K, if the file gives any of its parts."""
        parts = (self.consumption_factor, self.generation_factor, self.storage_factor)
        given = [part for part in parts if part is not None]
        return sum(given) if given else None

    @property
    def unused_keys(self) -> list[str]:
        """Keys that are set for another standard than the chosen one."""
        return [
            key
            for key, readers in _STANDARDS_BY_KEY.items()
            if self.standard not in readers
            and getattr(self, key) != type(self).model_fields[key].default
        ]
