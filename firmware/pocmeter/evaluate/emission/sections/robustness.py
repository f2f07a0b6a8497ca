"""How robust the verdict is, in words for the first page."""

from collections.abc import Iterator, Sequence

from pocmeter.evaluate.document.terms import UNITS
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.turning import (
    AGREED,
    RATIO,
    SHORT_CIRCUIT,
    Margin,
    Obstacle,
    obstacle,
)
from pocmeter.evaluate.emission.what_if import TrialOutcome
from pocmeter.i18n import NO_BREAK, Text, Wording

NAMES = {
    SHORT_CIRCUIT: Text("a short-circuit power"),
    AGREED: Text("an agreed power"),
    RATIO: Text("a current ratio"),
}
TURNS = {
    TrialOutcome.PASSES: Text("It would pass with {cases}."),
    TrialOutcome.UNDECIDED: Text("It would be undecided with {cases}."),
    TrialOutcome.FAILS: Text("It would fail with {cases}."),
}
CASE = Text("{name} of {value} instead of {used} ({change} %)")
STEADY = Text("The verdict is the same with {cases}.")
ANY = Text("{name} anywhere from {low} to {high}")
ALONE = Text("Each figure is changed alone.")
ALONE_SAME_IMPEDANCE = Text(
    "Each figure is changed alone; the supply impedance stays as stated or measured."
)
SAME_WIRING = Text(
    "This takes the meter's wiring as checked here, which such figures could call into question."
)
OBSTACLES = {
    Obstacle.VALUES_DELETED: Text(
        "This cannot be worked out, since some of the 3-s values have been deleted."
    ),
    Obstacle.WIRING_OPEN: Text(
        "This cannot be worked out until the findings under “Wiring check” are settled."
    ),
}
OR = Text("or")


def robustness(assessment: Assessment, margins: Sequence[Margin], say: Wording) -> str:
    """Empty where there is no verdict."""
    if why := obstacle(assessment):
        return say(OBSTACLES[why]) if why in OBSTACLES else ""
    site = assessment.site
    calculated = assessment.impedance.origin in ("extrapolated", "model")
    follows = calculated and not site.supply.has_network and not site.grid.impedance_ohm
    sentences = [*_sentences(margins, say), say(ALONE if follows else ALONE_SAME_IMPEDANCE)]
    if any(margin.wiring_differs for margin in margins):
        sentences.append(say(SAME_WIRING))
    return " ".join(sentences)


def _sentences(margins: Sequence[Margin], say: Wording) -> Iterator[str]:
    for outcome, sentence in TURNS.items():
        cases = [
            _case(margin, reach.turns_at, say)
            for margin in margins
            for reach in (margin.lower, margin.higher)
            if reach.turns_at and reach.turns_to == outcome
        ]
        if cases:
            yield say(sentence, cases=_either(cases, say))
    steady = [
        say(
            ANY,
            name=NAMES[margin.key],
            low=say.exact(margin.lower.holds_to),
            high=_amount(margin, margin.higher.holds_to, say),
        )
        for margin in margins
        if not (margin.lower.turns_at or margin.higher.turns_at)
    ]
    if steady:
        yield say(STEADY, cases=_either(steady, say))


def _case(margin: Margin, value: float, say: Wording) -> str:
    change_pct = 100 * (value / margin.used - 1)
    change = "+" * (change_pct > 0) + say.number(change_pct, int(abs(change_pct) < 1))
    used = _amount(margin, float(f"{margin.used:.6g}"), say)
    name = NAMES[margin.key]
    return say(CASE, name=name, value=_amount(margin, value, say), used=used, change=change)


def _amount(margin: Margin, value: float, say: Wording) -> str:
    unit = UNITS.get(margin.key.rpartition("_")[2])
    return say.exact(value) + (f"{NO_BREAK}{unit}" if unit else "")


def _either(cases: list[str], say: Wording) -> str:
    *others, last = cases
    return f"{', '.join(others)} {say(OR)} {last}" if others else last
