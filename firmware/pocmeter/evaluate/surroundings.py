"""What some days of a campaign cannot tell by themselves.

A fleet judges one week at a time, and keeps no 3-s values. With its `Surroundings`, a week gets the
verdicts that it has in the report of the whole campaign.
"""

from dataclasses import dataclass

from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.disturbances.habits import Habits
from pocmeter.evaluate.emission.assessing import CampaignFindings
from pocmeter.evaluate.en50160.evaluation import CountedDays


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Where a part is None, the values at hand give it."""

    findings: CampaignFindings | None = None
    estimate: Estimate | None = None
    counted_days: CountedDays | None = None
    habits: Habits | None = None
