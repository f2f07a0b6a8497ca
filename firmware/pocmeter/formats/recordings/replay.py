"""A recording of any format as a source of samples."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.channels import choose_traces
from pocmeter.formats.recordings.recording import COUNTS, LARGEST_SAMPLE, Recording, Trace
from pocmeter.formats.recordings.resample import (
    HALF_TAPS,
    HIGHEST_RATE,
    MOST_FACTOR,
    Decimated,
    evenly_spaced,
)
from pocmeter.formats.recordings.timing import Timing, survey
from pocmeter.formats.recordings.trace_names import BASE_UNITS
from pocmeter.text.limits import check_file
from pocmeter.text.numbers import is_missing, quoted
from pocmeter.text.spelling import DateOrder
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Block, FrontEnd, SampleSource, SourceInfo

_AUDIO = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|riff|fLaC", re.DOTALL)


def open_recording(
    path: str | Path,
    channels: Mapping[str, str] | None = None,
    *,
    scale: Mapping[str, float] | None = None,
    sample_rate: float | None = None,
    decimal: str | None = None,
    dates: DateOrder | None = None,
    waveform: int | None = None,
) -> SampleSource:
    """A file's waveforms in primary volts and amperes, as far as the file tells its ratios.

    `channels` and `scale` are as `parse_channels` and `parse_scale` return them. `sample_rate`
    overrules the file's rate or times. `decimal` ("." or ",") and `dates` settle a table's doubts.
    `waveform` chooses among those of a PQDIF file, from 1.
    """
    if sample_rate is not None and not 1 <= sample_rate <= 1e10:
        raise InputError(f"--rate {sample_rate:g} is no sample rate. Give samples per second.")
    return replay_recording(
        _read(Path(path), sample_rate, decimal, dates, waveform), channels, scale
    )


def replay_recording(
    recording: Recording,
    channels: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
) -> SampleSource:
    """Finds the channels, the rate and the gaps of what any format's reader has described."""
    source = _Replay(recording, channels, scale or {})
    too_fast = 1 < source.info.sample_rate / HIGHEST_RATE <= MOST_FACTOR
    return Decimated(source) if too_fast else source


def _read(
    path: Path,
    rate: float | None,
    decimal: str | None,
    dates: DateOrder | None,
    waveform: int | None,
) -> Recording:
    """Each format is a test of the file, and a function that returns a `Recording`."""
    from pocmeter.formats.pqdif.chain import is_pqdif
    from pocmeter.formats.recordings import comtrade

    check_file(path)
    if is_pqdif(path):
        from pocmeter.formats.pqdif.waveforms import read_pqdif

        return read_pqdif(path, rate, waveform)
    if waveform is not None:
        raise InputError(f"{path.name} is no PQDIF file, and holds one waveform. Omit --waveform.")
    if comtrade.is_comtrade(path):
        return comtrade.read_comtrade(path, rate)
    with path.open("rb") as file:
        is_audio = _AUDIO.match(file.read(12)) or path.suffix.lower() in (".wav", ".flac")
    if is_audio:
        from pocmeter.formats.recordings.audio import read_audio

        return read_audio(path, rate)
    from pocmeter.formats.recordings.waveform_table import read_waveform_table

    return read_waveform_table(path, rate, decimal, dates)


