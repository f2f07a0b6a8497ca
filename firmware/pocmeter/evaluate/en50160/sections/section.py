"""Puts the section together: verdict, weeks, harmonics, events, and further limits."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.blocks import (
    Banner,
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    Paragraph,
)
from pocmeter.evaluate.document.style import FULL_WIDTH, HALF_WIDTH
from pocmeter.evaluate.en50160 import Quality
from pocmeter.evaluate.en50160.json_part import quality_json
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, declared_v, requirements
from pocmeter.evaluate.en50160.result import RequirementResult, SupplyPeriod
from pocmeter.evaluate.en50160.sections import charts, shares, texts
from pocmeter.evaluate.en50160.sections.events import event_blocks
from pocmeter.evaluate.phenomenon import Evaluation, Part
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Wording
from pocmeter.site import Site


def build(quality: Quality, evaluation: Evaluation, say: Wording) -> Part:
    site = evaluation.site
    verdict = quality.verdict() or Verdict.UNDECIDED
    finding = _finding(verdict, quality.results(), say)
    blocks = [
        Heading(say(texts.TITLE), new_page=True),
        Banner(say(texts.BANNERS[verdict]), finding, terms.TONES[verdict]),
        Paragraph(_introduction(site, say)),
        *_reasons(quality.results(), site, say),
        *_weeks(quality, site, say),
        *_harmonics(quality, say),
        *event_blocks(quality, evaluation.campaign, say),
        *_bands(quality, site, say),
        *_ieee(quality, site, say),
    ]
    findings = [(say(texts.TOPIC), Cell(finding, terms.TONES[verdict]))]
    for source, topic in ((LimitSource.BANDS, texts.BANDS), (LimitSource.IEEE_519, texts.IEEE)):
        if further := quality.verdict(source):
            text = _finding(further, quality.results(source), say)
            findings.append((say(topic), Cell(text, terms.TONES[further])))
    return Part(blocks, quality_json(quality, site), findings)


def _names(results: Sequence[RequirementResult], say: Wording) -> str:
    names = []
    for quantity, group in shares.grouped(results, lambda r: r.requirement.quantity).items():
        name = say(texts.NAMES[quantity])
        orders = [result.requirement.index or 0 for result in group]
        names.append(f"{name} ({say.ranges(orders)})" if quantity is Quantity.HARMONIC else name)
    return say.listed(names)


def _finding(verdict: Verdict, results: Sequence[RequirementResult], say: Wording) -> str:
    if verdict is Verdict.COMPLIES:
        return say(texts.ALL_WITHIN)
    names = _names([result for result in results if result.verdict is verdict], say)
    if verdict is Verdict.FAILS:
        return say(texts.OUTSIDE, names=names)
    if any(result.reason is Reason.PART_PERIOD for result in results):
        return say(texts.NO_WEEK)
    if any(result.verdict is Verdict.COMPLIES for result in results):
        return say(texts.PARTLY_WITHIN, names=names)
    return say(texts.TOO_LITTLE)


def _introduction(site: Site, say: Wording) -> str:
    limits = site.en50160
    volts = declared_v(site, between_phases=site.grid.level == "MV" or "U12" in site.grid.channels)
    text = say(texts.INTRODUCTION, edition=limits.edition, volts=say.number(volts))
    keys = sorted(limits.model_dump(exclude_defaults=True).keys() - {"edition"})
    return f"{text} {say(texts.OWN_SETTINGS, keys=', '.join(keys))}" if keys else text


def _reasons(results: Sequence[RequirementResult], site: Site, say: Wording) -> Iterator[Block]:
    items = []
    for reason, group in shares.grouped(results, lambda result: result.reason).items():
        if reason:
            why = say(texts.REASONS[reason], pct=site.en50160.min_coverage_pct)
            items.append(why if reason is Reason.PART_PERIOD else f"{_names(group, say)}: {why}")
    if items:
        yield Bullets(items)


def _weekly_tables(quality: Quality, source: LimitSource, say: Wording) -> Iterator[Block]:
    weeks = quality.deciding("week")
    for week in weeks:
        periods = [week, *_days_of(week, quality)]
        results = [
            result
            for period in periods
            for result in period.results
            if result.requirement.source is source
            and (result.verdict or source is not LimitSource.BANDS)
        ]
        title = say(texts.WEEK if week.whole else texts.PART_WEEK, day=week.start)
        yield Heading(title, 2 if source is LimitSource.EN_50160 else 3)
        yield shares.overview(results, say)


def _days_of(week: SupplyPeriod, quality: Quality) -> list[SupplyPeriod]:
    """Days before the first week shown, or after the last, go with that week."""
    weeks = quality.deciding("week")
    return [
        day
        for day in quality.deciding("day")
        if (week is weeks[0] or day.start >= week.start)
        and (week is weeks[-1] or day.start < week.start + timedelta(7))
    ]


def _weeks(quality: Quality, site: Site, say: Wording) -> Iterator[Block]:
    yield from _weekly_tables(quality, LimitSource.EN_50160, say)
    limits = site.en50160
    flags = texts.ANY_FLAG if limits.leave_out == "flagged" else texts.INTERRUPTIONS
    notes = [say(texts.TABLE_NOTE, flags=flags)] + ([] if limits.island else [say(texts.YEAR_NOTE)])
    if limits.signalling_pct is None:
        notes.append(say(texts.GUIDE_VALUE if site.measuring.signalling_hz else texts.NO_CARRIER))
    if any(r.daily for r in requirements(site)) and not quality.deciding("day"):
        notes.append(say(texts.NO_3S_VALUES))
    yield Paragraph(" ".join(notes), small=True)
    if chart := charts.voltage_chart(quality, site, say):
        yield Figure([chart])


def _harmonics(quality: Quality, say: Wording) -> Iterator[Block]:
    weeks = quality.deciding("week")
    results = shares.harmonics_in(result for week in weeks for result in week.results)
    if any(result.valid for result in results):
        yield Heading(say(texts.NAMES[Quantity.HARMONIC]), 2)
        yield Figure([charts.harmonics_chart(results, say)])
        yield from shares.harmonic_tables(weeks, say)
        yield Paragraph(say(texts.HARMONICS_NOTE), small=True)


def _bands(quality: Quality, site: Site, say: Wording) -> Iterator[Block]:
    results = quality.results(LimitSource.BANDS)
    if not results:
        return
    judged = quality.verdict(LimitSource.BANDS) is not None
    yield Heading(say(texts.BANDS), 2)
    yield Paragraph(say(texts.BANDS_JUDGED if judged else texts.BANDS_UNJUDGED))
    groups = shares.grouped(results, lambda result: result.requirement.quantity).values()
    measured = [group for group in groups if any(result.valid for result in group)]
    width = HALF_WIDTH if len(measured) > 1 else FULL_WIDTH
    if measured:
        yield Figure([charts.band_chart(group, say, width) for group in measured])
    if judged:
        yield from _reasons(results, site, say)
        yield from _weekly_tables(quality, LimitSource.BANDS, say)


def _ieee(quality: Quality, site: Site, say: Wording) -> Iterator[Block]:
    if results := quality.results(LimitSource.IEEE_519):
        yield Heading(say(texts.IEEE), 2)
        yield Paragraph(say(texts.IEEE_NOTE))
        yield from _reasons(results, site, say)
        yield from _weekly_tables(quality, LimitSource.IEEE_519, say)
