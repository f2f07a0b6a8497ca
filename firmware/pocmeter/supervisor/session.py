from pocmeter.supervisor.measurement import OpenSource as Session  # TEMPORARY

__all__ = ["Session"]
