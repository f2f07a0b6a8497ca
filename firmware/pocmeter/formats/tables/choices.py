"""The choices of import and export. Light enough for the command line to load at start."""

from enum import StrEnum


class RowInterval(StrEnum):
    """What one row of a table covers. Rows of 10 s hold the frequency alone."""

    THREE_SECONDS = "3s"
    TEN_SECONDS = "10s"
    TEN_MINUTES = "10min"
    TWO_HOURS = "2h"

    @property
    def us(self) -> int:
        return {"3s": 3, "10s": 10, "10min": 600, "2h": 7200}[self.value] * 1_000_000

    @property
    def label(self) -> str:
        return {"3s": "3-s", "10s": "10-s", "10min": "10-min", "2h": "2-h"}[self.value]


class Stamps(StrEnum):
    """Which end of its interval a row's time names."""

    END = "end"
    START = "start"


class AngleConvention(StrEnum):
    """Whether angles count from the rising zero crossing of U1's fundamental, or from its peak."""

    SINE = "sine"
    COSINE = "cosine"
