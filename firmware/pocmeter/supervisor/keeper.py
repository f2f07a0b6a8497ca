# ruff: noqa
from pocmeter.supervisor.recorder import CampaignRecorder as Keeper, is_3s  # TEMPORARY
