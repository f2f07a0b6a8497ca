"""Contradictions between the site file's tables."""

from collections.abc import Iterator

from pocmeter.i18n import Text
from pocmeter.site import network
from pocmeter.site.grid import LV_LIMIT_V, disparity
from pocmeter.site.model import Site
from pocmeter.site.problems import Problem

#: Real sites' figures disagree by tens of percent; a wrong unit makes it a thousand times.
_WRONG_UNIT_FACTOR = 30
MV_LIMIT_V = 36_000
_DACHCZ_LIMIT_V = 60_000


def contradictions(site: Site) -> list[Problem]:
    if not (site.grid.short_circuit_mva or site.grid.impedance_ohm or site.supply.has_network):
        return [
            Problem(
                ("grid", "short_circuit_mva"),
                Text("is missing; give it, or impedance_ohm, or network data in [supply]"),
                missing=True,
            )
        ]
    return [
        *_short_circuit_power(site),
        *_network(site),
        *_neutral(site),
        *_table(site),
        *_standard(site),
        *_declared_voltage(site),
    ]


def _short_circuit_power(site: Site) -> Iterator[Problem]:
    mva, implied = network.short_circuit_mva(site), network.implied_mva(site)
    if disparity(mva, implied) > _WRONG_UNIT_FACTOR:
        yield Problem(
            ("grid", "impedance_ohm") if site.grid.impedance_ohm else ("supply",),
            Text(
                "gives a short-circuit power of {implied:.3g} MVA, but short_circuit_mva is "
                "{mva:g}; check the units (Ω, not mΩ)"
            )(implied=implied, mva=mva),
        )
    elif site.grid.agreed_kva >= mva * 1e3:
        yield Problem(
            ("grid", "agreed_kva"),
            Text(
                "{kva:g} kVA is not below the short-circuit power of {mva:.3g} MVA; check "
                "the units of both"
            )(kva=site.grid.agreed_kva, mva=mva),
        )


def _network(site: Site) -> Iterator[Problem]:
    if site.supply.has_network and site.grid.impedance_ohm:
        yield Problem(
            ("grid", "impedance_ohm"), Text("the network data in [supply] gives it; keep one")
        )
    if site.supply.has_network and site.grid.x_over_r:
        yield Problem(
            ("grid", "x_over_r"), Text("the network data in [supply] gives it; remove it")
        )
    unstated = "at_busbar" not in site.grid.model_fields_set
    if site.grid.line_voltage_v <= LV_LIMIT_V and unstated and network.local_lines(site):
        yield Problem(
            ("grid", "at_busbar"),
            Text(
                "is missing, and [supply] has an LV line; say false if that leads to the customer"
            ),
            missing=True,
        )


def _neutral(site: Site) -> Iterator[Problem]:
    supply = site.supply
    given = {
        "neutral_ohm": site.grid.neutral_ohm is not None,
        "neutral_to_phase_ratio": supply.neutral_to_phase_ratio is not None,
        "table": supply.table_has_neutral,
    }
    ways = [key for key, is_given in given.items() if is_given]
    if len(ways) > 1:
        yield Problem(
            ("supply", ways[1]),
            Text("{other} gives the neutral's impedance too; keep one")(other=ways[0]),
        )
    elif ways and not site.grid.off_busbar:
        yield Problem(
            ("supply", ways[0]),
            Text(
                "a neutral impedance applies only in LV with at_busbar = false; set that or "
                "remove it"
            ),
        )


def _table(site: Site) -> Iterator[Problem]:
    points = {point.as_order(site.grid.frequency_hz): point for point in site.supply.table}
    if not points:
        return
    if len(points) < len(site.supply.table):
        yield Problem(("supply", "table"), Text("has two rows for the same frequency; keep one"))
    if max(points) < 2 or min(points) > 40:
        yield Problem(
            ("supply", "table"),
            Text(
                "covers orders {lowest:g} to {highest:g}, none of which is assessed; check "
                "whether its first column holds orders, Hz or kHz"
            )(lowest=min(points), highest=max(points)),
        )
        return
    fundamental = network.fundamental_ohm(site)
    quotients = sorted(
        abs(complex(point.r_ohm, point.x_ohm)) / abs(fundamental.real + 1j * h * fundamental.imag)
        for h, point in points.items()
    )
    typical = quotients[len(quotients) // 2]
    if not 1 / _WRONG_UNIT_FACTOR < typical < _WRONG_UNIT_FACTOR:
        yield Problem(
            ("supply", "table"),
            Text(
                "is {typical:.3g} times the impedance that the short-circuit power implies; "
                "check its units (Ω or mΩ)"
            )(typical=typical),
        )


def _declared_voltage(site: Site) -> Iterator[Problem]:
    given, nominal = site.en50160.declared_v, site.grid.declared_v
    if given and disparity(given, nominal) > 1.2:
        yield Problem(
            ("en50160", "declared_v"),
            Text(
                "is far from the nominal {nominal:.0f} V; give volts, to neutral in LV and "
                "between phases in MV"
            )(nominal=nominal),
        )


def _standard(site: Site) -> Iterator[Problem]:
    rules, volts = site.rules, site.grid.line_voltage_v
    if rules.standard.startswith("dachcz") and volts > _DACHCZ_LIMIT_V:
        yield Problem(
            ("grid", "nominal_v"),
            Text(
                "{volts:g} V is high voltage, for which no D-A-CH-CZ limits are built in; "
                "correct it or choose another standard in [rules]"
            )(volts=volts),
        )
    if rules.standard != "iec61000_3_6":
        return
    if not LV_LIMIT_V < volts <= MV_LIMIT_V and not rules.planning_levels_pct:
        yield Problem(
            ("rules", "planning_levels_pct"),
            Text("is missing; the built-in levels of IEC TR 61000-3-6 are for MV only"),
            missing=True,
        )
    if (rules.supply_capacity_mva or 0) * 1e3 < site.grid.agreed_kva:
        yield Problem(("rules", "supply_capacity_mva"), Text("is below agreed_kva; check both"))
