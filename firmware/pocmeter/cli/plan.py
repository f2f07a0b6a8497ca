"""`pocmeter plan`."""

import cmath
import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pocmeter.i18n import LANGUAGES

if TYPE_CHECKING:
    from pocmeter.evaluate.document.blocks import Block
    from pocmeter.evaluate.resonance.forecast import Forecast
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
    campaign: Annotated[
        Path | None,
        typer.Option(
            "--campaign",
            metavar="DIR",
            help="Forecast the planned banks' effect from this campaign, read under SITE.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", help="Draw the impedance: write plan.pdf, .html and .json here."),
    ] = None,
    language: Annotated[
        Literal[LANGUAGES] | None,  # type: ignore[valid-type]
        typer.Option("--language", case_sensitive=False, help="Of the files. Default: the site's."),
    ] = None,
) -> None:
    """Before connection: short-circuit power, limits, screening and resonances."""
    from pocmeter.cli._limits import print_limits, print_warnings
    from pocmeter.evaluate.document.blocks import Document
    from pocmeter.evaluate.resonance.json_part import resonance_json
    from pocmeter.evaluate.resonance.section import TITLE, resonance_blocks
    from pocmeter.i18n import Wording
    from pocmeter.rules.listing import limits_listing
    from pocmeter.rules.resonance import sweeps
    from pocmeter.rules.screening import screen
    from pocmeter.site import load_site

    site = load_site(site_file)
    supply, checks = _supply(site), [asdict(check) for check in screen(site)]
    swept = sweeps(site)
    found, simulated = _forecast(campaign, site) if campaign else (None, False)
    plan = limits_listing(site) | {"supply": supply, "screening": checks}
    plan["resonance"] = resonance_json(site, swept, found)
    files = []
    if out:
        from pocmeter.report.job import writable_folder
        from pocmeter.report.render.files import write_files

        say = Wording(language or site.site.language, site.site.zone)
        blocks = resonance_blocks(site, swept, found, say)
        document = Document(say(TITLE), site.site.name, say, blocks, simulated=simulated)
        files = write_files(document, plan, writable_folder(out), "plan")
    if as_json:
        print(json.dumps(plan, indent=2, allow_nan=False))
    else:
        print_limits(site)
        _print_supply(supply)
        _print_checks(checks)
        print(f"\n{TITLE}")
        for block in resonance_blocks(site, swept, found, Wording("en")):
            _print_block(block)
        print(*files, sep="\n")
    print_warnings(site)


def _forecast(folder: Path, site: "Site") -> tuple["Forecast", bool]:
    """Also tells whether the campaign is simulated."""
    from pocmeter.evaluate.attribution.study import study
    from pocmeter.evaluate.resonance.forecast import forecast
    from pocmeter.log.campaign import open_campaign

    campaign = open_campaign(folder)
    studied = study(campaign, site)
    if keys := [change.key for change in studied.assessment.changes]:
        print(f"warning: SITE differs from the campaign's in {', '.join(keys)}.", file=sys.stderr)
    return forecast(campaign, studied), campaign.simulated


def _print_block(block: "Block") -> None:
    from pocmeter.cli._limits import print_table
    from pocmeter.evaluate.document.blocks import Bullets, Heading, Paragraph, Table, placed

    match block:
        case Heading() | Paragraph():
            print(block.text)
        case Bullets():
            print(*block.items, "", sep="\n")
        case Table():
            head = [[c.text for _, c in placed(row) for _ in range(c.span)] for row in block.head]
            rows = ([cell.text for _, cell in placed(row)] for row in block.rows)
            titles = ["\n".join(column) for column in zip(*head, strict=True)]
            print_table(titles, rows, labels=block.align.count("l"))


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
