"""Each sensor's scale, polarity, and gain and phase over frequency."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from pocmeter.diagnostics.calibration.reference import compare, with_channels
from pocmeter.diagnostics.recording import record
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.supervisor.acquisition.adc import open_adc
from pocmeter.supervisor.acquisition.response import HIGH_ORDER
from pocmeter_drivers.errors import InputError

#: No working sensor is further off at the mains frequency; another phase would be 60° off.
_MOST_PHASE_DEG = 15.0
_SURPRISING_GAIN = 0.05


def calibrate_gain(site: Site, seconds: float, volts: float, amperes: float | None) -> list[str]:
    """All voltage sensors see `volts`, and all current sensors the `amperes` that this voltage
    drives through a resistor. Both are true RMS. The first voltage is taken as true."""
    bare = {
        str(name): channel.model_copy(update={"difference": ()}) if SLOT[name] else channel
        for name, channel in site.adc.channels.items()
    }
    if older := [name for name, channel in site.adc.channels.items() if channel.response]:
        raise InputError(
            f"{' '.join(older)}: response mixes the filter with the sensor's own error. Enter the "
            "filter under [adc.filter], delete response from each channel, and calibrate again."
        )
    with contextlib.closing(open_adc(with_channels(site, bare))) as source:
        rows = record(source, site.grid.frequency_hz, seconds).rows
    comparison = compare(site, rows, source.info.channels)
    reference_rms = float(np.sqrt(np.nansum(rows["magnitude"][:, 0, 1:] ** 2, axis=1)).mean())
    lines = []
    for name in source.info.channels:
        true_rms = volts if name.startswith("U") else amperes
        if true_rms is None or name not in comparison.ratios:
            reason = "no --amperes given" if true_rms is None else "no signal"
            lines += [f"# {name} is left as it is: {reason}.", ""]
        else:
            response = comparison.ratios[name] * reference_rms / true_rms
            lines += [*_channel_lines(site, name, comparison.hz, response), ""]
    if comparison.hz[-1] < HIGH_ORDER * site.grid.frequency_hz:
        lines += [
            f"# The signal reached only {comparison.hz[-1]:.0f} Hz. Above that, each difference is "
            "taken to stay the same.",
            "",
        ]
    return lines[:-1]


def _channel_lines(
    site: Site, name: str, hz: NDArray[np.float64], response: NDArray[np.complex128]
) -> list[str]:
    gain, is_reversed = abs(response[0]), bool(response[0].real < 0)
    shape = response / (-gain if is_reversed else gain)
    phases_deg = np.degrees(np.unwrap(np.angle(shape)))
    if not abs(phases_deg[0]) < _MOST_PHASE_DEG:
        raise InputError(
            f"{name} is {abs(phases_deg[0]):.0f}° from the reference. Put all sensors on the same "
            "phase, use a plain resistor as the load, and check bare_rogowski."
        )
    lines = [f"[adc.channels.{name}]"]
    if abs(gain - 1) > _SURPRISING_GAIN:
        lines.append(f"# It read {100 * gain:.0f} % of the true value. Check that value first.")
    lines.append(f"scale_per_v = {site.adc.scale_per_v(name) / gain:.6g}")
    if SLOT[name] == 0:
        return lines
    is_inverted = site.adc.channel(name).inverted != is_reversed
    points = [
        f"  {{ hz = {at_hz:.0f}, gain = {abs(factor):.4f}, phase_deg = {phase_deg:z.3f} }},"
        for at_hz, factor, phase_deg in zip(hz, shape, phases_deg, strict=True)
    ]
    return [*lines, f"inverted = {str(is_inverted).lower()}", "difference = [", *points, "]"]
