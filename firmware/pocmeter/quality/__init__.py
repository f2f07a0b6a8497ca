"""The quality of the supply: EN 50160, and the limits that are judged in the same way."""

from pocmeter.quality.evaluation import evaluate
from pocmeter.quality.result import Quality

__all__ = ["Quality", "evaluate"]
