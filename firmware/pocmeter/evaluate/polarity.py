"""What the voltage's response to load changes proves about the clamps.

A supply's impedance −ΔU/ΔI lies between 0° and 90°. A reversed clamp turns it by 180°, and one on
another phase by 120°. docs/assessment.md gives the rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.wiring.history import Occurrence, SpanUs
from pocmeter.measure.wiring.remedies import CONFIRM, finding, rewiring, spelled
from pocmeter.measure.wiring.survey import KEPT_ORDERS, Complexes, Mask, Survey, runs, star_phasors
from pocmeter.records.findings import Finding
from pocmeter.records.steps import Step
from pocmeter.records.values import PHASE_CURRENTS, SLOT, Interval, Values
from pocmeter.rules.impedance import extrapolated
from pocmeter.site import Site, network
from pocmeter.site.corrections import Correction

#: A change counts if it should move the voltage by this share, at the fundamental.
_SMALLEST_DROP = 0.002
#: The same for the harmonics that must confirm a change between two values.
_SMALLEST_HARMONIC_DROP = 0.001
#: The response, over what the site file predicts. Beyond these the grid moved, not the load.
_RESPONSE = (0.3, 3.0)
#: Angles from 45°, the middle of what a supply can have: up to the first an impedance is that of a
#: supply, and from the second it is not.
_PASSIVE_DEG, _ACTIVE_DEG = 70, 80
#: Half of the 60° by which the nearest rewiring would turn the impedance.
_MATCHING_DEG = 30
#: The supply's angle where the site file has no X/R. Any X/R from 0.6 is within `_MATCHING_DEG`.
_USUAL_ANGLE_DEG = 60
#: The share of the changes that must agree.
_AGREEING_SHARE = 0.75
#: The fewest changes that prove anything: logged steps, and jumps from one value to the next.
_FEWEST_STEPS, _FEWEST_JUMPS = 3, 6
#: Angles agree if their unit phasors have a mean this long, which is a scatter of about 25°.
_COHERENT = 0.9
_STEPS_A_BATCH = 256
#: Currents that turn round more often than this belong to a battery.
_MAX_TURNS = 4


@dataclass(frozen=True, eq=False)
class PolarityProof:
    """Load changes in order of time, each with the supply impedance that it shows."""

    start_us: NDArray[np.int64]
    end_us: NDArray[np.int64]
    #: How many like changes each stands for.
    count: NDArray[np.int64]
    #: A unit phasor with the impedance's angle, shape (change, phase). NaN where that current
    #: hardly changed, and zero where the voltage's response was of no use.
    direction: Complexes
    expected_deg: float
    #: The fewest changes that prove anything.
    fewest: int

    def within(self, spans: Sequence[SpanUs]) -> "PolarityProof":
        inside = np.zeros(len(self.count), np.bool_)
        for start_us, end_us in spans:
            inside |= (self.start_us >= start_us) & (self.end_us <= end_us)
        arrays = self.start_us[inside], self.end_us[inside], self.count[inside]
        return PolarityProof(*arrays, self.direction[inside], self.expected_deg, self.fewest)

    def proves_direction(self, clamps: Sequence[str]) -> bool:
        """Whether none of the clamps is simply reversed."""
        return set(clamps) <= set(self._agreeing(self._off_deg(45) <= _PASSIVE_DEG))

    def proves_phases(self, clamps: Sequence[str]) -> bool:
        """Whether each is also on its own phase."""
        return set(clamps) <= set(self._agreeing(self._off_deg(self.expected_deg) <= _MATCHING_DEG))

    def faults(self, campaign_us: SpanUs) -> Iterator[Occurrence]:
        """Finds where the impedance is negative: throughout, or else in runs of changes."""
        off_deg = self._off_deg(45)
        negative = np.asarray((off_deg >= _ACTIVE_DEG).any(axis=1))
        positive = np.asarray((off_deg <= _PASSIVE_DEG).any(axis=1) & ~negative)
        was_right = any(
            positive[a : b + 1].sum() > self.fewest for a, b in runs(positive, negative)
        )
        if not was_right and (found := self._negative()):
            yield Occurrence(found, 0, (campaign_us,), (campaign_us,))
            return
        by_clamps: dict[tuple[str, ...], list[tuple[Finding, SpanUs, SpanUs]]] = {}
        for first, last in runs(negative, positive):
            seen = int(self.start_us[first]), int(self.end_us[first : last + 1].max())
            if last - first >= self.fewest and (found := self.within([seen])._negative()):
                since_us = self.end_us[:first][positive[:first]].max(initial=campaign_us[0])
                until_us = self.start_us[last:][positive[last:]].min(initial=campaign_us[1])
                suspect = min(int(since_us), seen[0]), max(int(until_us), seen[1])
                by_clamps.setdefault(found.channels, []).append((found, seen, suspect))
        for alike in by_clamps.values():
            findings, stretches, suspects = zip(*alike, strict=True)
            yield Occurrence(findings[0], 0, stretches, suspects)

    def _off_deg(self, angle_deg: float) -> NDArray[np.floating]:
        off_deg = abs(np.angle(self.direction * np.exp(-1j * np.radians(angle_deg)), deg=True))
        return np.where(self.direction == 0, np.nan, off_deg)

    def _agreeing(self, votes: Mask) -> list[str]:
        agreeing, usable = self.count @ votes, self.count @ ~np.isnan(self.direction)
        carried = (agreeing >= self.fewest) & (agreeing >= _AGREEING_SHARE * usable)
        return [name for name, agrees in zip(PHASE_CURRENTS, carried, strict=True) if agrees]

    def _negative(self) -> Finding | None:
        votes = self._off_deg(45) >= _ACTIVE_DEG
        means = self.count @ np.where(votes, self.direction, 0) / np.maximum(self.count @ votes, 1)
        mean = dict(zip(PHASE_CURRENTS, means, strict=True))
        clamps = [name for name in self._agreeing(votes) if abs(mean[name]) >= _COHERENT]
        if not clamps:
            return None
        off_deg = {name: np.angle(mean[name], deg=True) - self.expected_deg for name in clamps}
        # The site file's X/R may be off, which can make a second rewiring as likely.
        mends = (_explanation(off_deg, error_deg) for error_deg in (0, -15, 15))
        remedies = dict.fromkeys(spelled(mend) for mend in mends if mend)
        return finding("negative_impedance", "fault", clamps, remedies)


def _explanation(off_deg: dict[str, float], error_deg: float) -> Correction | None:
    """The rewiring that turns each clamp's impedance back, if there is one."""
    measures, turned = {name: name for name in PHASE_CURRENTS}, []
    for name, angle_deg in off_deg.items():
        # The next phase turns the impedance by two sixths of a circle, and reversing by three.
        sixths = round((angle_deg + error_deg) / 60)
        turned += [name] * (sixths % 2)
        measures[name] = PHASE_CURRENTS[(PHASE_CURRENTS.index(name) - sixths) % 3]
    return rewiring(measures, turned) if len(set(measures.values())) == len(measures) else None


