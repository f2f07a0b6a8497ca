# ruff: noqa
from pocmeter.supervisor.publisher import with_report  # TEMPORARY
