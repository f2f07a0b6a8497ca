"""`--source` and the options that describe a recording, for `run` and `check`."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from pocmeter.cli._reading import Channels, Dates, Decimal, Rate, Scale, open_source
from pocmeter_drivers.errors import InputError

if TYPE_CHECKING:
    from pocmeter.log.header import Origin
    from pocmeter.supervisor.options import Opener

Source = Annotated[
    str | None,
    typer.Option(metavar="FILE|simulator", help="Default: the converter of the site file."),
]


class Reading(NamedTuple):
    channels: Channels = None
    scale: Scale = None
    rate: Rate = None
    decimal: Decimal = None
    dates: Dates = None


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Puts `Reading`'s fields in place of the parameter `reading`: Typer has no option groups."""

    @functools.wraps(command)
    def gathering(**options: Any) -> None:
        reading = Reading(*(options.pop(name) for name in Reading._fields))
        command(reading=reading, **options)

    own = [one for one in inspect.signature(command).parameters.values() if one.name != "reading"]
    shared = inspect.signature(Reading).parameters.values()
    gathering.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    return gathering


class Choice(NamedTuple):
    open: "Opener"
    origin: "Origin"


def choose_source(source: str | None, reading: Reading) -> Choice:
    """A recording is opened at once, so that a bad one is refused before anything is begun."""
    from pocmeter.supervisor import sources

    if source not in (None, "simulator"):
        recording = open_source(Path(source), *reading)
        return Choice(lambda *_: recording, "replay")
    if reading != Reading():
        raise InputError(
            "--channels, --scale, --rate, --decimal and --dates describe a recording. Name one "
            "with --source, or set the converter's inputs in [adc] of the site file."
        )
    return Choice(sources.simulator, "simulator") if source else Choice(sources.converter, "adc")