def step_evidence(campaign: Campaign, site: Site) -> PolarityProof:
    """From the logged steps, which have one time base and so show the impedance's angle."""
    reader, cleaner, supply_ohm = Reader(campaign, site), Cleaner(site), _supply_ohm(site)
    parts = [(*[np.empty(0, np.int64)] * 3, np.empty((0, 3), np.complex128))]
    for _, alike in groupby(campaign.records(Step), lambda step: step.channels):
        while steps := list(islice(alike, _STEPS_A_BATCH)):
            before, after = (list(reader.mended(side)) for side in _sides(steps))
            (first_v, first_a), (second_v, second_a) = (
                np.concatenate([star_phasors(part, site) for part in side], axis=1)[..., 0]
                for side in (before, after)
            )
            turn = np.exp(1j * np.array([[step.turn_rad] for step in steps]))
            predicted_v = supply_ohm * (second_a * turn - first_a)
            fallen_v = first_v - second_v * turn
            response = _quotient(fallen_v, predicted_v)
            counts = _is_large(np.fmax(abs(predicted_v), abs(fallen_v)), site)
            counts &= _is_plausible(abs(response))
            counts &= np.concatenate([cleaner.valid(part.rows) for part in before])[:, None]
            direction = np.where(counts, np.exp(1j * np.angle(response * supply_ohm)), np.nan)
            table = np.array([(step.start_us, step.end_us, step.count) for step in steps])
            parts.append((*table[counts.any(axis=1)].T, direction[counts.any(axis=1)]))
    start_us, end_us, count, direction = map(np.concatenate, zip(*parts, strict=True))
    return PolarityProof(start_us, end_us, count, direction, _angle_deg(site), _FEWEST_STEPS)


