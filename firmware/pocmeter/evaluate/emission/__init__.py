"""The emission assessment: from a campaign and a site to verdicts."""

from pocmeter.evaluate.emission.assessing import assess

__all__ = ["assess"]
