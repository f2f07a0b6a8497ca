"""Checks the converter and the signals at its inputs."""

import contextlib

import numpy as np

from pocmeter.diagnostics.doctor.result import PartCheck
from pocmeter.diagnostics.recording import samples_for
from pocmeter.site import Site
from pocmeter.supervisor.acquisition import open_adc
from pocmeter_drivers.errors import DeviceBusy, DeviceError, InputError

_LISTEN_S = 2.0
#: A signal that uses less of its input's range than this is hardly more than noise.
_QUIET_SHARE = 0.002


def check_inputs(site: Site) -> list[PartCheck]:
    """If a running meter has the converter, the result is a single "skipped" check."""
    try:
        with contextlib.closing(open_adc(site)) as source:
            samples = np.concatenate(list(samples_for(source, _LISTEN_S)))
    except DeviceBusy as error:
        return [PartCheck("adc", "skipped", str(error))]
    except (DeviceError, InputError) as error:
        return [PartCheck("adc", "fault", str(error))]
    info = source.info
    checks = [PartCheck("adc", "ok", f"{info.description}, {info.sample_rate:g} samples a second.")]
    checks += [PartCheck("adc", "warning", remark) for remark in info.remarks]
    for name, column in zip(info.channels, samples.T, strict=True):
        share = float(np.abs(column).max()) / info.front_end.clip_level[name]
        rms = float(column.std())
        checks.append(_check_signal(site, name, rms, share, rms / info.front_end.clip_level[name]))
    return checks


def _check_signal(
    site: Site, name: str, rms: float, peak_share: float, rms_share: float
) -> PartCheck:
    unit = "V" if name.startswith("U") else "A"
    reading = f"{rms * site.sensors.ratio(name):.1f} {unit}, peak {peak_share:.0%} of the range."
    if peak_share >= 1:
        return PartCheck(
            name, "fault", f"{reading} It clips. Use a wider range or a larger sensor."
        )
    if rms_share < _QUIET_SHARE:
        return PartCheck(name, "warning", f"{reading} No signal. Check the sensor and its supply.")
    return PartCheck(name, "ok", reading)
