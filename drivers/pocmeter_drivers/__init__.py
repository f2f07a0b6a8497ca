"""Devices and sample sources, each beside its fake. Nothing here imports `pocmeter`."""
