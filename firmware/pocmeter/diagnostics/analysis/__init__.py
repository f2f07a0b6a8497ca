"""Measures each window of a recording, with or without a site file."""
