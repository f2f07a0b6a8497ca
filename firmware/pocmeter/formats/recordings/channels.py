"""Decides which of a recording's traces are U1, I1 and so on."""

import math
import re
from collections.abc import Mapping, Sequence

from pocmeter.formats.recordings.detection import Detection
from pocmeter.formats.recordings.recording import Recording, Trace
from pocmeter.formats.recordings.trace_names import Pick
from pocmeter.text.numbers import quoted
from pocmeter.text.units import split_unit
from pocmeter_drivers.errors import InputError

CHANNELS = ("U1", "U2", "U3", "U12", "U23", "U31", "UN", "I1", "I2", "I3", "IN")

_STAR = ("1", "2", "3")
_DELTA = ("12", "23", "31")


def parse_channels(text: str) -> dict[str, str]:
    """`U1=VA,I1=4`: for each channel the name of a trace, or its position from 1.

    A minus sign before either reverses the trace.
    """
    named = _parse_pairs(text, "--channels", CHANNELS, "U1=VA,I1=IA")
    phases = {channel[1:] for channel in named if channel[0] == "U"}
    if phases & set(_STAR) and phases & set(_DELTA):
        raise InputError("--channels: use either U1, U2, U3 or U12, U23, U31, not both kinds.")
    return named


def parse_scale(text: str) -> dict[str, float]:
    """`U=0.0236,I1=-0.01`: factors for all voltages, all currents, or single channels."""
    factors = {}
    for key, value in _parse_pairs(text, "--scale", ("U", "I", *CHANNELS), "U=0.02,I=0.5").items():
        try:
            factors[key] = float(value)
        except ValueError:
            factors[key] = math.nan
        if not 1e-12 <= abs(factors[key]) <= 1e12:
            raise InputError(f"--scale: {quoted(value)} is no factor. Write it as in {key}=0.02.")
    return factors


def _parse_pairs(text: str, option: str, keys: Sequence[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for part in re.split(r",(?=[^,=]*=)", text.strip(", ")):
        key, _, value = (piece.strip() for piece in part.partition("="))
        if key.upper() not in keys or not value:
            raise InputError(
                f"{option}: {quoted(part)} is not understood. Write it as {example}, "
                f"with any of {', '.join(keys)}."
            )
        if key.upper() in pairs:
            raise InputError(f"{option} names {key.upper()} twice. Remove one.")
        pairs[key.upper()] = value
    return pairs


def choose_traces(
    recording: Recording, named: Mapping[str, str] | None, rate: float
) -> tuple[dict[str, Pick], list[str]]:
    """Each channel's trace, in the order of `CHANNELS`, and remarks on any doubt."""
    traces, remarks = recording.traces, []
    if named:
        chosen = {channel: _pick(recording, channel, name) for channel, name in named.items()}
    else:
        detection = Detection(recording, rate)
        chosen, remarks = detection.picks, detection.remarks
    chosen = chosen or {t.usual_channel: Pick(i) for i, t in enumerate(traces) if t.usual_channel}
    if not chosen:
        raise InputError(
            f"{recording.name}: no name or unit shows a voltage or a current. It has "
            f"{list_traces(traces)}. Name them, as in --channels U1=1,I1=2."
        )
    return {channel: chosen[channel] for channel in CHANNELS if channel in chosen}, remarks


def list_traces(traces: Sequence[Trace]) -> str:
    names = [quoted(t.name) + (f" [{t.unit[:12]}]" if t.unit else "") for t in traces[:40]]
    return ", ".join(names) + (f" and {len(traces) - 40} more" if len(traces) > 40 else "")


def _pick(recording: Recording, channel: str, name: str) -> Pick:
    if name.startswith("-") and not any(t.name.startswith(name[:2]) for t in recording.traces):
        return Pick(_look_up(recording, channel, name[1:].strip()), -1)
    return Pick(_look_up(recording, channel, name))


def _look_up(recording: Recording, channel: str, name: str) -> int:
    traces = recording.traces
    found = [i for i, trace in enumerate(traces) if trace.name == name]
    for spelling in (name, split_unit(name)[0]):
        wanted = spelling.casefold().split()
        found = found or [i for i, t in enumerate(traces) if t.name.casefold().split() == wanted]
    if not found and re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= len(traces):
        return int(name) - 1
    if len(found) > 1:
        raise InputError(
            f"{recording.name} has {len(found)} traces named {quoted(name)}. Give the position "
            f"instead: {' or '.join(f'{channel}={i + 1}' for i in found[:8])}."
        )
    if not found:
        raise InputError(
            f"{recording.name} has no trace {quoted(name)} for {channel}. "
            f"Give a name or a position from 1: it has {list_traces(traces)}."
        )
    return found[0]
