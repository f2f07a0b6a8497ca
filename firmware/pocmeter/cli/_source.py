"""`--source`, and the options of every command that reads recordings or tables."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from pocmeter.text.spelling import DateOrder, DecimalMark
from pocmeter_drivers.errors import InputError

if TYPE_CHECKING:
    from pocmeter.log.header import Origin
    from pocmeter.supervisor.options import Opener
    from pocmeter_drivers.source import SampleSource


Channels = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="U1=NAME,…",
        help="The recording's traces by name or position. Default: found by name and signal.",
    ),
]
Scale = Annotated[
    str | None,
    typer.Option(
        "--scale",
        metavar="U=FACTOR,I=FACTOR",
        help="Volts and amperes per unit of the recording, for all or single channels.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", help="Samples per second, where the recording has no usable times."),
]
Decimal = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="A table's decimal mark, where its numbers leave a doubt."),
]
Dates = Annotated[
    DateOrder | None,
    typer.Option("--dates", help="How to read 01/02/2024, where the dates leave a doubt."),
]
Source = Annotated[
    str | None,
    typer.Option(metavar="FILE|simulator", help="Default: the converter of the site file."),
]


def open_source(
    path: Path,
    channels: str | None = None,
    scale: str | None = None,
    rate: float | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    waveform: int | None = None,
) -> "SampleSource":
    from pocmeter.formats.recordings import open_recording, parse_channels, parse_scale

    return open_recording(
        path,
        parse_channels(channels) if channels else None,
        scale=parse_scale(scale) if scale else None,
        sample_rate=rate,
        decimal=decimal.character if decimal else None,
        dates=dates,
        waveform=waveform,
    )


class RecordingOptions(NamedTuple):
    channels: Channels = None
    scale: Scale = None
    rate: Rate = None
    decimal: Decimal = None
    dates: Dates = None


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Turns the parameter `reading` into one option per field: Typer has no option groups."""

    @functools.wraps(command)
    def gathering(**options: Any) -> None:
        reading = RecordingOptions(*(options.pop(name) for name in RecordingOptions._fields))
        command(reading=reading, **options)

    own = [one for one in inspect.signature(command).parameters.values() if one.name != "reading"]
    shared = inspect.signature(RecordingOptions).parameters.values()
    gathering.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    return gathering


class Choice(NamedTuple):
    open: "Opener"
    origin: "Origin"


def choose_source(source: str | None, reading: RecordingOptions) -> Choice:
    """A recording is opened at once, so that a bad one is refused before anything is begun."""
    from pocmeter.supervisor.options import open_converter, open_simulator

    if source not in (None, "simulator"):
        recording = open_source(Path(source), *reading)
        return Choice(lambda *_: recording, "replay")
    if reading != RecordingOptions():
        raise InputError(
            "--channels, --scale, --rate, --decimal and --dates describe a recording. Name one "
            "with --source, or set the converter's inputs in [adc] of the site file."
        )
    return Choice(open_simulator, "simulator") if source else Choice(open_converter, "adc")
