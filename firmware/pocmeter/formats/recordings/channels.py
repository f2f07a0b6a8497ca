"""Decides which of a recording's traces are U1, I1 and so on."""

import math
import re
from collections.abc import Mapping, Sequence

from pocmeter.formats.recordings.recording import Recording, Trace
from pocmeter.text.numbers import quoted
from pocmeter.text.units import parse_unit, split_unit
from pocmeter_drivers.errors import InputError

CHANNELS = ("U1", "U2", "U3", "U12", "U23", "U31", "UN", "I1", "I2", "I3", "IN")
BASE_UNITS = {"U": "V", "I": "A"}

_STAR = ("1", "2", "3")
_DELTA = ("12", "23", "31")
_PHASES = {
    spelling: phase
    for phase, spellings in {
        "1": "1 a r l1 an ag ae 1n 1e l1n l1e",
        "2": "2 b s l2 bn bg be 2n 2e l2n l2e",
        "3": "3 c t l3 cn cg ce 3n 3e l3n l3e",
        "12": "12 ab rs l12 l1l2",
        "23": "23 bc st l23 l2l3",
        "31": "31 ca tr l31 l3l1",
        "N": "n ne npe neutral",
    }.items()
    for spelling in spellings.split()
}
_WORDS = {"U": r"volt\w*|spannung|tension|[uv]", "I": r"i|amp\w*|current|strom|courant"}
_NOT_WAVEFORMS = {"mag", "magnitude", "angle", "ang", "rms", "freq"}
#: Russian recorders mix in Cyrillic letters that look like A, B and C.
_LOOK_ALIKES = str.maketrans("авс", "abc")


def parse_channels(text: str) -> dict[str, str]:
    """`U1=VA,I1=4`: for each channel the name of a trace, or its position from 1."""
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


def choose_traces(recording: Recording, named: Mapping[str, str] | None) -> dict[str, int]:
    """The index of each channel's trace, in the order of `CHANNELS`."""
    traces = recording.traces
    if named:
        chosen = {channel: _look_up(recording, channel, name) for channel, name in named.items()}
    else:
        chosen = _first_set(traces, "U") | _first_set(traces, "I")
    chosen = chosen or {t.usual_channel: i for i, t in enumerate(traces) if t.usual_channel}
    if not chosen:
        raise InputError(
            f"{recording.name}: no name or unit shows a voltage or a current. It has "
            f"{list_traces(traces)}. Name them, as in --channels U1=1,I1=2."
        )
    return {channel: chosen[channel] for channel in CHANNELS if channel in chosen}


def list_traces(traces: Sequence[Trace]) -> str:
    names = [quoted(t.name) + (f" [{t.unit[:12]}]" if t.unit else "") for t in traces[:40]]
    return ", ".join(names) + (f" and {len(traces) - 40} more" if len(traces) > 40 else "")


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


def _first_set(traces: Sequence[Trace], kind: str) -> dict[str, int]:
    """Three neighbours that cover all phases, with their neutral; or else what there is."""
    members = [index for index, trace in enumerate(traces) if _kind(trace) == kind]
    # Some recorders write the same phase for every trace.
    trust_field = len({traces[index].phase for index in members}) > 1
    phases = [_phase(traces[index], kind, trust_field) for index in members]
    systems = (_STAR, _DELTA) if kind == "U" else (_STAR,)
    for at in range(len(members)):
        if tuple(sorted(phases[at : at + 3])) in systems:
            end = at + 3 + (phases[at + 3 : at + 4] == ["N"])
            return {kind + phases[i]: members[i] for i in range(at, end)}
    system = max(systems, key=lambda names: len(set(names) & set(phases)))
    if found := {kind + p: members[phases.index(p)] for p in (*system, "N") if p in phases}:
        return found
    unnamed = members if len(members) == 3 else members[:1]
    return {kind + phase: index for phase, index in zip(_STAR, unnamed, strict=False)}


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=l\d)-(?=l\d|[ne]\b)", "", text.lower().translate(_LOOK_ALIKES))
    return re.findall(r"[a-z0-9]+", text)


def _kind(trace: Trace) -> str | None:
    words = _words(trace.name)
    if _NOT_WAVEFORMS.intersection(words):
        return None
    if unit := parse_unit(trace.unit):
        return next((kind for kind, base in BASE_UNITS.items() if base == unit.base), None)
    for word in words:
        for kind, spellings in _WORDS.items():
            if (match := re.match(spellings, word)) and word[match.end() :] in ("", *_PHASES):
                return kind
    return None


def _phase(trace: Trace, kind: str, trust_field: bool) -> str:
    words = _words(trace.name)
    joined = [word[match.end() :] for word in words if (match := re.match(_WORDS[kind], word))]
    conductors = [word for word in words if word.startswith("l")]
    spellings = (*joined, *conductors, *words[:0:-1])
    by_name = next((_PHASES[spelling] for spelling in spellings if spelling in _PHASES), "")
    by_field = _PHASES.get("".join(_words(trace.phase)), "") if trust_field else ""
    return by_name if by_name.startswith(by_field) else by_field