class _Replay:
    def __init__(
        self, recording: Recording, named: Mapping[str, str] | None, scale: Mapping[str, float]
    ) -> None:
        self._timing = timing = _timing(recording)
        chosen, doubts = choose_traces(recording, named, timing.rate)
        if unused := [key for key in scale if key not in (*chosen, *BASE_UNITS)]:
            raise InputError(f"--scale names {unused[0]}; the channels are {', '.join(chosen)}.")
        self._recording = recording
        self._indices = [pick.trace for pick in chosen.values()]
        traces = {channel: recording.traces[pick.trace] for channel, pick in chosen.items()}
        given = {channel: scale.get(channel, scale.get(channel[0])) for channel in chosen}
        _check_units(recording.name, {name: traces[name] for name in chosen if not given[name]})
        signs = {channel: pick.sign for channel, pick in chosen.items()}
        factors = {name: signs[name] * traces[name].factor * (given[name] or 1) for name in chosen}
        self._factors = np.array(list(factors.values()))
        if timing.wander and recording.start:
            late = timedelta(seconds=HALF_TAPS / timing.rate)
            recording = replace(recording, start=recording.start + late)
        self.info = SourceInfo(
            description=f"{recording.name} ({recording.form})",
            channels=tuple(chosen),
            sample_rate=timing.rate,
            start=recording.start,
            nominal_frequency_hz=recording.nominal_frequency_hz,
            total_samples=timing.samples - (2 * HALF_TAPS if timing.wander else 0),
            front_end=FrontEnd(
                skew_s={name: trace.skew_s for name, trace in traces.items() if trace.skew_s},
                clip_level={
                    name: abs(trace.clip_level * factors[name])
                    for name, trace in traces.items()
                    if trace.clip_level
                },
            ),
            remarks=(
                *_channel_remarks(traces, signs, given, len(recording.traces)),
                *doubts,
                *recording.remarks,
                *_timing_remarks(timing, recording.declared_samples),
            ),
        )

    def blocks(self) -> Iterator[Block]:
        gaps = list(self._timing.gaps.items())[::-1]
        position, lost, reason = 0, 0, "rows are missing from the recording"
        for samples in self._samples():
            while gaps and (at := gaps[-1][0] - position) < len(samples):
                if at:
                    yield Block(samples[:at], lost, reason if lost else "")
                samples, position, lost = samples[at:], position + at, gaps.pop()[1]
            if len(samples):
                yield Block(samples, lost, reason if lost else "")
                position, lost = position + len(samples), 0

    def close(self) -> None:
        """There is nothing to release: files are open only while `blocks` runs."""

    def _samples(self) -> Iterator[NDArray[np.float32]]:
        if self._recording.samples:
            yield from self._recording.samples(self._indices, self._factors.tolist())
            return
        chunks = (chunk for chunk in self._recording.chunks(self._indices) if len(chunk[0]))
        parts: Iterator[NDArray[np.floating]]
        if self._timing.wander:
            parts = evenly_spaced(chunks, self._timing.rate)
        else:
            parts = (samples for _, samples in chunks)
        is_scaled, factors = (self._factors != 1).any(), np.empty((0, 0))
        for part in parts:
            with np.errstate(over="ignore", invalid="ignore"):
                if is_scaled and len(factors) < len(part):  # NumPy is slow along short rows.
                    factors = np.tile(self._factors.astype(part.dtype), (len(part), 1))
                scaled = np.empty(part.shape, np.float32)
                if is_scaled:
                    np.multiply(part, factors[: len(part)], out=scaled, casting="same_kind")
                else:
                    scaled[:] = part
                if scaled.size and not max(-scaled.min(), scaled.max()) <= LARGEST_SAMPLE:
                    scaled[np.abs(scaled) > LARGEST_SAMPLE] = np.nan
            yield scaled


def _timing(recording: Recording) -> Timing:
    if recording.exact_rate:
        return Timing(recording.exact_rate, recording.declared_samples or 0)
    return survey(recording.name, (times for times, _ in recording.chunks([])))


def _check_units(name: str, unscaled: Mapping[str, Trace]) -> None:
    for channel, trace in unscaled.items():
        if not (is_missing(trace.unit) or trace.unit == COUNTS or parse_unit(trace.unit)):
            raise InputError(
                f"{name}: the unit {quoted(trace.unit)} of {quoted(trace.name)} is not understood. "
                f"Give the {BASE_UNITS[channel[0]]} per unit with --scale {channel[0]}=FACTOR, "
                "or choose other traces with --channels."
            )


def _channel_remarks(
    traces: Mapping[str, Trace],
    signs: Mapping[str, int],
    given: Mapping[str, float | None],
    available: int,
) -> Iterator[str]:
    picks = [f"{name} = {'-' * (signs[name] < 0)}{quoted(traces[name].name)}" for name in traces]
    others = f" ({len(traces)} of {available} traces)" if available > len(traces) else ""
    yield f"Channels: {', '.join(picks)}{others}. Choose others with --channels."
    notes: dict[str, list[str]] = {}
    for channel, trace in traces.items():
        unit, wanted = parse_unit(trace.unit), BASE_UNITS[channel[0]]
        if trace.ratio != 1:
            note = f"secondary values, multiplied by the file's ratio of {trace.ratio:.6g}"
            notes.setdefault(note, []).append(channel)
        if given[channel]:
            notes.setdefault(f"scaled by {given[channel]:.6g}", []).append(channel)
        elif not unit or unit.base != wanted:
            stated = f"in {quoted(trace.unit)}" if trace.unit else "without a unit"
            note = (
                f"{stated}, taken as {wanted}; if that is wrong, give --scale {channel[0]}=FACTOR"
            )
            notes.setdefault(note, []).append(channel)
    for note, channels in notes.items():
        yield f"{', '.join(channels)}: {note}."


def _timing_remarks(timing: Timing, declared: int | None) -> Iterator[str]:
    if declared and declared != timing.samples:
        yield f"The file declares {declared} samples; {timing.samples} are read."
    if timing.gaps:
        yield f"Gaps: {len(timing.gaps)}, with {sum(timing.gaps.values())} samples missing."
    if timing.wander:
        yield (
            f"The rate varies from {timing.wander[0]:.1f} to {timing.wander[1]:.1f} S/s; "
            f"the signal is resampled to {timing.rate:.1f} S/s."
        )
