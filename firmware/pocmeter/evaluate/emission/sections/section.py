"""Puts the emission's part of the report together."""

from pocmeter.evaluate.emission.json_part import emission_json
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections.estimator import estimator
from pocmeter.evaluate.emission.sections.plots import plots
from pocmeter.evaluate.emission.sections.results import results
from pocmeter.evaluate.emission.sections.robustness import robustness
from pocmeter.evaluate.emission.turning import margins
from pocmeter.evaluate.phenomenon import Part
from pocmeter.i18n import Wording
from pocmeter.log.campaign import Campaign


def build(assessment: Assessment, campaign: Campaign, say: Wording) -> Part:
    turning = margins(campaign, assessment)
    return Part(
        [*results(assessment, say), *plots(assessment, say)],
        emission_json(assessment, turning),
        robustness=robustness(assessment, turning, say),
        data_quality=estimator(assessment, say),
    )
