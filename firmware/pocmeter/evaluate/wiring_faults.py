"""Tells faults in the wiring from odd loads, by when a finding holds and what the data proves."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from pocmeter.evaluate.polarity import PolarityProof, step_evidence, turned_clamps, value_evidence
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.calendar import weeks_between
from pocmeter.measure.wiring.check import sensor_findings
from pocmeter.measure.wiring.explaining import ALIKE_DEG, ClampJudge
from pocmeter.measure.wiring.history import Occurrence, Polarity, SpanUs, WiringCheck
from pocmeter.measure.wiring.remedies import (
    identity,
    inputs_of,
    is_confirmed,
    polarity_is_confirmed,
    polarity_question,
    rewiring,
    rewirings_of,
)
from pocmeter.measure.wiring.survey import Mask, Survey, runs, survey
from pocmeter.records.findings import Finding
from pocmeter.records.layout import joined_rows
from pocmeter.records.values import PHASE_CURRENTS, Interval, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

_SHORT, _LONG = Interval.THREE_SECONDS, Interval.TEN_MINUTES
#: The findings that rest on the currents' angles alone, which an odd load can cause too.
BY_ANGLE = (
    "clamp_reversed",
    "clamp_wrong_phase",
    "clamps_ambiguous",
    "power_exported",
    "unusual_angle",
)
#: Time without current has a rule of its own.
_WITHOUT_CURRENT = ("no_current", "current_absent")
_NEUTRAL_FINDINGS = ("neutral_reversed", "neutral_opposed", "neutral_missing")
#: A campaign shorter than this is checked by its 3-s values.
_SHORT_CAMPAIGN_US = 6 * 3600 * 1_000_000
#: A finding that comes and goes this many times follows the load: nobody moves clamps so often.
_RECURRING = 3
#: Where the load itself causes findings, only this many values in a row point to the wiring.
_PERSISTENT = 6
#: Shares of the campaign's high load, below which a plant idles and above which it works.
_IDLE, _WORKING = 0.25, 0.7
#: A load site that exports for this share of the time may as well be a generator, reversed.
_MOSTLY_EXPORTING = 1 / 3
#: The lag, or that of the opposite current, with which most power flows at a real site.
_USUAL_AXIS_DEG = 10


@dataclass(frozen=True, eq=False)
class WiringEvidence:
    """All that the check needs of a campaign, or of some of its weeks."""

    values: Survey
    steps: PolarityProof

    @classmethod
    def of(cls, campaign: Campaign, site: Site) -> "WiringEvidence":
        """Each week is surveyed by itself, so that the weeks give the same when they are joined."""
        reader, spans = Reader(campaign, site), _spans(campaign)
        if _interval(spans) is _SHORT:
            return cls(survey(reader.values(_SHORT), site), step_evidence(campaign, site))
        weeks = weeks_between(*_extent_us(spans), site.site.zone)
        edges_us = pairwise([None, *(week.start_us for week in weeks[1:]), None])
        surveys = [survey(_in_one(reader.values(_LONG, *edges)), site) for edges in edges_us]
        return cls(_joined_surveys(surveys), step_evidence(campaign, site))

    @classmethod
    def joined(cls, parts: Sequence["WiringEvidence"]) -> "WiringEvidence":
        """Of parts in order of time."""
        names = ("start_us", "end_us", "count", "direction")
        arrays: dict[str, Any] = {
            n: np.concatenate([getattr(part.steps, n) for part in parts]) for n in names
        }
        steps = replace(parts[0].steps, **arrays)
        return cls(_joined_surveys([part.values for part in parts]), steps)


def _in_one(batches: Iterable[Values]) -> Iterator[Values]:
    """Which values share a check must not depend on the batches in which they were read."""
    for channels, alike in groupby(batches, lambda batch: batch.channels):
        yield Values(_LONG, channels, joined_rows([batch.rows for batch in alike]))


def _joined_surveys(parts: Sequence[Survey]) -> Survey:
    if len(parts) == 1:
        return parts[0]
    names = ("start_us", "end_us", "voltage_v", "current_a")
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    shown: dict[str, Mask] = {}
    clearest: dict[str, tuple[float, Finding]] = {}
    first = 0
    for part in parts:
        stop = first + len(part.start_us)
        for found, mask in part.findings:
            name, load_a = identity(found), float(part.load_a[mask].max())
            if name not in shown:
                shown[name] = np.zeros(len(arrays["start_us"]), np.bool_)
            shown[name][first:stop] = mask
            if name not in clearest or load_a > clearest[name][0]:
                clearest[name] = load_a, found
        first = stop
    findings = [(clearest[name][1], mask) for name, mask in shown.items()]
    return Survey(frozenset().union(*(p.channels for p in parts)), **arrays, findings=findings)


def check_campaign(campaign: Campaign, site: Site) -> tuple[WiringCheck, frozenset[str]]:
    """The findings, as yet without regard to the verdict, and the channels that were checked."""
    return check_evidence(WiringEvidence.of(campaign, site), site, _extent_us(_spans(campaign)))


def is_checked_by_3s_values(campaign: Campaign) -> bool:
    return _interval(_spans(campaign)) is _SHORT


def check_evidence(
    evidence: WiringEvidence, site: Site, campaign_us: SpanUs
) -> tuple[WiringCheck, frozenset[str]]:
    history = _WiringHistory(evidence, site, campaign_us)
    occurrences = [*history.of_values(), *history.of_changes()]
    polarity, question = history.polarity(occurrences)
    occurrences += [question] if question else []
    occurrences += [Occurrence(found, 0, ()) for found in sensor_findings(site)]
    kept = [one for one in occurrences if not is_confirmed(one.finding, site)]
    kept.sort(key=lambda one: (not one.suspect, one.finding.severity != "fault"))
    return WiringCheck(len(history.values.start_us), tuple(kept), polarity), history.values.channels


class _WiringHistory:
    """The findings of all of a campaign's values, and the load changes that can test them."""

    def __init__(self, evidence: WiringEvidence, site: Site, campaign_us: SpanUs) -> None:
        self._site, self._span_us = site, campaign_us
        self.values = values = evidence.values
        self._clamps = [name for name in (*PHASE_CURRENTS, "IN") if name in values.channels]
        self._phase_clamps = [name for name in self._clamps if name != "IN"]
        self._evidence = {
            Polarity.STEPS: evidence.steps,
            Polarity.VALUES: value_evidence(values, site),
        }
        self._load_a = values.load_a
        self._loaded = self._load_a > ClampJudge(site).smallest_a
        self._high_a = np.percentile(self._load_a, 99) if len(self._load_a) else 0.0
        self._by_angle = [shown for found, shown in values.findings if found.code in BY_ANGLE]
        #: The values that have current and show nothing wrong.
        self._faultless = self._loaded.copy()
        self._exporting = np.zeros_like(self._loaded)
        for found, shown in values.findings:
            if self._may_falsify(found) or found.code == "current_absent":
                self._faultless &= ~shown
            if self._is_full_export(found):
                self._exporting |= shown

    def of_values(self) -> Iterator[Occurrence]:
        for found, shown in self.values.findings:
            if found.code not in _WITHOUT_CURRENT:
                falsifies = self._may_falsify(found)
                held = runs(shown, self._faultless if falsifies else ~shown)
                stretches = tuple(self._seen_us(*run) for run in held)
                suspect = self._suspect(found, shown) if falsifies else ()
                one = Occurrence(found, int(shown.sum()), stretches, suspect)
                yield self._unless_disproved(one) if found.code in BY_ANGLE else one

    def of_changes(self) -> Iterator[Occurrence]:
        faults = list(self._evidence[Polarity.STEPS].faults(self._span_us))
        faults = faults or list(self._evidence[Polarity.VALUES].faults(self._span_us))
        yield from faults
        # Where both are found, the impedance tells the same with more evidence.
        if self._site.grid.generates and not faults:
            yield from turned_clamps(self.values, self._site)

    def polarity(self, found: Sequence[Occurrence]) -> tuple[Polarity, Occurrence | None]:
        """What is known of the clamps' direction, and the question to ask if it is unproven."""
        site, whole = self._site, (self._span_us,)
        lasting = [one.finding for one in found if one.suspect == whole]
        if any(one.code == "negative_impedance" and not is_confirmed(one, site) for one in lasting):
            return Polarity.CONTRADICTED, None
        if polarity_is_confirmed(site):
            return Polarity.CONFIRMED, None
        exports = self._exporting.sum() > _MOSTLY_EXPORTING * self._loaded.sum()
        if not np.isfinite(self.values.current_a).any():
            return Polarity.UNKNOWN, None
        if not site.grid.generates and not exports:
            return Polarity.LOAD, None
        if any(map(self._is_full_export, lasting)):
            return Polarity.UNPROVEN, None  # That finding asks the same.
        asked = polarity_question([rewiring({}, self._clamps), *self._likelier_rotations()])
        question = self._unless_disproved(Occurrence(asked, 0, whole, whole))
        if question.suspect:
            return Polarity.UNPROVEN, question
        by_steps = self._evidence[Polarity.STEPS].proves_direction(self._phase_clamps)
        return Polarity.STEPS if by_steps else Polarity.VALUES, None

    def _is_full_export(self, found: Finding) -> bool:
        return found.code == "power_exported" and len(found.channels) == len(self._phase_clamps)

    def _may_falsify(self, found: Finding) -> bool:
        """Whether a finding can affect an index. At the busbar, the neutral's clamp does not."""
        if found.code in _NEUTRAL_FINDINGS:
            return self._site.grid.off_busbar
        return found.severity != "warning" and found.code not in _WITHOUT_CURRENT

    def _suspect(self, found: Finding, shown: Mask) -> tuple[SpanUs, ...]:
        """When the wiring may have been wrong: nowhere if the load explains the finding."""
        if found.code not in BY_ANGLE:
            return self._lasting(shown)
        if not self._faultless.any():
            # One fault shows under several names as the load varies. The rare ones add nothing.
            commonest = max(mask.sum() for mask in self._by_angle)
            scattered = _longest_run(shown) < _PERSISTENT and shown.sum() < commonest / 2
            return () if scattered else (self._span_us,)
        if self._load_a[shown].max() < _IDLE * self._high_a:
            return ()
        if self._recurs(shown) and self._is_balanced(shown):
            return self._not_explained_by_load(found, shown)
        if not self._recurs(np.logical_or.reduce(self._by_angle)):
            return self._lasting(shown)
        fewest = _PERSISTENT
        if found.code == "unusual_angle" and self._recurs(shown):
            lengths = sorted(last - first + 1 for first, last in runs(shown, self._faultless))
            fewest = max(fewest, 3 * lengths[-_RECURRING])
        spans = self._lasting(shown, fewest)
        # Generation can hide a lasting fault for most of the time.
        return (self._span_us,) if len(spans) >= _RECURRING and self._site.grid.generates else spans

    def _not_explained_by_load(self, found: Finding, shown: Mask) -> tuple[SpanUs, ...]:
        """What remains suspect of a finding that comes and goes on all phases alike."""
        working = self._load_a >= _WORKING * self._high_a
        if not (self._faultless & working).any():
            # Few plants lead at work, but one whose clamps are on other phases does.
            leads = np.nansum(self.values.lagging_a[shown]).imag < 0
            return (self._span_us,) if leads and found.code == "unusual_angle" else ()
        # Idle nights must not hide a fault by day that happens to have the same name.
        rare = shown & (self._load_a > 2 * np.median(self._load_a[shown])) & working
        return () if self._recurs(rare) else self._lasting(rare)

    def _recurs(self, shown: Mask) -> bool:
        return len(runs(shown, self._faultless)) >= _RECURRING

    def _lasting(self, shown: Mask, fewest: int = 2) -> tuple[SpanUs, ...]:
        """The runs of at least `fewest` values. A single one may be just a change of load."""
        return tuple(
            self._between_faultless_us(first, last)
            for first, last in runs(shown, self._faultless)
            if shown[first : last + 1].sum() >= fewest or not self._faultless.any()
        )

    def _is_balanced(self, shown: Mask) -> bool:
        """Whether the phases lag alike in most of these values."""
        phases = [PHASE_CURRENTS.index(name) for name in self._phase_clamps]
        lagging_a = self.values.lagging_a[shown][:, phases]
        apart_deg = abs(np.angle(lagging_a * np.roll(lagging_a, 1, axis=1).conj(), deg=True))
        return bool((apart_deg.max(axis=1) <= ALIKE_DEG).mean() > 0.5)

    def _seen_us(self, first: int, last: int) -> SpanUs:
        return int(self.values.start_us[first]), int(self.values.end_us[last])

    def _between_faultless_us(self, first: int, last: int) -> SpanUs:
        before, after = self.values.end_us[:first], self.values.start_us[last:]
        return (
            int(before[self._faultless[:first]].max(initial=self._span_us[0])),
            int(after[self._faultless[last:]].min(initial=self._span_us[1])),
        )

    def _unless_disproved(self, one: Occurrence) -> Occurrence:
        """Rules out the rewirings that the voltage's response contradicts."""
        rewirings = rewirings_of(one.finding)
        doubted = {*one.finding.channels, *inputs_of(*rewirings)}
        clamps = [name for name in self._phase_clamps if name in doubted]
        proofs: list[PolarityProof] = [
            whole.within(one.suspect) for whole in self._evidence.values()
        ]
        if any(proof.proves_phases(clamps) for proof in proofs):
            return replace(one, suspect=())
        only_reversed = rewirings and not any(rewiring.swapped for rewiring in rewirings)
        if only_reversed and any(proof.proves_direction(clamps) for proof in proofs):
            return replace(one, suspect=())
        return one

    def _likelier_rotations(self) -> list[Correction]:
        """The rewirings with every clamp on the next phase, if they fit the power's angle better.

        Wired so, a load can look like a generator, and a generator like a load.
        """
        axis_deg = np.angle(np.nansum(self.values.lagging_a**2), deg=True) / 2
        shift = round(float(axis_deg - _USUAL_AXIS_DEG) / 60) % 3
        if not shift or not self._loaded.any():
            return []
        measures = {name: PHASE_CURRENTS[(k - shift) % 3] for k, name in enumerate(PHASE_CURRENTS)}
        return [rewiring(measures), rewiring(measures, self._clamps)]


def _spans(campaign: Campaign) -> dict[Interval, SpanUs]:
    return {kind: span for kind in (_SHORT, _LONG) if (span := campaign.span(kind))}


def _extent_us(spans: dict[Interval, SpanUs]) -> SpanUs:
    return min(span[0] for span in spans.values()), max(span[1] for span in spans.values())


def _interval(spans: dict[Interval, SpanUs]) -> Interval:
    """The 10-min values, unless the campaign is short or they cover much less of it."""
    length_us = {kind: end_us - start_us for kind, (start_us, end_us) in spans.items()}
    short_us, long_us = length_us.get(_SHORT, 0), length_us.get(_LONG, 0)
    finer = short_us >= 0.9 * long_us and long_us < max(_SHORT_CAMPAIGN_US, 0.9 * short_us)
    return _SHORT if finer else _LONG


def _longest_run(shown: Mask) -> int:
    return max(last - first + 1 for first, last in runs(shown, ~shown))
