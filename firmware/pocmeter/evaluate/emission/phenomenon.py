from pocmeter.evaluate.harmonics import EMISSION

__all__ = ["EMISSION"]
