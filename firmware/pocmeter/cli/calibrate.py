"""`pocmeter calibrate`."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pocmeter_drivers.errors import InputError


class Kind(StrEnum):
    SKEW = "skew"
    GAIN = "gain"
    NOISE = "noise"


def command(
    kind: Annotated[
        Kind,
        typer.Argument(
            help="skew: one signal straight on all inputs. gain: all sensors on one known voltage "
            "and its current through a resistor. noise: sensors connected, with no signal."
        ),
    ],
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    volts: Annotated[float | None, typer.Option(help="gain: the voltage's true RMS.")] = None,
    amperes: Annotated[float | None, typer.Option(help="gain: the current's true RMS.")] = None,
    seconds: Annotated[int, typer.Option(min=3, max=3600, help="How long to measure.")] = 30,
) -> None:
    """Measure the inputs' skew, gain and phase, or noise, and print lines for the site file."""
    from pocmeter.diagnostics.calibration.gain import calibrate_gain
    from pocmeter.diagnostics.calibration.noise import calibrate_noise
    from pocmeter.diagnostics.calibration.skew import calibrate_skew
    from pocmeter.measure.resolution import unresolved
    from pocmeter.site import load_site
    from pocmeter_drivers.adc.daqhats import library_prints_to_stderr

    given = [value for value in (volts, amperes) if value is not None]
    if kind == Kind.GAIN and volts is None:
        raise InputError("Calibrating the gain needs the true voltage. Give it with --volts.")
    if kind != Kind.GAIN and given:
        raise InputError("--volts and --amperes belong to 'calibrate gain'. Leave them out.")
    if not all(0 < value < math.inf for value in given):
        raise InputError("--volts and --amperes must be numbers above 0.")
    site = load_site(site_file)
    print(f"Measuring for about {seconds} s...", file=sys.stderr)
    with library_prints_to_stderr():
        if volts is not None:
            lines = calibrate_gain(site, seconds, volts, amperes)
        elif kind == Kind.SKEW:
            lines = calibrate_skew(site, seconds)
        else:
            lines, calibrated = calibrate_noise(site, seconds)
            for shortfall in unresolved(calibrated):
                print(f"Warning: {shortfall.text}", file=sys.stderr)
    print("\n".join(lines))
    print(f"Put these keys into their tables in {site_file}.", file=sys.stderr)
