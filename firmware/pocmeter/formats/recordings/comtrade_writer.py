"""Writes waveforms as COMTRADE of 2013, with binary data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.trace_names import BASE_UNITS

_PHASES = str.maketrans("123", "ABC")
#: The time quality code for "not reliable": the file cannot vouch for the meter's clock.
_TIME_QUALITY = "F"


@dataclass(frozen=True, eq=False)
class Waveforms:
    station: str
    device: str
    frequency_hz: float
    channels: Sequence[str]
    #: Primary volts or amperes per count, for each channel.
    count_size: Sequence[float]
    counts: NDArray[np.int16]
    sample_rate: float
    #: Both with a time zone.
    start: datetime
    trigger: datetime


def comtrade_files(waveforms: Waveforms) -> tuple[bytes, bytes]:
    """The contents of the .cfg and the .dat file."""
    length, width = waveforms.counts.shape
    rows = np.zeros(length, [("number", "<u4"), ("stamp", "<u4"), ("codes", "<i2", (width,))])
    rows["number"] = np.arange(1, length + 1)
    rows["stamp"] = np.rint(np.arange(length) * 1e6 / waveforms.sample_rate)
    rows["codes"] = waveforms.counts
    code = _time_code(waveforms.start.utcoffset() or timedelta())
    sizes = enumerate(zip(waveforms.channels, waveforms.count_size, strict=True), 1)
    lines = [
        f"{_field(waveforms.station)},{_field(waveforms.device)},2013",
        f"{width},{width}A,0D",
        *(
            f"{number},{name},{name[1:].translate(_PHASES)},,{BASE_UNITS[name[0]]},{size:.9g},"
            "0,0,-32767,32767,1,1,P"
            for number, (name, size) in sizes
        ),
        f"{waveforms.frequency_hz:g}",
        "1",
        f"{waveforms.sample_rate:.9g},{length}",
        *(f"{moment:%d/%m/%Y,%H:%M:%S.%f}" for moment in (waveforms.start, waveforms.trigger)),
        "BINARY",
        "1",
        f"{code},{code}",
        f"{_TIME_QUALITY},3",
    ]
    return "".join(line + "\r\n" for line in lines).encode(), rows.tobytes()


def _field(text: str) -> str:
    """The format has no quoting, so commas and line ends must go."""
    return re.sub(r"[,\s\0-\x1f]+", " ", text).strip()[:64]


def _time_code(offset: timedelta) -> str:
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    sign = "-" if offset < timedelta() else "+" if offset else ""
    return f"{sign}{hours}" + (f"h{minutes:02}" if minutes else "")
