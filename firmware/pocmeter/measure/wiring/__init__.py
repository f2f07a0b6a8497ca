"""The wiring check: is every lead and clamp where the site file says it is?"""

from pocmeter.measure.wiring.check import check_wiring
from pocmeter.measure.wiring.texts import describe

__all__ = ["check_wiring", "describe"]
