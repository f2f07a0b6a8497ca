"""Finds U1, I1 and so on among a recording's traces: the names propose, the signal confirms."""

import re
from collections.abc import Sequence
from functools import cached_property

from pocmeter.formats.recordings.recording import Recording
from pocmeter.formats.recordings.trace_names import (
    Basis,
    PhaseSet,
    Pick,
    by_fields_instead,
    find_neutrals,
    find_sets,
    kind_of,
    words,
)
from pocmeter.formats.recordings.trace_signals import Shape, Signals
from pocmeter.text.numbers import quoted
from pocmeter_drivers.errors import InputError

_THREE_PHASE = (Shape.FORWARD, Shape.BACKWARD)
_SILENT = (Shape.DEAD, Shape.UNKNOWN)
_NOUNS = {"U": "voltages", "I": "currents"}
_MOST_LISTED = 6
#: The standings of a reading, from the worst to the best.
(
    _IMPOSSIBLE,
    _SILENT_TRACE,
    _SILENT_PART,
    _LIVE_TRACE,
    _SILENT_SET,
    _LIVE_PART,
    _LIVE_SET,
    _CONFIRMED_ORDER,
    _NAMED_LINES,
    _NAMED_SET,
    _CONFIRMED_SET,
) = range(11)


class Detection:
    """`picks` are the channels found. `remarks` name each doubt, with the other choices."""

    def __init__(self, recording: Recording, rate: float) -> None:
        self._name, self._traces = recording.name, recording.traces
        kinds = {i: kind for i, trace in enumerate(self._traces) if (kind := kind_of(trace))}
        self._signals = Signals(recording, kinds, rate)
        self.picks: dict[str, Pick] = {}
        self.remarks: list[str] = []
        self._voltages: PhaseSet | None = None
        self._voltages = self._choose("U", [i for i in kinds if kinds[i] == "U"])
        currents = self._choose("I", [i for i in kinds if kinds[i] == "I"])
        if self._voltages and currents:
            self._check_belonging(self._voltages, currents)

    def _choose(self, kind: str, members: Sequence[int]) -> PhaseSet | None:
        found = find_sets(self._traces, members, kind)
        sets = [one for one in found if self._standing(one) != _IMPOSSIBLE]
        if not sets:
            return None
        sets.sort(key=lambda one: (self._merit(one), -min(one.traces)), reverse=True)
        best = self._settled(sets, kind)
        self.picks |= best.picks
        others, used = [], set(best.traces)
        for one in sets:
            rivals = len(one.picks) >= len(best.picks) or len(one.picks) > 1
            if rivals and used.isdisjoint(one.traces):
                others.append(one)
                used.update(one.traces)
        alone = not any(len(one.picks) == 3 and one.basis is Basis.NAMES for one in others)
        self._add_neutral(kind, best, [i for i in members if i not in used], alone)
        self._tell_doubts(kind, best, others)
        return best

    def _shape(self, one: PhaseSet) -> Shape:
        return self._signals.shape(list(one.picks.values()), next(iter(one.picks))[0])

    def _standing(self, one: PhaseSet) -> int:
        shape = self._shape(one)
        if len(one.picks) < 3:
            if one.basis is Basis.NAMES:
                return _SILENT_PART if shape in _SILENT else _LIVE_PART
            return _SILENT_TRACE if shape in _SILENT else _LIVE_TRACE
        if one.basis is Basis.ORDER:
            fits = shape in (*_THREE_PHASE, Shape.ONE_REVERSED)
            return _CONFIRMED_ORDER if fits else _IMPOSSIBLE
        if shape in _SILENT:
            return _SILENT_SET
        if shape is Shape.IN_PHASE:
            # Such as phase A of feeders 1, 2 and 3.
            return _LIVE_PART if one.explicit or not one.by_digits else _IMPOSSIBLE
        if shape in _THREE_PHASE:
            return _NAMED_LINES if one.line_to_line else _CONFIRMED_SET
        if one.basis is Basis.FIELDS:
            return _SILENT_SET if shape is Shape.PARTLY_LIVE else _LIVE_SET
        return _LIVE_SET if one.line_to_line or (one.by_digits and not one.explicit) else _NAMED_SET

    def _merit(self, one: PhaseSet) -> tuple[float, ...]:
        unnamed_voltage = one.basis is Basis.ORDER and list(one.picks) == ["U1"]
        return (
            self._standing(one),
            len(one.picks),
            one.basis is Basis.NAMES,
            self._kinship(one),
            # On an oscilloscope, the smaller voltage is the output of a current clamp.
            round(self._signals.size(one.traces[0]) / self._largest_v) if unnamed_voltage else 0,
            next(iter(one.picks))[1] == "1",
            not one.by_digits or one.explicit,
        )

    @cached_property
    def _largest_v(self) -> float:
        voltages = (i for i, trace in enumerate(self._traces) if kind_of(trace) == "U")
        return max(map(self._signals.size, voltages)) or 1.0

    def _kinship(self, currents: PhaseSet) -> int:
        """How many words, such as a bay's name, these currents share with the chosen voltages."""
        if not self._voltages:
            return 0
        both = [self._traces[index] for index in (*currents.traces, *self._voltages.traces)]
        shared = set.intersection(*(_labels(f"{one.name} {one.circuit}") for one in both))
        return len(shared)

    def _settled(self, ranked: Sequence[PhaseSet], kind: str) -> PhaseSet:
        """The best set, unless its traces can be read in another order just as well."""
        best = ranked[0]
        if len(best.picks) < 3 or best.basis is not Basis.NAMES:
            return best
        rivals = [
            one
            for one in ranked
            if one.basis is Basis.NAMES
            and set(one.traces) == set(best.traces)
            and one.picks != best.picks
            and (one.line_to_line, one.explicit) == (best.line_to_line, best.explicit)
            and self._merit(one) == self._merit(best)
        ]
        if not (rival := by_fields_instead(self._traces, best, kind) or next(iter(rivals), None)):
            return best
        doubt = f"the names and phase fields of the {_NOUNS[kind]} allow two readings"
        forward = [one for one in (best, rival) if self._shape(one) is Shape.FORWARD]
        if len(forward) != 1:
            raise InputError(
                f"{self._name}: {doubt}, and the signal does not settle it. Choose with "
                f"--channels, adding the other channels: {self._listed([best, rival])}."
            )
        other = rival if forward[0] is best else best
        self.remarks.append(
            f"Check the channels: {doubt}. The one that turns forwards is taken; "
            f"the other is {self._listed([other])}."
        )
        return forward[0]

    def _add_neutral(self, kind: str, phases: PhaseSet, free: Sequence[int], alone: bool) -> None:
        neutrals = find_neutrals(self._traces, free, phases, alone)
        if kind == "U":
            # A fourth voltage as large as the phases is another busbar's, unless it says otherwise.
            limit = 0.5 * max(map(self._signals.size, phases.traces))
            fourth = [i for i in neutrals if "4" in _labels(self._traces[i].name)]
            neutrals = [i for i in neutrals if i not in fourth or self._signals.size(i) <= limit]
        if len(neutrals) == 1:
            self.picks[f"{kind}N"] = Pick(neutrals[0])
            if re.search(r"(?<!\d)3[uv][0o]", name := self._traces[neutrals[0]].name, re.I):
                self.remarks.append(
                    f"UN is {quoted(name)} as recorded, the sum of the phase voltages. "
                    "For the star point's voltage, give --scale UN=0.3333."
                )
        elif neutrals:
            choices = [PhaseSet({f"{kind}N": Pick(index)}, Basis.NAMES) for index in neutrals]
            self.remarks.append(f"{kind}N is left out, as it may be {self._listed(choices)}.")

    def _tell_doubts(self, kind: str, best: PhaseSet, others: Sequence[PhaseSet]) -> None:
        shape, channels = self._shape(best), ", ".join(best.picks)
        if len(best.picks) == 3 and shape not in (Shape.FORWARD, Shape.UNKNOWN):
            self.remarks.append(
                f"Check the channels and the wiring: {channels} follow the {best.basis.value}, "
                f"but at the start of the recording they {shape.value}."
            )
        elif best.basis is Basis.ORDER and (others or len(best.picks) > 1):
            self.remarks.append(f"No name tells the phase of {channels}. Check the choice.")
        if others:
            self.remarks.append(f"Other {_NOUNS[kind]} for --channels: {self._listed(others)}.")

    def _check_belonging(self, voltages: PhaseSet, currents: PhaseSet) -> None:
        if self._shape(voltages) is not Shape.FORWARD or "I1" not in currents.picks:
            return
        lag_deg = self._signals.lag_deg(next(iter(voltages.picks.values())), currents.picks["I1"])
        if lag_deg is None:
            return
        lag_deg -= 30 * voltages.line_to_line
        # Drawn, fed in or purely reactive power is usual. A third of a turn suggests another phase.
        if abs(abs(lag_deg) - 120) < 20:
            self.remarks.append(
                f"Check the channels and the wiring: I1 is {abs(lag_deg):.0f}° from the voltage "
                "of L1, so the currents may belong to other phases."
            )

    def _listed(self, sets: Sequence[PhaseSet]) -> str:
        """Each set as `--channels` takes it, with the names of its traces."""
        choices = [
            ",".join(f"{name}={pick.sign * (pick.trace + 1)}" for name, pick in one.picks.items())
            + f" ({', '.join(quoted(self._traces[index].name) for index in one.traces)})"
            for one in sets[:_MOST_LISTED]
        ]
        more = len(sets) - _MOST_LISTED
        return " or ".join(choices) + (f", and {more} more" if more > 0 else "")


def _labels(text: str) -> set[str]:
    """The words of a name, and the numbers in them: `VA2` and `IA2` share the 2."""
    parts = words(text)
    return {*parts, *("".join(filter(str.isdigit, part)) for part in parts)} - {""}
