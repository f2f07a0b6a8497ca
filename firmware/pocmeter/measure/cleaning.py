"""Which values count: those without a flag, outside the spans that the operator excluded."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.site import Site


class Cleaner:
    def __init__(self, site: Site) -> None:
        self._spans = [span.bounds_us(site.site.zone) for span in site.assessment.exclude]

    def excluded(self, rows: Rows) -> NDArray[np.bool_]:
        """The values of which any part lies in an excluded span."""
        inside = np.zeros(len(rows), np.bool_)
        for start_us, end_us in self._spans:
            inside |= (rows["end_us"] > start_us) & (rows["start_us"] < end_us)
        return inside

    def valid(self, rows: Rows) -> NDArray[np.bool_]:
        unflagged: NDArray[np.bool_] = np.logical_not(rows["flags"])
        return unflagged & ~self.excluded(rows) if self._spans else unflagged
