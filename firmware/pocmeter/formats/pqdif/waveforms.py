"""One of a PQDIF file's waveforms, as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pocmeter.formats.pqdif import limits
from pocmeter.formats.pqdif.ids import MeasuredId, QuantityType, UnitId
from pocmeter.formats.pqdif.limits import LimitCounter
from pocmeter.formats.pqdif.meanings import MEANS
from pocmeter.formats.pqdif.observations import Floats, read_observations, refusing_faults
from pocmeter.formats.recordings.recording import Chunk, Recording, Trace
from pocmeter.records.base import from_us
from pocmeter_drivers.errors import InputError

#: The meter needs this long to lock and to fill one window.
_ENOUGH_S = 0.4
#: A waveform that lacks this share of its last cycle still counts it as whole.
_CYCLE_SLACK = 0.02
_HALF_TAPS = 24
_PHASES = {"1": "A", "2": "B", "3": "C", "12": "AB", "23": "BC", "31": "CA", "N": "N"}
_UNITS: dict[int, str] = {UnitId.VOLTS: "V", UnitId.AMPERES: "A", UnitId.NONE: ""}


class _Signal(NamedTuple):
    trace: Trace
    channel: str | None
    samples: Floats
    first_s: float
    rate: float
    #: The samples are evenly spaced, but for the rounding of their times.
    even: bool

    @property
    def length_s(self) -> float:
        return len(self.samples) / self.rate


@dataclass
class _Waveform:
    number: int
    start_us: int
    nominal_hz: float | None
    #: By definition.
    signals: dict[int, _Signal] = field(default_factory=dict)

    @property
    def length_s(self) -> float:
        return max(signal.length_s for signal in self.signals.values())


def read_pqdif(path: Path, rate: float | None, number: int | None) -> Recording:
    """`number` counts the file's waveforms from 1. Without it, the longest is read."""
    remarks: list[str] = []
    chosen, count = None, 0
    with refusing_faults(path.name):
        for waveform in _waveforms(path, remarks):
            count += 1
            longest = not chosen or waveform.length_s > 1.01 * chosen.length_s
            if waveform.number == number or (number is None and longest):
                chosen = waveform
    if not count:
        raise InputError(f"{path.name} holds no waveform. For its trends, use `pocmeter import`.")
    if not chosen:
        raise InputError(f"{path.name} has {count} waveforms. Give --waveform 1 to {count}.")
    remarks = list(dict.fromkeys(remarks))
    if count > 1:
        remarks.append(f"Waveform {chosen.number} of {count}. Choose another with --waveform.")
    remarks.append("The start is read as UTC, as PQDIF intends.")
    with np.errstate(all="ignore"):
        return _recording(path.name, chosen, rate, remarks)


def _waveforms(path: Path, remarks: list[str]) -> Iterator[_Waveform]:
    """Observations that follow each other with one start and other channels are one waveform."""
    current: _Waveform | None = None
    held = LimitCounter(0, "")
    for observation in read_observations(path, lambda text: remarks.append(str(text))):
        signals = {}
        for channel in observation.channels:
            definition, position = channel.definition, channel.definition.find(*MEANS)
            if definition.quantity_type != QuantityType.WAVEFORM or position is None:
                continue
            samples = observation.values(channel, position)
            times_s = observation.seconds(channel)[: len(samples)]
            if len(times_s) < 2 or times_s[-1] - times_s[0] < 1e-6:
                continue
            rate = (len(times_s) - 1) / float(times_s[-1] - times_s[0])
            even = np.abs((times_s - times_s[0]) * rate - np.arange(len(times_s))).max() < 1.5
            unit = _UNITS.get(definition.series[position].unit, "relative")
            if unit in ("V", "A") and definition.channel:
                unit = "V" if definition.measured == MeasuredId.VOLTAGE else "A"
            name = definition.channel
            trace = Trace(definition.name, unit, _PHASES[name[1:]] if name else "")
            signals[channel.number] = _Signal(
                trace, name, samples[: len(times_s)], float(times_s[0]), rate, bool(even)
            )
        if not signals:
            continue
        same = current is not None and current.start_us == observation.start_us
        if current is None or not same or current.signals.keys() & signals.keys():
            if current:
                yield current
            number = current.number + 1 if current else 1
            current = _Waveform(number, observation.start_us, observation.source.nominal_hz)
            held = LimitCounter(limits.OBSERVATION_VALUES, "samples in one waveform")
        held.spend(sum(len(signal.samples) for signal in signals.values()))
        current.signals |= signals
    if current:
        yield current


