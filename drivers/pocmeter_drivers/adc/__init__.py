"""Converters as sources of samples."""
