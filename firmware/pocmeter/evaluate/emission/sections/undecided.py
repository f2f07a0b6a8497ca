"""Every result that is undecided and every index that is missing, with reason and remedy."""

from collections import defaultdict
from collections.abc import Iterable

from pocmeter.evaluate.document.blocks import Block, Heading, Table
from pocmeter.evaluate.emission.result import Assessment, EmissionPeriod, OrderResult
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.reasons import cause_and_remedy
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Text, Wording
from pocmeter.records.values import PHASES

_Cases = list[tuple[EmissionPeriod, OrderResult]]
_NAMED_PERIODS = 8

HEAD = (Text("Concerns"), Text("Reason"), Text("Remedy"))
UNDECIDED = Text("What is undecided, and why")
UNAVAILABLE = Text("Indices that are not available")
CAMPAIGN = Text("Overall verdict")
OTHER_ORDERS = Text("All other orders")
OTHER_RESULTS = Text("other orders and phases")
MORE = Text("{count} more")


def open_questions(assessment: Assessment, say: Wording) -> dict[Reason, str]:
    """What each reason leaves undecided, the commonest first."""
    cases: dict[Reason, _Cases] = {reason: [] for reason in assessment.reasons}
    for period, result in _counted(assessment):
        if result.reason:
            cases.setdefault(result.reason, []).append((period, result))
    return {
        reason: terms.capitalised(_concerned(found, assessment, say))
        for reason, found in cases.items()
    }


def undecided(assessment: Assessment, say: Wording) -> list[Block]:
    blocks: list[Block] = []
    for title, entries in (
        (UNDECIDED, list(open_questions(assessment, say).items())),
        (UNAVAILABLE, _missing_indices(assessment, say)),
    ):
        rows = [[what, *cause_and_remedy(reason, assessment, say)] for reason, what in entries]
        if rows:
            blocks += [Heading(say(title), 2), Table([[say(text) for text in HEAD]], rows, "l")]
    return blocks


def _counted(assessment: Assessment) -> _Cases:
    return [(one, result) for one in assessment.periods if one.whole for result in one.results]


def _missing_indices(assessment: Assessment, say: Wording) -> list[tuple[Reason, str]]:
    cases: dict[tuple[str, Reason], _Cases] = defaultdict(list)
    for period, result in _counted(assessment):
        for index in ("magnitude", "difference"):
            reason = getattr(result, index).reason
            # Values below the threshold are marked in the tables, and need no remedy.
            if reason not in (None, Reason.BELOW_THRESHOLD, result.reason):
                cases[index, reason].append((period, result))
    return [
        (reason, f"{say(terms.INDICES[index])}: {_concerned(found, assessment, say)}")
        for (index, reason), found in cases.items()
    ]


def _concerned(cases: _Cases, assessment: Assessment, say: Wording) -> str:
    if not cases:
        return say(OTHER_ORDERS if assessment.verdict == Verdict.FAILS else CAMPAIGN)
    periods = list(dict.fromkeys(period for period, _ in cases))
    if all(period.provisional for period in periods):
        if any(result.certain for period in periods for result in period.results):
            return f"{_named(periods, say)}, {say(OTHER_RESULTS)}"
        return _named(periods, say)
    phases = sorted({result.phase for _, result in cases})
    everywhere = len(periods) == sum(period.counts for period in assessment.periods)
    parts = [
        terms.named_orders({result.order for _, result in cases}, say),
        say.listed(phases) if len(phases) < len(PHASES) else "",
        "" if everywhere else _named(periods, say),
    ]
    return "; ".join(filter(None, parts))


def _named(periods: Iterable[EmissionPeriod], say: Wording) -> str:
    names = list(dict.fromkeys(terms.period_name(period, say) for period in periods))
    if len(names) > _NAMED_PERIODS:
        names[_NAMED_PERIODS:] = [say(MORE, count=len(names) - _NAMED_PERIODS)]
    return say.listed(names)
