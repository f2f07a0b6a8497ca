"""What an assessment needs of a day's 3-s values beside their percentiles.

It is small enough to be cached, so that the values of a finished day need not be read again.
"""

from collections import defaultdict
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.notices import ValueContents
from pocmeter.measure.presence import grades
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.values import Values
from pocmeter.site import Site

Arrays = dict[str, NDArray[Any]]

_STAMP = np.dtype([("start_us", "i8"), ("end_us", "i8"), ("flags", "u4")])


class Follower(Protocol):
    """Follows a campaign's 3-s values, in which only the magnitudes and angles are corrected."""

    def extract(self, values: Values, valid: NDArray[np.bool_]) -> Arrays:
        """What it needs of one batch. That may depend on nothing else but the site."""

    def absorb(self, stamps: Rows, extracted: Arrays) -> None:
        """Gets each day's times and flags, and its batches' arrays joined, in order of time."""


class Extractor:
    """Gathers the extract of one day."""

    def __init__(self, site: Site, follower: Follower | None) -> None:
        self._site, self._follower = site, follower
        self._contents = ValueContents()
        self._stamps: list[Rows] = []
        self._grades: list[NDArray[np.int8]] = []
        self._followed: defaultdict[str, list[NDArray[Any]]] = defaultdict(list)

    def add(self, values: Values, valid: NDArray[np.bool_]) -> None:
        self._stamps.append(values.rows[list(_STAMP.names or ())].astype(_STAMP))
        self._grades.append(grades(values, self._site))
        self._contents.add(values)
        if self._follower:
            for name, array in self._follower.extract(values, valid).items():
                self._followed[name].append(array)

    def result(self) -> dict[str, Any]:
        """Plain values and arrays. Empty for a day without values."""
        if not self._stamps:
            return {}
        return {
            "stamps": joined_rows(self._stamps),
            "grades": np.concatenate(self._grades),
            "contents": self._contents.as_data(),
            "followed": {name: np.concatenate(parts) for name, parts in self._followed.items()},
        }
