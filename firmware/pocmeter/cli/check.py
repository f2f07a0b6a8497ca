"""`pocmeter check`: the wiring check on the command line."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter.cli._source import RecordingOptions, Source, choose_source, with_reading
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.texts import Text

if TYPE_CHECKING:
    from pocmeter.i18n import Wording
    from pocmeter.records.findings import Finding
    from pocmeter.records.values import Values
    from pocmeter.site import Site

_SEVERITIES = {"fault": Text("Fault"), "question": Text("Question"), "warning": Text("Warning")}
_REMOVE = Text("remove it")


@with_reading
def command(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    source: Source = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Check the newest logged values, as of a running meter."),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="Such as en. Default: as in the site file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    reading: RecordingOptions,
) -> None:
    """Check that every lead and clamp is on its phase, and the right way round."""
    from pocmeter.i18n import LANGUAGES, Wording
    from pocmeter.log.campaign import open_campaign
    from pocmeter.measure.wiring import check_wiring
    from pocmeter.measure.wiring.texts import finding_json
    from pocmeter.records.base import from_us
    from pocmeter.site import load_site
    from pocmeter.supervisor.wiring_check import first_values, last_values

    if source and data:
        raise InputError("Give either --source or --data, not both.")
    if language not in (None, *LANGUAGES):
        raise InputError(f"--language {language} is not known. Choose {' or '.join(LANGUAGES)}.")
    loaded, chosen = load_site(site), choose_source(source, reading)
    if data:
        values = last_values(open_campaign(data), loaded)
    else:
        values = first_values(chosen.open(loaded, None), loaded)
    findings, say = check_wiring(values, loaded), Wording(language or loaded.site.language)
    if as_json:
        listed = [finding_json(found, say.language) for found in findings]
        print(json.dumps({"findings": listed}, indent=2))
        return
    if data:  # The meter may have stopped long ago.
        end = from_us(values.rows["end_us"][-1], loaded.site.zone)
        print(say(Text("Values of {time}"), time=f"{end:%Y-%m-%d %H:%M:%S}"))
    _show(values, findings, loaded, say)


def _show(values: "Values", findings: "tuple[Finding, ...]", site: "Site", say: "Wording") -> None:
    from pocmeter.measure.wiring.remedies import remedies_of, site_changes
    from pocmeter.measure.wiring.texts import describe, describe_remedy
    from pocmeter.records.base import from_us
    from pocmeter.records.values import SLOT
    from pocmeter.site.template import toml_value

    row = values.rows[-1]
    for name in values.channels:
        unit, slot = "V" if name[0] == "U" else "A", SLOT[name]
        line = f"{name:<4}{row['rms'][slot]:10.2f} {unit}{row['angle_deg'][slot, 1]:z8.1f}°"
        print(line.replace("nan", "  –"))
    if not findings:
        print("\n" + say(Text("The check finds nothing wrong.")))
    for found in findings:
        print(f"\n{say(_SEVERITIES[found.severity])}: {describe(found, say.language)}")
        for remedy in remedies_of(found):
            print(f"  → {describe_remedy(remedy, say.language)}:")
            changes = site_changes(found, remedy, site, from_us(row["start_us"]))
            for dotted, value in changes.items():
                table, key = dotted.split(".")
                setting = f" = {toml_value(value)}" if value else f": {say(_REMOVE)}"
                print(f"      [{table}] {key}{setting}")