def _recording(
    name: str, waveform: _Waveform, given: float | None, remarks: list[str]
) -> Recording:
    signals = list(waveform.signals.values())
    if uneven := [one.trace.name for one in signals if not (one.even or given)]:
        raise InputError(
            f"{name}: the samples of {uneven[0]} are not evenly spaced. Choose another "
            "--waveform, or overrule the times with --rate."
        )
    fastest = max(signals, key=lambda one: (round(one.rate), one.length_s))
    # Steps stored as 32-bit floats miss a round rate in the seventh digit.
    rate = given or float(f"{fastest.rate:.6g}")
    if slower := [one for one in signals if one.rate < 0.999 * fastest.rate]:
        remarks.append(
            f"{', '.join(one.trace.name for one in slower)}: interpolated from "
            f"{slower[0].rate:.6g} S/s, so nothing above {0.45 * slower[0].rate:.0f} Hz is "
            "measured."
        )
    reference = next((one for one in signals if one.trace.unit == "V"), fastest)
    cycle_s = _cycle_s(reference, waveform.nominal_hz)
    elapsed_s = np.arange(len(fastest.samples)) / fastest.rate
    cycles = int(fastest.length_s / cycle_s + _CYCLE_SLACK) if cycle_s else 0
    if cycle_s and cycles and fastest.length_s < _ENOUGH_S and not given:
        count = min(round(1.25 * _ENOUGH_S * fastest.rate), limits.SERIES_VALUES)
        elapsed_s = np.arange(count) / fastest.rate % (cycles * cycle_s)
        remarks.append(
            f"The waveform is too short for the standard's window, so its {cycles} whole cycles "
            "are repeated. The figures are no class A values, and any change within the "
            "waveform shows as distortion."
        )

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        for first in range(0, len(elapsed_s), 4096):
            times_s = fastest.first_s + elapsed_s[first : first + 4096]
            samples = np.empty((len(times_s), len(indices)))
            for column, index in zip(samples.T, indices, strict=True):
                column[:] = _samples_at(signals[index], times_s, cycle_s)
            yield (first + np.arange(len(times_s))) / rate, samples

    return Recording(
        name,
        "PQDIF",
        [signal.trace for signal in signals],
        chunks,
        rate,
        len(elapsed_s),
        from_us(waveform.start_us + round(fastest.first_s * 1e6)),
        waveform.nominal_hz,
        tuple(remarks),
    )


def _cycle_s(signal: _Signal, nominal_hz: float | None) -> float | None:
    """The mains cycle, by how far the fundamental turns from the first cycle to the last."""
    samples = signal.samples

    def fundamental(hertz: float, first: int) -> complex:
        at = np.arange(first, first + round(signal.rate / hertz))
        return complex(np.mean(samples[at] * np.exp(-2j * np.pi * hertz * at / signal.rate)))

    def misfit(hertz: float) -> float:
        lag = round(signal.rate / hertz)
        return float(np.mean(np.square(samples[lag:] - samples[:-lag])))

    if not 400 <= signal.rate < 40 * len(samples):
        return None
    hertz = nominal_hz or min((50, 60), key=misfit)
    for _ in range(2):
        last = min(len(samples) - round(signal.rate / hertz), round(_ENOUGH_S * signal.rate))
        turn = np.angle(fundamental(hertz, last) * fundamental(hertz, 0).conjugate())
        hertz += float(turn) / (2 * np.pi) * signal.rate / last
        if not 42 <= hertz <= 70:
            return None
    return 1 / hertz


def _samples_at(signal: _Signal, times_s: Floats, cycle_s: float | None) -> Floats:
    """Band-limited interpolation. Just beyond its ends, the signal repeats its outermost cycles."""
    count = len(signal.samples)
    period = round(cycle_s * signal.rate) if cycle_s else 0
    reach = count + _CYCLE_SLACK * period
    with np.errstate(all="ignore"):
        places = np.clip((times_s - signal.first_s) * signal.rate, -2, reach + 2)
        nearest = np.round(places).astype(np.int64)
        inside = (nearest >= 0) & (places <= reach)
        if np.abs(places - nearest).max() < 1e-3:
            nearest -= period * (nearest >= count)
            return np.where(inside, signal.samples[nearest.clip(0, count - 1)], np.nan)
        taps = nearest[:, None] + np.arange(-_HALF_TAPS, _HALF_TAPS + 1)
        apart = taps - places[:, None]
        weights = np.sinc(apart) * np.cos(np.pi / 2 * apart / (_HALF_TAPS + 1)) ** 4
        taps += period * ((taps < 0).astype(int) - (taps >= count))
        values = (signal.samples[taps.clip(0, count - 1)] * weights).sum(axis=1)
    return np.where(inside, values, np.nan)
