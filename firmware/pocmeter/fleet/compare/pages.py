"""A comparison as a document."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from pocmeter.evaluate.document.blocks import (
    Block,
    Cell,
    Document,
    Figure,
    Heading,
    Paragraph,
    Row,
    Table,
)
from pocmeter.evaluate.document.charts.heat_map import heat_map
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION
from pocmeter.evaluate.emission.sections import terms
from pocmeter.fleet.compare.comparison import Comparison
from pocmeter.fleet.compare.diversity import Diversity, Summation
from pocmeter.fleet.compare.summary import Allowance, Summary
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.measure.calendar import local_date
from pocmeter.rules.summation import summation_exponent

_ROWS_PER_MAP = 40
#: How many of each campaign's most used orders are listed.
_TIGHTEST = 5
_HIGHEST_EXPONENT_SHOWN = 10

TITLE = Text("Comparison of campaigns")
SUBJECT = Text("Campaigns: {count}")
SUM = Text("{name} (sum)")
OVERVIEW = Text("Overview")
CAMPAIGN = Text("Campaign")
RULES = Text("Rules")
AGREED = Text("Agreed, kVA")
POWER_USED = Text("Power used")
WORST_ORDER = Text("Worst order")
UTILISATION = Text("Utilisation, %")
MAP = Text("Utilisation by order")
MAP_NOTE = Text(
    "The highest current over phases, days and weeks, in percent of its limit. Light: within the "
    "limit. Orange and red: above it. In brackets: provisional. A dot: below the sensors' "
    "threshold. ? or –: not available."
)
ALLOWANCE = Text("Allowance used and left")
ALLOWANCE_NOTE = Text(
    "The {count} most used orders of each campaign, in amperes of the 10-min limit. Free is what "
    "another installation could add under the summation law. It holds at the power used during "
    "the campaign: a site that grows needs it back."
)
NO_ALLOWANCE = Text(
    "Not listed, for lack of a valid week, of current limits or of sound wiring: {names}."
)
TOGETHER = Text("All together")
TOGETHER_NOTE = Text(
    "All together: the campaigns summed by the same law. This means something only if they share "
    "one supply."
)
AMPERES = (Text("Limit, A"), Text("Used, A"), Text("Limit − used, A"), Text("Free, A"))
DIVERSITY = Text("How the feeders add up")
DIVERSITY_NOTE = Text(
    "From the {pct}th percentiles of the {count} 10-min values that are valid in every campaign; "
    "each order shows the phase with the largest sum. The diversity factor is the measured sum "
    "over the feeders' arithmetic sum. An exponent below the standard's means that the feeders "
    "add up more than the limits assume. There is none unless the sum exceeds each feeder."
)
FEEDER_MISSING = Text(
    "The sum's fundamental exceeds that of the feeders together. A feeder is missing, or a "
    "sensor ratio is wrong, and these figures are then too."
)
NO_CURRENTS = Text("No order is measured in every campaign and above the threshold in the sum.")
SUMMATION = (
    Text("Feeders added, A"),
    Text("Measured sum, A"),
    Text("Diversity factor"),
    Text("Exponent α"),
    Text("Standard's α"),
)


def document(comparison: Comparison) -> Document:
    say, summaries = comparison.say, comparison.summaries
    blocks = [Heading(say(OVERVIEW)), overview(comparison), *_maps(comparison)]
    blocks += _allowances(comparison)
    if comparison.diversity:
        blocks += _diversity(comparison.diversity, say)
    return Document(
        say(TITLE),
        say(SUBJECT, count=len(summaries)),
        say,
        blocks,
        footer=f"pocmeter {version('pocmeter')}",
        simulated=any(summary.simulated for summary in summaries),
    )


def _names(comparison: Comparison) -> list[str]:
    names = [summary.name for summary in comparison.summaries]
    return [*names[:-1], comparison.say(SUM, name=names[-1])] if comparison.diversity else names


def overview(comparison: Comparison) -> Table:
    say = comparison.say
    head = (CAMPAIGN, terms.FROM, RULES, terms.RESULT, AGREED, POWER_USED, WORST_ORDER, UTILISATION)
    named = zip(_names(comparison), comparison.summaries, strict=True)
    return Table([[*map(say, head)]], [[name, *_facts(one, say)] for name, one in named], "llllr")


def _facts(summary: Summary, say: Wording) -> Row:
    worst, power = summary.worst_order, summary.power_use
    return [
        say.day(local_date(summary.start_us, summary.site.site.zone)),
        summary.rules,
        terms.verdict_cell(summary.verdict, say),
        say.number(summary.site.grid.agreed_kva),
        say.percent(power.max_pct if power else None),
        ABSENT if worst is None else terms.order_label(worst, say),
        ABSENT if worst is None else summary.orders[worst].shown,
    ]


def _maps(comparison: Comparison) -> Iterator[Block]:
    say, names = comparison.say, _names(comparison)
    orders = sorted({order for summary in comparison.summaries for order in summary.orders})
    labels = ["Σ" if order == TOTAL_DISTORTION else str(order) for order in orders]
    cells = [
        [one.orders[h].shown if h in one.orders else Cell(ABSENT, Tone.FAINT) for h in orders]
        for one in comparison.summaries
    ]
    yield Heading(say(MAP))
    for first in range(0, len(names), _ROWS_PER_MAP):
        part = slice(first, first + _ROWS_PER_MAP)
        yield Figure([heat_map(names[part], labels, cells[part])], say(MAP_NOTE))


def _allowances(comparison: Comparison) -> Iterator[Block]:
    say = comparison.say
    named = [
        (name, [use.allowance for use in summary.orders.values() if use.allowance])
        for name, summary in zip(_names(comparison), comparison.summaries, strict=True)
    ]
    rows = [
        row
        for name, allowances in [*named, (say(TOGETHER), list(comparison.together))]
        for row in _allowance_rows(name, allowances, say)
    ]
    yield Heading(say(ALLOWANCE))
    if rows:
        yield Paragraph(say(ALLOWANCE_NOTE, count=_TIGHTEST))
        yield Table([[*map(say, (CAMPAIGN, terms.ORDER, *AMPERES))]], rows)
    if comparison.together:
        yield Paragraph(say(TOGETHER_NOTE), small=True)
    if lacking := [name for name, allowances in named if not allowances]:
        yield Paragraph(say(NO_ALLOWANCE, names=say.listed(lacking)))


def _allowance_rows(name: str, allowances: Sequence[Allowance], say: Wording) -> Iterator[Row]:
    tightest = sorted(allowances, key=lambda one: -one.used_a / one.limit_a)[:_TIGHTEST]
    for number, one in enumerate(sorted(tightest, key=lambda one: one.order)):
        yield [
            Cell("" if number else name, bold=True),
            str(one.order),
            say.number(one.limit_a, 2),
            say.number(one.used_a, 2),
            Cell(say.number(one.left_a, 2), Tone.WARNING if one.left_a < 0 else Tone.PLAIN),
            say.number(one.reallocatable_a, 2),
        ]


def _diversity(diversity: Diversity, say: Wording) -> Iterator[Block]:
    yield Heading(say(DIVERSITY))
    yield Paragraph(say(DIVERSITY_NOTE, pct=diversity.percentile, count=diversity.common_values))
    if diversity.feeder_missing:
        yield Paragraph("", lead=say(FEEDER_MISSING))
    largest = {one.order: one for one in sorted(diversity.results, key=lambda one: one.sum_a)}
    rows = [_summation_row(largest[order], say) for order in sorted(largest) if order <= 40]
    head = [*map(say, (terms.ORDER, terms.PHASE, *SUMMATION))]
    yield Table([head], rows, "r") if rows else Paragraph(say(NO_CURRENTS))


def _summation_row(one: Summation, say: Wording) -> Row:
    steep = (one.exponent or 0) > _HIGHEST_EXPONENT_SHOWN
    return [
        str(one.order),
        one.phase,
        say.number(sum(one.feeders_a), 2),
        say.number(one.sum_a, 2),
        say.number(one.diversity_factor, 2),
        f"> {_HIGHEST_EXPONENT_SHOWN}" if steep else say.number(one.exponent, 2),
        say.number(float(summation_exponent(one.order)), 1) if one.order > 1 else ABSENT,
    ]
