"""Converters as sources of samples, each beside its fake."""
