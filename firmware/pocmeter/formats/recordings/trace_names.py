"""What the names, units and phase fields of traces say: which of them form three-phase sets."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from pocmeter.formats.recordings.recording import Trace
from pocmeter.text.units import parse_unit

BASE_UNITS = {"U": "V", "I": "A"}

_ALPHABETS = ("abc", "rst", "ryb", "rwb", "uvw", "жзк", "123")
_COLOURS = re.compile("red|yellow|white|blue")
#: Russian recorders mix in Cyrillic letters that look like A, B and C.
_LOOK_ALIKES = str.maketrans("авс", "abc")
_KIND_WORDS = {
    "U": r"volt[a-z]*|spannung|tensi[oó]ne?|tens[aã]o|напр\w*|电压|[vp]t",
    "I": r"amp(?:s|eres?)?|curr[a-z]*|strom|courant|corri?ente|ток|电流|ct",
}
_KIND_LETTERS = {"U": "[uv]", "I": "i"}
_NOT_WAVEFORMS = {"mag", "magnitude", "angle", "ang", "rms", "freq"}
#: What stands before the number or letter of an instrument's input, which is no phase.
_INPUT = re.compile(r"(?:^| )(?:c|ch|chan|channel|kanal|canal|input|ai|analog|trace|math) ?$")
_QUANTITY_BEFORE = re.compile(r"(?:^|[ \d])(?:[uvi]|voltage|current)(?: ?(?:l|ph|phase))? ?$")
_CONDUCTOR_BEFORE = re.compile(r"(?:^| )(?:l|ph|phase|fase) ?$")
_END_OF_PHASE = re.compile(r"[neg]?(?: |$)")
_NEUTRAL = r"(?:l?n|ne|ng|npe|en|neut[a-z]*)"
_RESIDUAL = r"(?:[eg0o]|gnd|res|rsd)"


class Basis(Enum):
    """What tells the phases of a set."""

    NAMES = "names"
    FIELDS = "phase fields"
    ORDER = "order in the file"


class Pick(NamedTuple):
    trace: int
    #: -1 where the trace is the channel's reverse, as U21 is of U12.
    sign: int = 1


@dataclass(frozen=True)
class PhaseSet:
    #: By channel, such as "U1" or "U23", in the order of the phases.
    picks: dict[str, Pick]
    basis: Basis
    #: Whether each name would tell its phase even alone, as `Ia` does and `Feeder 1` does not.
    explicit: bool = False
    by_digits: bool = False

    @property
    def traces(self) -> list[int]:
        return [pick.trace for pick in self.picks.values()]

    @property
    def line_to_line(self) -> bool:
        return len(next(iter(self.picks))) == 3


class _Place(NamedTuple):
    """A place in a name at which a phase, or a pair of phases, can be read."""

    before: str
    after: str
    alphabet: str
    #: "1" to "3", or a pair in the direction written, such as "21".
    phase: str

    @property
    def pattern(self) -> tuple[str, str, str, int]:
        return self.before, self.after, self.alphabet, len(self.phase)

    @property
    def clarity(self) -> int:
        """How plainly this place is a phase when there are no other names to compare; 0 if not."""
        if not _END_OF_PHASE.match(self.after) or _INPUT.search(self.before):
            return 0
        if _CONDUCTOR_BEFORE.search(self.before):
            return 4
        if self.alphabet in ("abc", "rst", "123") and _QUANTITY_BEFORE.search(self.before):
            return 3 if self.alphabet != "123" else 2
        return int(self.alphabet in ("abc", "rst") and self.before[-1:] in ("", " "))


def words(text: str) -> list[str]:
    text = _COLOURS.sub(lambda colour: colour[0][0], text[:100].lower())
    return re.findall(r"[a-z0-9]+|[^\W\da-z_]+", text.translate(_LOOK_ALIKES))


def kind_of(trace: Trace) -> str | None:
    """Whether it is a voltage, "U", or a current, "I": by its unit, or else by its name."""
    parts = words(trace.name)
    if _NOT_WAVEFORMS.intersection(parts):
        return None
    if unit := parse_unit(trace.unit):
        return next((kind for kind, base in BASE_UNITS.items() if base == unit.base), None)
    abbreviated = _kind_among(parts, _KIND_LETTERS, r"[a-z]{0,3}(?:\d+[a-z]?)?")
    return _kind_among(parts, _KIND_WORDS, r"(?:l?[abcn123])?\d*") or abbreviated


def _kind_among(parts: Sequence[str], spellings: Mapping[str, str], rest: str) -> str | None:
    for word in parts:
        for kind, spelling in spellings.items():
            if re.fullmatch(f"3?(?:{spelling.translate(_LOOK_ALIKES)}){rest}", word):
                return kind
    return None


def _is_sure(trace: Trace) -> bool:
    """Whether more than an initial, as in `id` or `unit`, makes it a voltage or a current."""
    parts = words(trace.name)
    spelt = (_kind_among(parts, spellings, r"\d*") for spellings in (_KIND_WORDS, _KIND_LETTERS))
    return bool(parse_unit(trace.unit) or trace.phase or any(spelt))


def find_sets(traces: Sequence[Trace], members: Sequence[int], kind: str) -> list[PhaseSet]:
    """Every reading of `members`, the traces of one kind, that the signal may then confirm."""
    places = {index: _places(traces[index].name, kind) for index in members}
    sets = [found for found in _alike(places, kind) if len(found.picks) == 3 or found.explicit]

    def rest() -> list[int]:
        whole = (found for found in sets if len(found.picks) == 3 and found.basis is Basis.NAMES)
        taken = {index for found in whole for index in found.traces}
        return [i for i in members if i not in taken and not _neutral_rank(traces[i], kind)]

    sets += _with_terminal_numbers(traces, {index: places[index] for index in rest()}, kind)
    unnamed = rest()
    sets += _by_fields(traces, unnamed, kind)
    # A set in which one name is mistyped, or the phases are on different instruments.
    plain = {index: _plainest(places[index]) for index in unnamed}
    for three in _neighbours(unnamed):
        stated = {place.phase: index for index in three if (place := plain[index])}
        picks = _picks(kind, stated)
        if len(picks) == 3 and len({len(phase) for phase in stated}) == 1:
            sets.append(PhaseSet(picks, Basis.FIELDS))
        elif not stated and not any(_field(traces[index], kind) for index in three):
            sets.append(PhaseSet(_picks(kind, dict(zip("123", three, strict=True))), Basis.ORDER))
    fields_differ = len({traces[index].phase for index in members}) > 1
    for index in unnamed:
        if not plain[index] and _is_sure(traces[index]):
            phase = _field(traces[index], kind) if fields_differ else ""
            basis = Basis.FIELDS if phase else Basis.ORDER
            sets.append(PhaseSet(_picks(kind, {phase or "1": index}), basis))
    return sets


def _with_terminal_numbers(
    traces: Sequence[Trace], places: Mapping[int, Sequence[_Place]], kind: str
) -> list[PhaseSet]:
    """Sets in which another number counts along with the phases: F1-IA, F2-IB, F3-IC."""
    sets = []
    for some in (*_neighbours(list(places)), list(places)):
        unnumbered = {index: [_without_numbers(place) for place in places[index]] for index in some}
        for found in _alike(unnumbered, kind, places):
            numbers = (re.findall(r"\d{1,9}", traces[index].name) for index in found.traces)
            if len(found.picks) == 3 and all(
                int(b) - int(a) == int(c) - int(b) for a, b, c in zip(*numbers, strict=False)
            ):
                sets.append(found)
    return sets


def by_fields_instead(traces: Sequence[Trace], named: PhaseSet, kind: str) -> PhaseSet | None:
    """The same traces as their phase fields order them, if those contradict the names."""
    for other in _by_fields(traces, sorted(named.traces), kind):
        if other.traces != named.traces and other.line_to_line == named.line_to_line:
            return other
    return None


def find_neutrals(
    traces: Sequence[Trace], free: Sequence[int], phases: PhaseSet, alone: bool
) -> list[int]:
    """Those of the `free` traces that fit best as the neutral of `phases`.

    `alone` says that the file has no other set to which a neutral could belong.
    """
    kind = next(iter(phases.picks))[0]
    names = {" ".join(words(traces[index].name)) for index in free}
    places = _places(traces[phases.traces[0]].name, kind)
    if len(phases.picks) > 1:
        second = {_without_numbers(p).pattern for p in _places(traces[phases.traces[1]].name, kind)}
        places = tuple(place for place in places if _without_numbers(place).pattern in second)
    fits: dict[int, tuple[bool, bool, int]] = {}
    for index in free:
        name, rank = " ".join(words(traces[index].name)), _neutral_rank(traces[index], kind)
        sibling = False
        for before, after, alphabet, _ in places:
            symbols = [(3, _NEUTRAL), (2, _RESIDUAL)]
            # A fourth input is the neutral, unless the inputs simply go on counting.
            if alphabet == "123" and phases.explicit and f"{before}5{after}" not in names:
                symbols.append((1, "4"))
            if f"{before}d{after}" in names and name == f"{before}e{after}":
                rank, symbols = 0, []
            stem = re.escape(before.removesuffix("l"))
            for merit, symbol in symbols:
                if re.fullmatch(f"3?{stem}l?{symbol}{re.escape(after)}", name):
                    sibling, rank = True, max(rank, merit)
        if (
            len({traces[index].circuit, traces[phases.traces[0]].circuit} - {""}) > 1
            and not sibling
        ):
            continue
        # Relays list computed magnitudes too, and fill their phase fields with a placeholder.
        field = traces[index].phase
        if field and not words(field) and _field(traces[phases.traces[0]], kind):
            continue
        distance = index - max(phases.traces)
        if rank and (sibling or alone or distance == 1):
            fits[index] = (sibling, distance == 1 and not sibling, rank)
    best = max(fits.values(), default=None)
    return [index for index, fit in fits.items() if fit == best]


def _neutral_rank(trace: Trace, kind: str) -> int:
    """3 for a neutral, 2 for an earth or residual quantity, and 0 for anything else."""
    parts, field = words(trace.name), "".join(words(trace.phase))
    if _plainest(_places(trace.name, kind), least=2):
        return 0
    for rank, symbol in ((3, _NEUTRAL), (2, _RESIDUAL)):
        joined = any(re.fullmatch(f"3?{_KIND_LETTERS[kind]}{symbol}", word) for word in parts)
        apart = any(re.fullmatch(symbol, word) for word in parts if word not in ("0", "res"))
        if joined or (apart and not _plainest(_places(trace.name, kind))):
            return 3 if re.fullmatch(_NEUTRAL, field) else rank
    return 3 if re.fullmatch(_NEUTRAL, field) else 0


@lru_cache(maxsize=1024)
def _places(name: str, kind: str) -> tuple[_Place, ...]:
    text = " ".join(words(name))
    places = []
    for alphabet in _ALPHABETS:
        one = f"([{alphabet}])"
        for spelling in (one, f"{one} ?l?{one}")[: 2 if kind == "U" else 1]:
            for match in re.finditer(f"(?=({spelling}))", text):
                phase = "".join(str(alphabet.index(symbol) + 1) for symbol in match.groups()[1:])
                if len(set(phase)) == len(phase):
                    places.append(
                        _Place(text[: match.start()], text[match.end(1) :], alphabet, phase)
                    )
    return tuple(places)


def _plainest(places: Sequence[_Place], least: int = 1) -> _Place | None:
    best = max(places, key=lambda p: (p.clarity, len(p.phase), len(p.before)), default=None)
    return best if best and best.clarity >= least else None


def _without_numbers(place: _Place) -> _Place:
    before, after = (re.sub(r"\d+", "0", part) for part in place[:2])
    return place._replace(before=before, after=after)


def _alike(
    places: Mapping[int, Sequence[_Place]],
    kind: str,
    originals: Mapping[int, Sequence[_Place]] | None = None,
) -> Iterator[PhaseSet]:
    """Sets of names that differ in one place only. A name that recurs starts another set."""
    groups: dict[tuple[str, str, str, int], list[dict[str, int]]] = defaultdict(list)
    for index, readings in places.items():
        for place in readings:
            group = groups[place.pattern]
            lacking = (one for one in group if not {place.phase, place.phase[::-1]} & set(one))
            if (found := next(lacking, None)) is None:
                group.append(found := {})
            found[place.phase] = index
    plain = {index: _plainest((originals or places)[index]) for index in places}
    for (before, _, alphabet, _), group in groups.items():
        for found in group:
            explicit = all(
                (one := plain[index])
                and (one.phase, one.alphabet) == (phase, alphabet)
                and _without_numbers(one).before == re.sub(r"\d+", "0", before)
                for phase, index in found.items()
            )
            basis = Basis.ORDER if _INPUT.search(before) else Basis.NAMES
            yield PhaseSet(_picks(kind, found), basis, explicit, alphabet == "123")


def _picks(kind: str, by_phase: dict[str, int]) -> dict[str, Pick]:
    picks = {}
    for phase, index in by_phase.items():
        backwards = phase in ("21", "32", "13")
        picks[kind + (phase[::-1] if backwards else phase)] = Pick(index, -1 if backwards else 1)
    return dict(sorted(picks.items()))


def _neighbours(indices: Sequence[int]) -> Iterator[Sequence[int]]:
    return (indices[at : at + 3] for at in range(len(indices) - 2))


def _field(trace: Trace, kind: str) -> str:
    place = _plainest(_places(f"phase {trace.phase}", kind))
    return place.phase if place else ""


def _by_fields(traces: Sequence[Trace], members: Sequence[int], kind: str) -> list[PhaseSet]:
    """Three neighbours whose phase fields cover all phases; those in the usual order first."""
    found = []
    for three in _neighbours(members):
        places = {index: _places(f"phase {traces[index].phase}", kind) for index in three}
        whole = (one for one in _alike(places, kind) if len(one.picks) == 3)
        found += [PhaseSet(one.picks, Basis.FIELDS) for one in whole][:1]
    sets: list[PhaseSet] = []
    for one in sorted(found, key=lambda one: one.traces != sorted(one.traces)):
        if not any(set(one.traces) & set(other.traces) for other in sets):
            sets.append(one)
    return sets
