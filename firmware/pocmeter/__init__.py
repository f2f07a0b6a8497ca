"""Firmware of a power-quality meter."""
