"""Every result that is undecided and every index that is missing, with reason and remedy."""

from collections import defaultdict
from collections.abc import Iterable

from pocmeter.assess.result import Assessment, Period, Reason, Result
from pocmeter.records.values import PHASES
from pocmeter.report import terms
from pocmeter.report.document import Block, Heading, Row, Table
from pocmeter.report.sections.reasons import cause_and_remedy
from pocmeter.report.wording import Text, Wording

_Cases = list[tuple[Period, Result]]
_NAMED_PERIODS = 10

HEAD = (Text("Concerns", "Betrifft"), Text("Reason", "Grund"), Text("Remedy", "Abhilfe"))
UNDECIDED = Text("What is undecided, and why", "Was nicht entscheidbar ist, und warum")
UNAVAILABLE = Text("Indices that are not available", "Nicht verfügbare Indizes")
CAMPAIGN = Text("The measurement as a whole", "Die Messung als Ganzes")
EVERY_PERIOD = Text("every period that counts", "alle gewerteten Zeiträume")
MORE = Text("{count} more", "{count} weitere")


def undecided(assessment: Assessment, say: Wording) -> list[Block]:
    results: dict[Reason, _Cases] = {reason: [] for reason in assessment.reasons}
    indices: dict[tuple[str, Reason], _Cases] = defaultdict(list)
    for period in filter(lambda one: one.whole, assessment.periods):
        for result in period.results:
            if result.reason:
                results.setdefault(result.reason, []).append((period, result))
            for index in ("magnitude", "difference"):
                reason = getattr(result, index).reason
                # The tables' dot says all there is to say about small values.
                if reason not in (None, Reason.BELOW_THRESHOLD, result.reason):
                    indices[index, reason].append((period, result))

    def row(concerns: str, reason: Reason) -> Row:
        return [concerns, *cause_and_remedy(reason, assessment, say)]

    open_results = [
        row(terms.capitalised(_concerned(cases, assessment, say)), reason)
        for reason, cases in results.items()
    ]
    missing = [
        row(f"{say(terms.INDICES[index])}: {_concerned(cases, assessment, say)}", reason)
        for (index, reason), cases in indices.items()
    ]
    blocks: list[Block] = []
    for title, rows in ((UNDECIDED, open_results), (UNAVAILABLE, missing)):
        if rows:
            blocks += [Heading(say(title), 2), Table([[say(text) for text in HEAD]], rows, "l")]
    return blocks


def _concerned(cases: _Cases, assessment: Assessment, say: Wording) -> str:
    if not cases:
        return say(CAMPAIGN)
    periods = list(dict.fromkeys(period for period, _ in cases))
    if all(period.provisional for period in periods):
        return _named(periods, say)
    phases = sorted({result.phase for _, result in cases})
    everywhere = len(periods) == sum(not period.provisional for period in assessment.periods)
    parts = [
        terms.named_orders({result.order for _, result in cases}, say),
        say.listed(phases) if len(phases) < len(PHASES) else "",
        say(EVERY_PERIOD) if everywhere else _named(periods, say),
    ]
    return "; ".join(filter(None, parts))


def _named(periods: Iterable[Period], say: Wording) -> str:
    names = list(dict.fromkeys(terms.period_name(period, say) for period in periods))
    if len(names) > _NAMED_PERIODS:
        names[_NAMED_PERIODS:] = [say(MORE, count=len(names) - _NAMED_PERIODS)]
    return say.listed(names)
