"""Sizes beyond which a PQDIF file is refused, and a counter that enforces them."""

from pocmeter.text.limits import GIB, MIB

#: Links between records are signed 32-bit numbers.
FILE_BYTES = 2 * GIB - 1
RECORDS = 500_000
RECORD_BYTES = 64 * MIB
#: Collections within collections. The standard's own go five deep.
NESTING = 12
RECORD_ELEMENTS = 500_000
CHANNEL_SERIES = 64
#: Numbers in one series, and in one observation, with increments and shared series expanded.
SERIES_VALUES = 2_000_000
OBSERVATION_VALUES = 16_000_000
#: Beyond one full record, a file may unpack to this many bytes for each of its own, and expand
#: to this many numbers.
BYTES_PER_BYTE = 500
VALUES_PER_BYTE = 200
#: Sets of channels with times of their own, in one import.
TRACKS = 20_000
#: How often the same channel may give a value for the same time.
REPEATS = 20
#: From the first trend value of an import to the last.
SPAN_DAYS = 1100
EVENTS = 200_000


class PqdifFault(ValueError):
    """A file is damaged or beyond a limit. The message lacks the file's name and the remedy."""


class LimitCounter:
    """Adds up what a file uses of something, and refuses the file beyond `most`."""

    def __init__(self, most: int, what: str) -> None:
        self._most, self._what, self._used = most, what, 0

    def spend(self, count: int) -> None:
        self._used += count
        if self._used > self._most:
            raise PqdifFault(f"it exceeds the limit of {self._most:,} {self._what}")
