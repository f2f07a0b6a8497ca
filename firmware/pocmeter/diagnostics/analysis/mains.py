"""Finds the mains in a recording: whether it is there, at 50 or 60 Hz, and at what voltage."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import SampleSource, SourceInfo

_STRETCH_S = 0.1
_STRETCHES = 100
#: 50 and 60 Hz, each ±15 %.
_LOWEST_HZ, _HIGHEST_HZ = 42.0, 69.5
_TOLERANCE = 0.15
#: Even a square wave has 81 % of its power in the fundamental.
_LEAST_SHARE = 0.6


@dataclass(frozen=True)
class FoundMains:
    frequency_hz: float
    rms_v: float

    def nominal_hz(self, stated_hz: float | None) -> int:
        """The file's own statement settles the range that both systems cover."""
        if stated_hz in (50, 60) and abs(self.frequency_hz / stated_hz - 1) <= _TOLERANCE:
            return int(stated_hz)
        return 50 if self.frequency_hz < 55 else 60


def find_mains(source: SampleSource) -> FoundMains:
    """Looks at the first ten seconds in which the reference voltage is a mains voltage."""
    info = source.info
    reference = reference_channel(info)
    tones = (_tone(part, info.sample_rate) for part in _stretches(source, reference))
    found = np.array(list(islice(filter(None, tones), _STRETCHES))).reshape(-1, 2)
    if not len(found):
        raise InputError(
            f"{info.description} has no usable signal: {reference} is flat, noise, or not at "
            "50 or 60 Hz ±15 %. Check the trace (--channels), and the sample rate of "
            f"{info.sample_rate:g} S/s (--rate)."
        )
    # A dead line still picks up hum, and a dip must not pass for the normal level.
    healthy = found[found[:, 1] > 0.7 * np.quantile(found[:, 1], 0.95)]
    return FoundMains(*np.median(healthy, axis=0).tolist())


def reference_channel(info: SourceInfo) -> str:
    if info.channels[0] in ("U1", "U12"):
        return info.channels[0]
    voltages = [name for name in info.channels if name[0] == "U"]
    raise InputError(
        f"{info.description} has no voltage {'U1 or U12 ' * bool(voltages)}to lock on and to refer "
        f"angles to; its channels are {' '.join(info.channels)}. If a trace is a voltage, name it "
        "with --channels U1=NAME. To measure currents alone, name one of them as U1 too."
    )


def _stretches(source: SampleSource, channel: str) -> Iterator[NDArray[np.float64]]:
    column = source.info.channels.index(channel)
    length = round(_STRETCH_S * source.info.sample_rate)
    kept = np.empty(0)
    for block in source.blocks():
        kept = np.concatenate([kept, block.samples[:, column]])
        whole = len(kept) // length * length
        yield from np.nan_to_num(kept[:whole]).reshape(-1, length)
        kept = kept[whole:]


def _tone(samples: NDArray[np.float64], rate: float) -> tuple[float, float] | None:
    """The frequency and RMS of a stretch that one tone in the mains range dominates."""
    samples = samples - samples.mean()
    window = np.hanning(len(samples))
    spectrum = np.abs(np.fft.rfft(samples * window, 32 * len(samples)))
    peak = int(np.argmax(spectrum))
    frequency_hz = peak * rate / (32 * len(samples))
    tone_v = float(np.sqrt(2) * spectrum[peak] / window.sum())
    rms_v = float(np.sqrt(np.average(samples**2, weights=window)))
    is_mains = _LOWEST_HZ <= frequency_hz <= _HIGHEST_HZ and tone_v**2 > _LEAST_SHARE * rms_v**2
    return (frequency_hz, rms_v) if is_mains and rms_v > 1e-8 else None
