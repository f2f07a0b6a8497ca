"""The converter and the signals at its inputs."""

import contextlib

import numpy as np

from pocmeter.diagnostics.doctor.result import Check
from pocmeter.diagnostics.recording import samples_for
from pocmeter.site import Site
from pocmeter.supervisor.acquisition import open_adc
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.parts import DeviceBusy

_LISTEN_S = 2.0
#: A signal that uses less of its input's range than this is hardly more than noise.
_QUIET_SHARE = 0.002


def check_inputs(site: Site) -> list[Check]:
    """The one check is "skipped" when a running meter has the converter."""
    try:
        with contextlib.closing(open_adc(site)) as source:
            samples = np.concatenate(list(samples_for(source, _LISTEN_S)))
    except DeviceBusy as error:
        return [Check("adc", "skipped", str(error))]
    except (DeviceError, InputError) as error:
        return [Check("adc", "fault", str(error))]
    info = source.info
    checks = [Check("adc", "ok", f"{info.description}, {info.sample_rate:g} samples a second.")]
    checks += [Check("adc", "warning", remark) for remark in info.remarks]
    for name, column in zip(info.channels, samples.T, strict=True):
        share = float(np.abs(column).max()) / info.front_end.clip_level[name]
        rms = float(column.std())
        checks.append(_check_signal(site, name, rms, share, rms / info.front_end.clip_level[name]))
    return checks


def _check_signal(site: Site, name: str, rms: float, peak_share: float, rms_share: float) -> Check:
    unit = "V" if name.startswith("U") else "A"
    reading = f"{rms * site.sensors.ratio(name):.1f} {unit}, peak {peak_share:.0%} of the range."
    if peak_share >= 1:
        return Check(name, "fault", f"{reading} It clips. Use a wider range or a larger sensor.")
    if rms_share < _QUIET_SHARE:
        return Check(name, "warning", f"{reading} No signal. Check the sensor and its supply.")
    return Check(name, "ok", reading)
