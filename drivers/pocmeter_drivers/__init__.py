"""Devices, sources of samples and the simulator. Nothing here imports `pocmeter`."""
