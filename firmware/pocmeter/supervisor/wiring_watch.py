# ruff: noqa
from pocmeter.supervisor.wiring_check import WiringMonitor as WiringWatch  # TEMPORARY
