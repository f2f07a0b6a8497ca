# ruff: noqa
from pocmeter.supervisor.recorder import campaign_to_resume  # TEMPORARY
