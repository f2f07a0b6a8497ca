"""`pocmeter check`: the wiring check on the command line."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter.cli._source import Reading, Source, choose_source, with_reading
from pocmeter_drivers.errors import InputError

if TYPE_CHECKING:
    from pocmeter.records.findings import Finding
    from pocmeter.records.values import Values
    from pocmeter.site import Site


@with_reading
def command(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    source: Source = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Check the newest logged values, as of a running meter."),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="en|de", help="Default: as in the site file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    reading: Reading,
) -> None:
    """Check that every lead and clamp is on its phase, and the right way round."""
    from pocmeter.log.campaign import open_campaign
    from pocmeter.measure.wiring import check_wiring
    from pocmeter.measure.wiring.texts import listed, word
    from pocmeter.records.base import from_us
    from pocmeter.site import load_site
    from pocmeter.supervisor.glance import first_values, last_values

    if source and data:
        raise InputError("Give either --source or --data, not both.")
    if language not in (None, "en", "de"):
        raise InputError(f"--language {language} is not known. Choose en or de.")
    loaded, chosen = load_site(site), choose_source(source, reading)
    if data:
        values = last_values(open_campaign(data), loaded)
    else:
        values = first_values(chosen.open(loaded, None), loaded)
    findings, words = check_wiring(values, loaded), language or loaded.site.language
    if as_json:
        print(json.dumps({"findings": [listed(found, words) for found in findings]}, indent=2))
        return
    if data:  # The meter may have stopped long ago.
        end = from_us(values.rows["end_us"][-1], loaded.site.zone)
        print(word("values_of", words).format(f"{end:%Y-%m-%d %H:%M:%S}"))
    _show(values, findings, loaded, words)


def _show(values: "Values", findings: "tuple[Finding, ...]", site: "Site", language: str) -> None:
    from pocmeter.measure.wiring.remedies import remedies_of, site_changes
    from pocmeter.measure.wiring.texts import describe, describe_remedy, word
    from pocmeter.records.base import from_us
    from pocmeter.records.values import SLOT
    from pocmeter.site.template import toml_value

    row = values.rows[-1]
    for name in values.channels:
        unit, slot = "V" if name[0] == "U" else "A", SLOT[name]
        line = f"{name:<4}{row['rms'][slot]:10.2f} {unit}{row['angle_deg'][slot, 1]:z8.1f}°"
        print(line.replace("nan", "  –"))
    if not findings:
        print("\n" + word("no_findings", language))
    for found in findings:
        print(f"\n{word(found.severity, language)}: {describe(found, language)}")
        for remedy in remedies_of(found):
            print(f"  → {describe_remedy(remedy, language)}:")
            changes = site_changes(found, remedy, site, from_us(row["start_us"]))
            for dotted, value in changes.items():
                table, key = dotted.split(".")
                setting = f" = {toml_value(value)}" if value else f": {word('remove', language)}"
                print(f"      [{table}] {key}{setting}")
