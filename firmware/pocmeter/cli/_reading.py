"""The options of every command that reads recordings or tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter.text.spelling import DateOrder, DecimalMark

if TYPE_CHECKING:
    from pocmeter_drivers.source import SampleSource

Channels = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="U1=NAME,…",
        help="The recording's traces by name or position. Default: its first three-phase set.",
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


def open_source(
    path: Path,
    channels: str | None = None,
    scale: str | None = None,
    rate: float | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
) -> "SampleSource":
    from pocmeter.formats.recordings import open_recording, parse_channels, parse_scale

    return open_recording(
        path,
        parse_channels(channels) if channels else None,
        scale=parse_scale(scale) if scale else None,
        sample_rate=rate,
        decimal=decimal.character if decimal else None,
        dates=dates,
    )
