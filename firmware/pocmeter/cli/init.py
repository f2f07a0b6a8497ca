"""`pocmeter init`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pocmeter_drivers.errors import InputError


class VoltageLevel(StrEnum):
    LV = "LV"
    MV = "MV"


def command(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("site.toml"),
    level: Annotated[
        VoltageLevel, typer.Option(case_sensitive=False, help="The sample site's voltage level.")
    ] = VoltageLevel.LV,
) -> None:
    """Write a commented site file to start from."""
    from pocmeter.site.template import template

    text = template(level)
    if path.is_dir():
        path /= "site.toml"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists and is left as it is. Name another file.") from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no folder {path.parent}. Create it first.") from None
    print(f"Wrote {path}. Replace the sample values in [site] and [grid], then check it with:")
    print(f"  pocmeter limits {path}")
