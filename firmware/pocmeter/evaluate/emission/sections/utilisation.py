"""Utilisations as the report shows them: each order's highest, and one figure as a cell."""

from collections.abc import Collection
from dataclasses import dataclass

from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.result import Assessment, EmissionPeriod, IndexFigure, OrderResult
from pocmeter.evaluate.emission.sections.terms import INDICES
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import ABSENT, Wording

#: Only the colour changes here; no verdict does.
NEAR_PCT = 80
BELOW_THRESHOLD = "·"
_TOO_SMALL = (Reason.BELOW_THRESHOLD, Reason.LIMIT_BELOW_THRESHOLD)


@dataclass(frozen=True)
class Utilisation:
    """One index of one result."""

    period: EmissionPeriod
    result: OrderResult
    index: str

    @property
    def figure(self) -> IndexFigure:
        figure: IndexFigure = getattr(self.result, self.index)
        return figure

    @property
    def pct(self) -> float | None:
        """The utilisation, provisional or not."""
        final = self.figure.utilisation_pct
        return self.figure.provisional_utilisation_pct if final is None else final

    @property
    def provisional(self) -> bool:
        return not self.period.counts or self.figure.value is None

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """A figure that counts, or fails for certain, goes before any other provisional one."""
        counts = not self.provisional or (self.result.certain and self.pct is not None)
        return counts, self.pct is not None, self.pct or 0


#: By order, then index.
Peaks = dict[int, dict[str, Utilisation]]


def peaks(
    periods: tuple[EmissionPeriod, ...],
    phase: str | None = None,
    indices: Collection[str] = INDICES,
) -> Peaks:
    """Each order's highest utilisations over the phases and the results that count, if any do."""
    found: Peaks = {}
    none_counts = not any(one.counts for one in periods)
    for period in periods:
        shown = (one for one in period.results if period.counts or none_counts or one.certain)
        for result in (one for one in shown if phase in (None, one.phase)):
            highest = found.setdefault(result.order, {})
            for index in indices:
                utilisation = Utilisation(period, result, index)
                if index not in highest or utilisation.rank > highest[index].rank:
                    highest[index] = utilisation
    return found


def headline(utilisations: dict[str, Utilisation]) -> Utilisation:
    """The current's, or the voltage's where only that is limited."""
    return utilisations["magnitude" if utilisations["current"].figure.limit is None else "current"]


def failing_pct(assessment: Assessment, index: str) -> float:
    """The utilisation above which an index fails by itself."""
    if not assessment.limits.staged:
        return 100
    return 100 * assessment.site.assessment.fail_factor if index == "current" else float("inf")


def written(pct: float, bounds: tuple[float, ...], say: Wording) -> str:
    """In whole percent, but never rounded down onto a bound that it exceeds."""
    crossed = any(round(pct) <= bound < pct for bound in bounds)
    return f"{'>' if crossed else ''}{say.number(pct)}"


def cell(utilisation: Utilisation, assessment: Assessment, say: Wording, unit: str = "") -> Cell:
    pct, failing = utilisation.pct, failing_pct(assessment, utilisation.index)
    if pct is None or utilisation.figure.reason in _TOO_SMALL:
        return _without_figure(utilisation)
    text = written(pct, (100, failing), say) + unit
    if utilisation.provisional:
        text = f"({text})"
        if not (utilisation.result.certain and pct > 100):
            return Cell(text, Tone.FAINT, bold=pct > 100)
    if pct > 100:
        return Cell(text, Tone.BAD if pct > failing else Tone.WARNING, bold=True)
    return Cell(text, Tone.NEAR if pct > NEAR_PCT else Tone.GOOD)


def _without_figure(utilisation: Utilisation) -> Cell:
    result, reason = utilisation.result, utilisation.figure.reason
    decisive = result.verdict == Verdict.UNDECIDED and reason is not None
    if decisive and reason == result.reason and utilisation.period.counts:
        return Cell(Tone.UNKNOWN.sign, Tone.UNKNOWN)
    return Cell(BELOW_THRESHOLD if reason in _TOO_SMALL else ABSENT, Tone.FAINT)
