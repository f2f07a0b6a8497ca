"""The emission assessment: from a campaign and a site to verdicts."""

from pocmeter.assess.assessing import assess
from pocmeter.assess.reading import read_values
from pocmeter.assess.result import Assessment, Verdict

__all__ = ["Assessment", "Verdict", "assess", "read_values"]
