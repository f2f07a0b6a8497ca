"""The emission assessment: from a campaign and a site to verdicts."""
