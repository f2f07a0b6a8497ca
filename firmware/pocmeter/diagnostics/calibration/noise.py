"""The noise floor of quiet inputs, and from it the thresholds per order."""

import contextlib
import math

import numpy as np

from pocmeter.diagnostics.calibration.reference import carries_signal
from pocmeter.diagnostics.recording import ShortMeasurement, record
from pocmeter.measure.resolution import threshold_above
from pocmeter.records.layout import Rows
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.supervisor.acquisition.adc import open_adc
from pocmeter_drivers.errors import InputError

_KEYS = {"I": "current_threshold_by_order_a", "U": "voltage_threshold_by_order_v"}
#: A smaller offset, as a share of the range, is not worth a line.
_NOTABLE_OFFSET = 0.001


def calibrate_noise(site: Site, seconds: float) -> tuple[list[str], Site]:
    """Returns lines for the site file, and the site as it would be with their thresholds."""
    with contextlib.closing(open_adc(site)) as source:
        recording = record(source, site.grid.frequency_hz, seconds)
    channels = source.info.channels
    if loud := [name for name in channels if carries_signal(site, recording.rows, name)]:
        raise InputError(
            f"There is a signal on {' '.join(loud)}. Take the current sensors off their "
            "conductors, and join the voltage sensors' leads away from the mains."
        )
    lines, found = ["[assessment]"], {}
    for letter, key in _KEYS.items():
        if names := [name for name in channels if name[0] == letter and name[1] != "N"]:
            noise = _noise(site, recording.rows, names)
            found[key] = _rounded_up(threshold_above(noise))
            pairs = ", ".join(f"{order} = {value:g}" for order, value in found[key].items())
            lines += [_summary(names, noise), f"{key} = {{ {pairs} }}"]
    assessment = site.assessment.model_copy(update=found)
    return lines + _offsets(site, recording), site.model_copy(update={"assessment": assessment})


def _noise(site: Site, rows: Rows, names: list[str]) -> Rows:
    """The largest 3-s value of any of the channels, in primary units."""
    largest = [rows["magnitude"][:, SLOT[name]].max(0) * site.sensors.ratio(name) for name in names]
    wiring = site.grid.wiring
    # What is computed from two channels has the noise of both.
    is_computed = wiring == "aron" or (wiring == "phase_to_earth" and names[0][0] == "U")
    return np.asarray(np.max(largest, axis=0) * (math.sqrt(2) if is_computed else 1), np.float64)


def _rounded_up(thresholds: Rows) -> dict[int, float]:
    """Rounds up to two digits, and leaves out orders beyond the rate or without noise."""
    rounded = {}
    for order, value in enumerate(thresholds.tolist()):
        if order >= 2 and value > 0:
            digit = 10.0 ** (math.floor(math.log10(value)) - 1)
            rounded[order] = float(f"{math.ceil(value / digit) * digit:.2g}")
    return rounded


def _summary(names: list[str], noise: Rows) -> str:
    unit = "A" if names[0].startswith("I") else "V"
    low, high = np.nanmin(noise[2:]), np.nanmax(noise[2:])
    return f"# Noise floor of {' '.join(names)}: {low:.2g} to {high:.2g} {unit} per order."


def _offsets(site: Site, recording: ShortMeasurement) -> list[str]:
    lines = []
    for name, mean in recording.means.items():
        channel = site.adc.channel(name)
        rest_v = mean / site.adc.scale_per_v(name) * (-1 if channel.inverted else 1)
        if abs(rest_v) > _NOTABLE_OFFSET * site.adc.range_v(name):
            lines += ["", f"[adc.channels.{name}]", f"offset_v = {channel.offset_v + rest_v:.4f}"]
    return lines
