# ruff: noqa
from pocmeter.supervisor.wiring_check import first_values, last_values  # TEMPORARY