def value_evidence(values: Survey, site: Site) -> PolarityProof:
    """From one value to the next, so that slow drifts of the voltage drop out.

    Sun and neighbours can move the voltage in step with the customer, and either way. So the
    harmonics give the angle, and the fundamental must respond as it would if they were right.
    """
    harmonic_ohm = extrapolated(_supply_ohm(site))[list(KEPT_ORDERS[1:])]
    expected_v = harmonic_ohm * np.diff(values.current_a[..., 1:], axis=0)
    square_v2 = (abs(expected_v) ** 2).sum(axis=-1)
    seen_v = -np.diff(values.voltage_v[..., 1:], axis=0)
    fifth, seventh = np.moveaxis(seen_v * expected_v.conj(), -1, 0)
    # The fifth rotates backwards, so a clamp on another phase turns it the other way.
    harmonic = _quotient(fifth.conj() + seventh, square_v2)
    turn = np.where(harmonic.real < 0, -1, 1 + 0j)
    for other_phase in np.exp(2j * np.pi / 3 * np.array([1, -1])):
        # A resonance turns an impedance too, but not these two orders in opposite directions.
        off_deg = abs(np.angle(np.array([fifth.conj(), seventh]) / other_phase, deg=True))
        turn[(off_deg < _MATCHING_DEG).all(axis=0)] = other_phase
    predicted_v, fallen_v = _drops_v(values, site, turn)
    counts = _is_large(abs(predicted_v), site)
    counts &= square_v2 > (_SMALLEST_HARMONIC_DROP * site.grid.phase_voltage_v) ** 2
    counts &= (values.start_us[1:] - values.end_us[:-1] < Interval.TEN_MINUTES.length_us)[:, None]
    # Small changes drown in the grid's own, and must not outvote the clear ones.
    counts &= abs(predicted_v) >= 0.5 * _nth_largest(np.where(counts, abs(predicted_v), 0))
    agree = _is_plausible(_quotient(fallen_v, predicted_v).real) & _is_plausible(abs(harmonic))
    unit = np.exp(1j * (np.angle(harmonic) + np.radians(_angle_deg(site))))
    direction, kept = np.where(counts, np.where(agree, unit, 0), np.nan), counts.any(axis=1)
    times_us = values.start_us[:-1][kept], values.end_us[1:][kept]
    ones = np.ones(kept.sum(), np.int64)
    return PolarityProof(*times_us, ones, direction[kept], _angle_deg(site), _FEWEST_JUMPS)


