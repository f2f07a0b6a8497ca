"""The report: a document built from a campaign, and its PDF, HTML and JSON forms."""
