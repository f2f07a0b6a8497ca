"""The header, which makes a day's file readable on its own. Each file repeats it every hour."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import msgpack
from pydantic import TypeAdapter

from pocmeter.log.frames import EARLIEST_US, HEADER_TAG, LATEST_US, Entry, UnreadableError
from pocmeter_drivers.errors import InputError

FORMAT = 1

Origin = Literal["adc", "replay", "simulator", "import"]


@dataclass(frozen=True)
class Header:
    #: Grows with every change in the campaign, so the highest marks the newest header.
    serial: int
    software: str
    site: dict[str, Any]
    origin: Origin
    source: str
    simulated: bool
    #: The time of the first record that was written with these site parameters.
    site_since_us: int | None = None
    #: The highest timeline so far. A new one begins whenever the clock may have jumped.
    timeline: int = 0
    #: (timeline, µs): what to add to the times of a timeline whose clock proved wrong.
    shifts: list[tuple[int, int]] = field(default_factory=list)
    #: (first byte, end) in this file: unsynced bytes that were found torn at a restart.
    torn: list[tuple[int, int]] = field(default_factory=list)
    #: When `site` was corrected, for a header that was added after the recording had ended.
    amended_us: int | None = None

    def entry(self, time_us: int) -> Entry:
        return Entry(HEADER_TAG, time_us, msgpack.packb({"format": FORMAT} | asdict(self)))


_ADAPTER = TypeAdapter(Header)


def decode_header(entry: Entry) -> Header:
    try:
        fields = msgpack.unpackb(entry.payload)
        newer = fields["format"] > FORMAT
        header = None if newer else _ADAPTER.validate_python(fields)
    except (ValueError, TypeError, LookupError) as error:
        raise UnreadableError(str(error)) from error
    if header is None:
        raise InputError(
            f"This log has format {fields['format']}, and this pocmeter reads up to format "
            f"{FORMAT}. Install a newer pocmeter."
        )
    if any(abs(shift_us) > LATEST_US - EARLIEST_US for _, shift_us in header.shifts):
        raise UnreadableError("a clock correction is out of range")
    return header
