"""Assesses the store week by week, and keeps the results as tables."""
