"""The quality of the supply: EN 50160, and the limits that are judged in the same way."""

from pocmeter.evaluate.en50160.evaluation import evaluate
from pocmeter.evaluate.en50160.result import Quality

__all__ = ["Quality", "evaluate"]
