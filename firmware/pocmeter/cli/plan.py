"""`pocmeter plan`."""

import cmath
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pocmeter.site import Site

_TITLES = {
    "iec_stage_1": "IEC stage 1, Si/Ssc",
    "harmonic_load": "Harmonic load, S/SA",
    "voltage_change": "Voltage change",
    "voltage_rise": "Voltage rise",
    "flicker": "Flicker, Pst",
    "notch_depth": "Notch depth",
}


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Before connection: short-circuit power, limits and screening."""
    from pocmeter.cli._limits import print_limits, print_warnings
    from pocmeter.rules.listing import limits_listing
    from pocmeter.rules.screening import screen
    from pocmeter.site import load_site

    site = load_site(site_file)
    supply, checks = _supply(site), [asdict(check) for check in screen(site)]
    if as_json:
        plan = limits_listing(site) | {"supply": supply, "screening": checks}
        print(json.dumps(plan, indent=2, allow_nan=False))
    else:
        print_limits(site)
        _print_supply(supply)
        _print_checks(checks)
    print_warnings(site)


def _supply(site: "Site") -> dict[str, Any]:
    from pocmeter.site import network

    ohm = network.fundamental_ohm(site)
    parts = network.network_parts(site) if site.supply.has_network else []
    return {
        "parts": [{"name": name, "r_ohm": z.real, "x_ohm": z.imag} for name, z in parts],
        "r_ohm": ohm.real,
        "x_ohm": ohm.imag,
        "z_ohm": abs(ohm),
        "angle_deg": math.degrees(cmath.phase(ohm)),
        "short_circuit_mva": network.implied_mva(site),
    }


def _print_supply(supply: dict[str, Any]) -> None:
    from pocmeter.cli._limits import print_table, shown

    parts: list[dict[str, Any]] = [*supply["parts"], supply | {"name": "total"}]
    rows = [
        [part["name"], shown(part["r_ohm"] * 1e3), shown(part["x_ohm"] * 1e3)] for part in parts
    ]
    print_table(["Supply", "R, mΩ", "X, mΩ"], rows, labels=1)
    print(
        f"|Z| = {supply['z_ohm'] * 1e3:.1f} mΩ at {supply['angle_deg']:.1f}°, "
        f"a short-circuit power of {supply['short_circuit_mva']:.2f} MVA"
    )


def _print_checks(checks: list[dict[str, Any]]) -> None:
    from pocmeter.cli._limits import print_table, shown

    rows = [
        [
            _TITLES[check["name"]] + (f", {check['unit']}" if check["unit"] else ""),
            check["outcome"].replace("_", " "),
            *(shown(check[key], 2 if check["unit"] else 3) for key in ("value", "limit")),
        ]
        for check in checks
    ]
    print_table(["Screening (D-A-CH-CZ Ed. 2)", "Result", "Value", "Limit"], rows, labels=2)
    for check in checks:
        if check["note"]:
            print(f"{_TITLES[check['name']]}: {check['note']}")
