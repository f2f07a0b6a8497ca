"""The converter that the site file describes, and the time of its samples."""

from pocmeter.supervisor.acquisition.adc import open_adc

__all__ = ["open_adc"]
