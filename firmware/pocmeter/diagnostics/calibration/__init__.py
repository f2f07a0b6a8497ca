"""Measures the inputs' own errors. Each result is lines for the site file."""