def turned_clamps(values: Survey, site: Site) -> Iterator[Occurrence]:
    """All currents turn at once by 120° or 180°, and the voltage holds: the clamps were moved.

    At a site that may generate, no single value shows this. It lasts until the next such turn.
    """
    clamps = [name for name in PHASE_CURRENTS if name in values.channels]
    phases = [PHASE_CURRENTS.index(name) for name in clamps]
    change = _quotient(values.current_a[1:, phases, :2], values.current_a[:-1, phases, :2])
    predicted_v, fallen_v = (drop[:, phases] for drop in _drops_v(values, site))
    unanswered = _is_large(abs(predicted_v), site) & (abs(fallen_v) < 0.3 * abs(predicted_v))
    turns: list[tuple[int, int]] = []
    for angle_deg in (120, 180, 240):
        # A clamp turns the fifth too, the other way; a generator that starts does not.
        turned = abs(change - np.exp(1j * np.radians([-angle_deg, angle_deg]))) < (0.3, 0.6)
        at_once = (unanswered & turned.all(axis=2)).all(axis=1)
        turns += [(int(start_us), angle_deg) for start_us in values.start_us[1:][at_once]]
    turns.sort()
    if not clamps or not 0 < len(turns) <= _MAX_TURNS:
        return
    times_us = [*(time_us for time_us, _ in turns), int(values.end_us[-1])]
    spans = tuple(zip(times_us[::2], times_us[1::2], strict=False))
    mends = (_explanation(dict.fromkeys(PHASE_CURRENTS, deg), 0) for _, deg in turns[::2])
    remedies = [*dict.fromkeys(spelled(mend) for mend in mends if mend), CONFIRM]
    yield Occurrence(finding("direction_jump", "question", clamps, remedies), 0, spans, spans)


def _drops_v(
    values: Survey, site: Site, turn: Complexes | int = 1
) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """By how much each fundamental voltage should fall from one value to the next, and did.

    `turn` is the factor that makes the measured currents the true ones.
    """
    predicted_v = (_supply_ohm(site) * turn * np.diff(values.lagging_a.conj(), axis=0)).real
    return predicted_v, -np.diff(abs(values.voltage_v[..., 0]), axis=0)


def _sides(steps: list[Step]) -> Iterator[Values]:
    """The phasors before and after the steps, as values, so that corrections apply to them."""
    orders, slots = max(KEPT_ORDERS), [SLOT[name] for name in steps[0].channels]
    unit = np.stack([step.unit for step in steps])[..., None]
    before, change = (
        np.stack([getattr(step, name)[:, :orders] for step in steps]) @ np.array([1, 1j]) * unit
        for name in ("before", "change")
    )
    for phasors in (before, before + change):
        values = Values.blank(Interval.WINDOW, steps[0].channels, len(steps))
        values.rows["start_us"] = [step.start_us for step in steps]
        values.rows["end_us"] = [step.end_us for step in steps]
        values.rows["magnitude"][:, slots, 1 : orders + 1] = abs(phasors)
        values.rows["angle_deg"][:, slots, 1 : orders + 1] = np.angle(phasors, deg=True)
        yield values


def _angle_deg(site: Site) -> float:
    if network.x_over_r(site) is None:
        return _USUAL_ANGLE_DEG
    return float(np.angle(network.fundamental_ohm(site), deg=True))


def _supply_ohm(site: Site) -> complex:
    return complex(abs(network.fundamental_ohm(site)) * np.exp(1j * np.radians(_angle_deg(site))))


def _is_large(drop_v: NDArray[np.floating], site: Site) -> Mask:
    """Which drops are measurable, and not just coupled in from a larger one on another phase."""
    largest_v = np.nan_to_num(drop_v).max(axis=1, keepdims=True, initial=0)
    return np.asarray(
        drop_v > np.maximum(_SMALLEST_DROP * site.grid.phase_voltage_v, largest_v / 2)
    )


def _is_plausible(response: NDArray[np.floating]) -> Mask:
    return (response >= _RESPONSE[0]) & (response <= _RESPONSE[1])


def _nth_largest(sizes: NDArray[np.floating]) -> NDArray[np.floating]:
    """By phase, the smallest of as many changes as a proof takes."""
    return np.asarray(np.sort(sizes, axis=0)[-_FEWEST_JUMPS:][:1])


def _quotient(top: NDArray[np.inexact], bottom: NDArray[np.inexact]) -> Complexes:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(bottom == 0, np.nan, top / bottom), np.complex128)
