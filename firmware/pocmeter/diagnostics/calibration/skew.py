"""The multiplexer's time from one input to the next."""

import contextlib

import numpy as np

from pocmeter.diagnostics.calibration.reference import compare, with_channels
from pocmeter.diagnostics.recording import record
from pocmeter.site import Site
from pocmeter.site.adc import AdcChannel, InputFilter
from pocmeter.supervisor.acquisition.adc import open_adc
from pocmeter_drivers.errors import InputError

#: A channel this far from the fitted line has a filter or a signal of its own.
_MOST_SCATTER_S = 2e-6


def calibrate_skew(site: Site, seconds: float) -> list[str]:
    """Lines for the site file. One signal is wired straight to all inputs, without sensors."""
    plain = {
        str(name): AdcChannel(connected=channel.connected, input=channel.input)
        for name, channel in site.adc.channels.items()
    }
    site = with_channels(site, plain, skew_us=0.0, filter=InputFilter())
    with contextlib.closing(open_adc(site)) as source:
        rows = record(source, site.grid.frequency_hz, seconds).rows
    comparison = compare(site, rows, source.info.channels)
    # Large orders have precise angles and high orders show a delay best, so both weigh more.
    weights = (comparison.reference * comparison.hz) ** 2
    delays_s = np.array(
        [
            np.average(np.angle(ratio) / (2 * np.pi * comparison.hz), weights=weights)
            for ratio in comparison.ratios.values()
        ]
    )
    places = np.array([source.places[name] for name in comparison.ratios])
    steps = places - places[0]
    if not steps.any():
        raise InputError("Only one input has a signal. Wire the same signal to all inputs.")
    spacing_s = float(steps @ delays_s / (steps @ steps))
    scatter_s = float(np.abs(delays_s - steps * spacing_s).max())
    if not (scatter_s < _MOST_SCATTER_S and 0 < spacing_s < 1 / source.info.sample_rate):
        raise InputError(
            "The delays do not fit a multiplexer, so the inputs carry different signals. "
            "Wire one signal straight to all inputs, without sensors or filters."
        )
    return [
        f"# From {' '.join(comparison.ratios)}; none is further than {scatter_s * 1e6:.2f} µs off.",
        "[adc]",
        f"skew_us = {spacing_s * 1e6:.2f}",
    ]
