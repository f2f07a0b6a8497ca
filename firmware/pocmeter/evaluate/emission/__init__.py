"""The emission assessment: from a campaign and a site to verdicts."""

from pocmeter.evaluate.emission.assessing import assess
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.log.reading import read_values

__all__ = ["Assessment", "Verdict", "assess", "read_values"]
