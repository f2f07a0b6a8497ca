"""When the name, the grid data or a ratio changed: and how the first page words it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pocmeter.evaluate.parameters import parameter_changes
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.parameter_values import label, worded
from pocmeter.site import Site

#: The keys that say whose campaign it is, what the limits follow from, and what scales the values.
_HEADLINE_KEYS = (
    "site.name",
    "grid.",
    "supply.",
    "sensors.voltage_ratio",
    "sensors.current_ratio",
    "sensors.neutral_ratio",
    "corrections.factors",
)
#: More changes of one key are summed up from the first value to the last.
_LISTED_PER_KEY = 2

DURING = Text(
    "Changed during the campaign: {changes}. All values are judged by this report's parameters."
)
AFTER = Text("Changed after the campaign: {changes}.")
AMENDED = Text(
    "Corrected in the log after the campaign, last on {moment}: {parameters}; see “Corrections”."
)
SPAN = Text(
    "Only the span from {start} to {end} is judged. The campaign ran from {first} to {last}."
)
STEP = Text("from {before} to {after}")
TIMED_STEP = Text("{step} on {moment}")
SEVERAL_STEPS = Text("{step} in {count} steps, the last on {moment}")
NOT_STATED = Text("not stated")
OTHERS_DURING = Text("Other parameters were changed during the measurement; see “Corrections”.")
OTHERS_AFTER = Text("Other parameters were changed after the measurement; see “Corrections”.")


@dataclass(frozen=True)
class SiteChange:
    key: str
    before: Any
    after: Any
    #: None for a change after the campaign.
    time_us: int | None

    @property
    def is_headline(self) -> bool:
        return self.key.startswith(_HEADLINE_KEYS)


def site_changes(context: ReportContext) -> list[SiteChange]:
    """The changes while recording, the oldest first, and then those made after the campaign."""
    logged = pairwise(context.campaign.site_changes())
    steps = [(before, after, time_us) for (_, before), (time_us, after) in logged]
    during = [change for step in steps for change in _between(*step)]
    return [*during, *_between(context.campaign.measured_site, context.site, None)]


def _between(before: Site, after: Site, time_us: int | None) -> Iterator[SiteChange]:
    neutral_follows = all(
        s.sensors.neutral_ratio == s.sensors.current_ratio for s in (before, after)
    )
    for change in parameter_changes(before, after):
        if not (neutral_follows and change.key == "sensors.neutral_ratio"):
            yield SiteChange(change.key, change.logged, change.used, time_us)


def cautions(context: ReportContext) -> Iterator[str]:
    say, changes = context.say, site_changes(context)
    campaign = context.campaign
    amended = [change.key for change in _between(campaign.measured_site, campaign.site, None)]
    yield from span_cautions(context)
    during = [change for change in changes if change.time_us is not None]
    after = [change for change in changes if change.time_us is None]
    for found, sentence, others in ((during, DURING, OTHERS_DURING), (after, AFTER, OTHERS_AFTER)):
        by_key: defaultdict[str, list[SiteChange]] = defaultdict(list)
        for change in found:
            if change.is_headline:
                by_key[change.key].append(change)
        if by_key:
            histories = (f"{label(key, say)} {_history(one, say)}" for key, one in by_key.items())
            yield say(sentence, changes="; ".join(histories))
        # Wiring corrections and confirmations have cautions of their own.
        unnamed = (c for c in found if found is during or c.key not in amended)
        if any(
            not (c.is_headline or c.key.startswith(("corrections.", "wiring."))) for c in unnamed
        ):
            yield say(others)
    if amended:
        moment = say.moment(campaign.amendments()[-1][0])
        yield say(AMENDED, moment=moment, parameters=", ".join(label(key, say) for key in amended))


def span_cautions(context: ReportContext) -> Iterator[str]:
    campaign, say = context.campaign, context.say
    if campaign.judged_span:
        whole = campaign.whole()
        times_us = (campaign.start_us, campaign.end_us, whole.start_us, whole.end_us)
        start, end, first, last = (say.moment(time_us or 0) for time_us in times_us)
        yield say(SPAN, start=start, end=end, first=first, last=last)


def _history(changes: list[SiteChange], say: Wording) -> str:
    """Words the changes of one key: each with its time, or only the net change if many."""
    first, last = changes[0], changes[-1]
    if last.time_us is None:
        return _step(first, last, say)
    if len(changes) > _LISTED_PER_KEY:
        moment = say.moment(last.time_us)
        return say(SEVERAL_STEPS, step=_step(first, last, say), count=len(changes), moment=moment)
    return say.listed(
        say(TIMED_STEP, step=_step(one, one, say), moment=say.moment(one.time_us or 0))
        for one in changes
    )


def _step(first: SiteChange, last: SiteChange, say: Wording) -> str:
    return say(
        STEP, before=_value(first.key, first.before, say), after=_value(last.key, last.after, say)
    )


def _value(key: str, value: Any, say: Wording) -> str:
    text = worded(key, value, say).replace("\n", " / ")
    if text == ABSENT:
        return say(NOT_STATED)
    return say(Text("“{name}”"), name=text) if key == "site.name" else text
