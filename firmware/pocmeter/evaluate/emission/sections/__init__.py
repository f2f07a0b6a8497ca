"""The report's pages on harmonic emission."""
