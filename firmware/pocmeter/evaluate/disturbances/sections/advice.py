"""What follows from each result: the remedy of an excess, or the way to a verdict."""

from collections.abc import Iterator

from pocmeter.evaluate import no_current
from pocmeter.evaluate.disturbances.result import DisturbanceKind as Kind
from pocmeter.evaluate.disturbances.result import JudgedDisturbance
from pocmeter.evaluate.disturbances.sections import figures, texts
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections.reasons import REASONS, cause_and_remedy
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Wording
from pocmeter.measure.wiring.remedies import identity

#: The name by which `confirmed` knows each kind's limit, and the key that states it.
_KEYS = {
    Kind.PST: ("flicker", "pst_limit"),
    Kind.PLT: ("flicker", "plt_limit"),
    Kind.VOLTAGE_CHANGE: ("voltage_change", "voltage_change_pct"),
    Kind.UNBALANCE: ("unbalance", "negative_sequence_a"),
    Kind.NOTCHES: ("notches", "notch_depth_pct"),
    Kind.INTERHARMONICS: ("interharmonics", "interharmonic_current_a"),
    Kind.BANDS: ("bands", "rules.band_current_a"),
}


def advice(one: JudgedDisturbance, assessment: Assessment, say: Wording) -> Iterator[str]:
    outcome = one.indication or one.verdict
    if outcome is Verdict.FAILS:
        yield " ".join(_excess(one, say))
        yield say(texts.ADVICE[one.kind])
    if outcome is Verdict.COMPLIES_WITH_RISK:
        yield say(texts.AGREEMENT)
    for reason in one.reasons:
        yield _explained(reason, one.kind, assessment, say)


def _excess(one: JudgedDisturbance, say: Wording) -> Iterator[str]:
    failing = [result for result in one.results if result.verdict is Verdict.FAILS]
    single = [r for r in failing if r.check.percentile != one.checks[0].percentile]
    shown = [] if one.worst in single else [(texts.OVER, one.worst)]
    if single:
        shown.append((texts.SINGLE_OVER, max(single, key=lambda result: result.value or 0)))
    for text, result in shown:
        value, limit = (figures.with_unit(x, one.kind, say) for x in (result.value, result.limit))
        yield say(text, name=texts.NAMES[one.kind], value=value, limit=limit)
    if indices := {result.check.index for result in failing if result.check.index}:
        yield say(texts.OVER_AT, places=figures.places(indices, one.kind, say))
    if one.indication:
        yield say(texts.INDICATED)


def _explained(reason: Reason, kind: Kind, assessment: Assessment, say: Wording) -> str:
    if reason is Reason.NO_LIMITS:
        return say(texts.NO_BAND_LIMIT if kind is Kind.BANDS else texts.NO_SHARE)
    if reason is Reason.LOWER_BOUND:
        return f"{say(texts.REASONS[reason])} {say(texts.LOWER_BOUNDS[kind])}"
    may_be_absorbed = reason is Reason.OWN_PART_UNCLEAR and kind in (
        Kind.INTERHARMONICS,
        Kind.BANDS,
    )
    if may_be_absorbed and not assessment.site.disturbances.all_capacitors_stated:
        return say(texts.UNSTATED_BANKS)
    if (reason, kind) in texts.REASONS_BY_KIND:
        return say(texts.REASONS_BY_KIND[reason, kind])
    if reason in texts.REASONS:
        name, key = _KEYS[kind]
        return say(texts.REASONS[reason], name=name, key=key)
    # These name their own findings: the harmonics name only those that leave an order undecided.
    if reason is Reason.WIRING_UNCONFIRMED:
        names = dict.fromkeys(f'"{identity(found)}"' for found in assessment.wiring.open_findings)
        return say(texts.DOUBTED_WIRING, findings=say.listed(names))
    if reason is Reason.NO_CURRENT:
        spans = [span for span in assessment.without_current if not span.measured]
        asked = no_current.question(spans, assessment.channels, assessment.site)
        facts = {"clamps": say.listed(asked.channels), "open_clamps": f'"{identity(asked)}"'}
        return " ".join(say(text, **facts) for text in REASONS[reason])
    return " ".join(cause_and_remedy(reason, assessment, say))
