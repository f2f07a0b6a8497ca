"""A `Document` as PDF and as HTML."""
