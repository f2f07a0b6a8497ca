"""Contradictions between the site file's tables."""

from collections.abc import Iterator

from pocmeter.site import network
from pocmeter.site.grid import LV_LIMIT_V, disparity
from pocmeter.site.model import Site
from pocmeter.site.problems import Problem

#: Real sites' figures disagree by tens of percent; a wrong unit makes it a thousand times.
_WRONG_UNIT = 30
MV_LIMIT_V = 36_000
_DACHCZ_LIMIT_V = 60_000


def contradictions(site: Site) -> list[Problem]:
    if not (site.grid.short_circuit_mva or site.grid.impedance_ohm or site.supply.has_network):
        return [
            Problem(
                ("grid", "short_circuit_mva"),
                "is missing; give it, or impedance_ohm, or network data in [supply]",
                "fehlt; geben Sie sie an, oder impedance_ohm, oder Netzdaten in [supply]",
            )
        ]
    return [
        *_strength(site),
        *_network(site),
        *_neutral(site),
        *_table(site),
        *_standard(site),
        *_declared(site),
    ]


def _strength(site: Site) -> Iterator[Problem]:
    mva, implied = network.short_circuit_mva(site), network.implied_mva(site)
    if disparity(mva, implied) > _WRONG_UNIT:
        yield Problem(
            ("grid", "impedance_ohm") if site.grid.impedance_ohm else ("supply",),
            f"gives a short-circuit power of {implied:.3g} MVA, but short_circuit_mva is "
            f"{mva:g}; check the units (Ω, not mΩ)",
            f"ergibt eine Kurzschlussleistung von {implied:.3g} MVA, aber short_circuit_mva ist "
            f"{mva:g}; prüfen Sie die Einheiten (Ω, nicht mΩ)",
        )
    elif site.grid.agreed_kva >= mva * 1e3:
        yield Problem(
            ("grid", "agreed_kva"),
            f"{site.grid.agreed_kva:g} kVA is not below the short-circuit power of {mva:.3g} MVA; "
            "check the units of both",
            f"{site.grid.agreed_kva:g} kVA liegt nicht unter der Kurzschlussleistung von "
            f"{mva:.3g} MVA; prüfen Sie beide Einheiten",
        )


def _network(site: Site) -> Iterator[Problem]:
    if site.supply.has_network and site.grid.impedance_ohm:
        yield Problem(
            ("grid", "impedance_ohm"),
            "the network data in [supply] gives it; keep one",
            "folgt schon aus den Netzdaten in [supply]; behalten Sie nur eine Angabe",
        )
    if site.supply.has_network and site.grid.x_over_r:
        yield Problem(
            ("grid", "x_over_r"),
            "the network data in [supply] gives it; remove it",
            "folgt schon aus den Netzdaten in [supply]; entfernen Sie den Wert",
        )
    unstated = "at_busbar" not in site.grid.model_fields_set
    if site.grid.line_voltage_v <= LV_LIMIT_V and unstated and network.local_lines(site):
        yield Problem(
            ("grid", "at_busbar"),
            "is missing, and [supply] has an LV line; say false if that leads to the customer",
            "fehlt, und [supply] enthält eine NS-Leitung; wählen Sie false (nein), wenn sie zum "
            "Kunden führt",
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
            f"{ways[0]} gives the neutral's impedance too; keep one",
            f"{ways[0]} gibt die Impedanz des Neutralleiters ebenfalls an; behalten Sie nur eine "
            "Angabe",
        )
    elif ways and not site.grid.off_busbar:
        yield Problem(
            ("supply", ways[0]),
            "a neutral impedance applies only in LV with at_busbar = false; set that or remove it",
            "Eine Neutralleiterimpedanz gilt nur in der NS mit at_busbar = false; stellen Sie "
            "das ein oder entfernen Sie sie",
        )


def _table(site: Site) -> Iterator[Problem]:
    points = {point.as_order(site.grid.frequency_hz): point for point in site.supply.table}
    if not points:
        return
    if len(points) < len(site.supply.table):
        yield Problem(
            ("supply", "table"),
            "has two rows for the same frequency; keep one",
            "hat zwei Zeilen für dieselbe Frequenz; behalten Sie eine",
        )
    if max(points) < 2 or min(points) > 40:
        yield Problem(
            ("supply", "table"),
            f"covers orders {min(points):g} to {max(points):g}, none of which is assessed; "
            "check whether its first column holds orders, Hz or kHz",
            f"umfasst die Ordnungen {min(points):g} bis {max(points):g}, von denen keine bewertet "
            "wird; prüfen Sie, ob die erste Spalte Ordnungen, Hz oder kHz enthält",
        )
        return
    fundamental = network.fundamental_ohm(site)
    quotients = sorted(
        abs(complex(point.r_ohm, point.x_ohm)) / abs(fundamental.real + 1j * h * fundamental.imag)
        for h, point in points.items()
    )
    typical = quotients[len(quotients) // 2]
    if not 1 / _WRONG_UNIT < typical < _WRONG_UNIT:
        yield Problem(
            ("supply", "table"),
            f"is {typical:.3g} times the impedance that the short-circuit power implies; "
            "check its units (Ω or mΩ)",
            f"ist das {typical:.3g}-Fache der Impedanz, die aus der Kurzschlussleistung folgt; "
            "prüfen Sie die Einheit (Ω oder mΩ)",
        )


def _declared(site: Site) -> Iterator[Problem]:
    given, nominal = site.en50160.declared_v, site.grid.declared_v
    if given and disparity(given, nominal) > 1.2:
        yield Problem(
            ("en50160", "declared_v"),
            f"is far from the nominal {nominal:.0f} V; give volts, to neutral in LV and between "
            "phases in MV",
            f"liegt weit von der Nennspannung {nominal:.0f} V; geben Sie Volt an, in der NS gegen "
            "den Neutralleiter, in der MS verkettet",
        )


def _standard(site: Site) -> Iterator[Problem]:
    rules, volts = site.rules, site.grid.line_voltage_v
    if rules.standard.startswith("dachcz") and volts > _DACHCZ_LIMIT_V:
        yield Problem(
            ("grid", "nominal_v"),
            f"{volts:g} V is high voltage, for which no D-A-CH-CZ limits are built in; "
            "correct it or choose another standard in [rules]",
            f"{volts:g} V ist Hochspannung, für die keine D-A-CH-CZ-Grenzwerte hinterlegt sind; "
            "korrigieren Sie den Wert oder wählen Sie in [rules] ein anderes Regelwerk",
        )
    if rules.standard != "iec61000_3_6":
        return
    if not LV_LIMIT_V < volts <= MV_LIMIT_V and not rules.planning_levels_pct:
        yield Problem(
            ("rules", "planning_levels_pct"),
            "is missing; the built-in levels of IEC TR 61000-3-6 are for MV only",
            "fehlt; die hinterlegten Pegel nach IEC TR 61000-3-6 gelten nur für die MS",
        )
    if (rules.supply_capacity_mva or 0) * 1e3 < site.grid.agreed_kva:
        yield Problem(
            ("rules", "supply_capacity_mva"),
            "is below agreed_kva; check both",
            "liegt unter agreed_kva; prüfen Sie beide Werte",
        )
