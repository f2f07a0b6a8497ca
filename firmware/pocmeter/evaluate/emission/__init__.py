"""The emission assessment: from a campaign and a site to verdicts."""

from pocmeter.evaluate.emission.assessing import assess
from pocmeter.log.reading import read_values  # TEMPORARY, also below

__all__ = ["assess", "read_values"]
