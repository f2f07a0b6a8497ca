"""What one week adds to the findings on its campaign, in a form that the cache can hold."""

from dataclasses import astuple, dataclass
from typing import Any

from pocmeter.evaluate.disturbances.habits import Sightings
from pocmeter.evaluate.emission.wiring_doubts import Exposure, OrderVerdicts
from pocmeter.evaluate.polarity import PolarityProof
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.evaluate.wiring_faults import WiringEvidence
from pocmeter.measure.wiring.survey import Survey
from pocmeter.records.findings import Finding


def plain_evidence(evidence: WiringEvidence) -> list[Any]:
    values = evidence.values
    findings = [[vars(found), mask] for found, mask in values.findings]
    survey = vars(values) | {"channels": sorted(values.channels), "findings": findings}
    return [survey, vars(evidence.steps)]


def evidence_from(plain: list[Any]) -> WiringEvidence:
    survey, steps = plain
    findings = [(Finding(**found), mask) for found, mask in survey["findings"]]
    values = Survey(**survey | {"channels": frozenset(survey["channels"]), "findings": findings})
    return WiringEvidence(values, PolarityProof(**steps))


@dataclass(frozen=True, eq=False)
class WeekStanding:
    """A week's outcome before the doubts about the wiring are settled."""

    verdicts: OrderVerdicts
    #: By order. They name the findings by their places among those that touch this week.
    exposures: dict[int, Exposure]
    sightings: Sightings
    #: By the midnight that begins a day: the keys of the summaries that the store lacks for it.
    lacking: dict[int, list[str]]

    def plain(self) -> list[Any]:
        exposed = {
            order: [sorted(one.of_failures), sorted(one.of_whole_periods), one.sound_failure]
            for order, one in self.exposures.items()
        }
        verdicts = {order: verdict.value for order, verdict in self.verdicts.items()}
        return [verdicts, exposed, astuple(self.sightings), self.lacking]

    @classmethod
    def from_plain(cls, plain: list[Any]) -> "WeekStanding":
        verdicts, exposed, sightings, lacking = plain
        return cls(
            {order: Verdict(verdict) for order, verdict in verdicts.items()},
            {
                h: Exposure(frozenset(a), frozenset(b), sound)
                for h, (a, b, sound) in exposed.items()
            },
            Sightings(*sightings),
            lacking,
        )
