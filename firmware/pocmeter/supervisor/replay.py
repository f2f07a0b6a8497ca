"""Gives a replayed recording its start time, and makes sure that it is never logged twice."""

import dataclasses
import time
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

from pocmeter._core import lib
from pocmeter.live.journal import say, warn
from pocmeter.log.campaign import Campaign
from pocmeter.log.frames import packer
from pocmeter.records.base import Note, Record, from_us, to_us
from pocmeter.records.values import Flag, Interval, is_3s
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import SourceInfo

_TICK_US = Interval.TEN_MINUTES.length_us
_VALUE_US = Interval.THREE_SECONDS.length_us
#: The records of about an hour. A recording that has no signal for longer is logged as it is.
_MOST_HELD_RECORDS = 1600
#: Small enough to stay in the processor's cache.
_READ_BYTES = 1 << 17
_VOLTAGE_FLAGS = Flag.DIP | Flag.SWELL | Flag.INTERRUPTION


def fingerprint(path: Path, reading: object) -> str:
    """A checksum of the file, a COMTRADE file's other half, and the options for reading it."""
    parts = [path]
    if path.suffix.lower() in (".cfg", ".dat"):
        halves = (path.stem.lower() + ".cfg", path.stem.lower() + ".dat")
        parts = sorted(other for other in path.parent.iterdir() if other.name.lower() in halves)
    checksum = zlib.crc32(repr(reading).encode())
    for part in parts:
        with part.open("rb") as file:
            while chunk := file.read(_READ_BYTES):
                checksum = lib.pm_crc32(packer(), checksum, chunk, len(chunk))
    return f"{checksum:08x}-{sum(part.stat().st_size for part in parts)}"


class Replay:
    """Holds records back until the signal proves usable, and skips those already logged."""

    def __init__(self, site: Site, info: SourceInfo, earlier: Campaign | None, mark: str) -> None:
        self._site, self._info, self._mark = site, info, mark
        self._check_source()
        notes = earlier.notes("start") if earlier else []
        same = [note.facts["first_us"] for note in notes if note.facts.get("fingerprint") == mark]
        self.start_us: int = same[0] if same else self._own_start_us(earlier)
        self._logged_until_us = self._last_logged_us(earlier) if earlier else None
        if self._logged_until_us is not None and not same:
            raise InputError(
                f"The campaign already has values for the time of {info.description}, "
                f"{from_us(self.start_us, site.site.zone):%Y-%m-%d %H:%M:%S}, from "
                "another file or other options. Name another folder with --data."
            )
        #: Whether all of it is in the log already.
        self.is_repeat = earlier is not None and _was_completed(earlier, mark)
        if same:
            say(
                "This recording was replayed here before, and what is logged is not logged again. "
                "For other settings use `pocmeter report --site`, or another folder."
            )
        self._held: list[Record] | None = []
        self._flags: Counter[int] = Counter()
        self._rms_v = 0.0

    def _check_source(self) -> None:
        info = self._info
        if not {"U1", "U12"} & set(info.channels):
            raise InputError(
                f"{info.description} has no usable signal: it lacks the voltage U1 or U12, to "
                "which the meter locks. Name one with --channels."
            )
        if info.total_samples is not None and info.total_samples / info.sample_rate < 2.6:
            raise self._too_short()

    def _too_short(self) -> InputError:
        info = self._info
        length = f"{(info.total_samples or 0) / info.sample_rate:.3g} s"
        return InputError(
            f"{info.description} is too short: it lasts {length}, and one logged value takes a "
            "little over 3 s. `pocmeter analyze` shows the windows of a short recording."
        )

    def _own_start_us(self, earlier: Campaign | None) -> int:
        """A recording without a time begins on a 10-min tick, now or after the last one."""
        start = self._info.start
        if start is not None:
            return to_us(start if start.tzinfo else start.replace(tzinfo=self._site.site.zone))
        if earlier and earlier.end_us is not None:
            return -(-earlier.end_us // _TICK_US) * _TICK_US
        return time.time_ns() // 1000 // _TICK_US * _TICK_US

    def _last_logged_us(self, earlier: Campaign) -> int | None:
        samples, end_us = self._info.total_samples, None
        if samples is not None:
            end_us = self.start_us + round(samples / self._info.sample_rate * 1e6) - _VALUE_US // 2
        batches = earlier.values(Interval.THREE_SECONDS, self.start_us, end_us)
        return max((int(batch.rows["end_us"].max()) for batch in batches), default=None)

    def admitted(self, records: list[Record]) -> list[Record]:
        """The records that go to the log now, including any that were held back."""
        passed: list[Record] = []
        for record in records:
            row = record.rows[0] if is_3s(record) else None
            if row is not None:
                self._flags[int(row["flags"])] += 1
                self._rms_v = float(row["rms"][0])
            if self._held is None:
                passed.append(record)
                continue
            if isinstance(record, Note) and record.topic == "start":
                self._held.append(self._marked(record))
            elif self._logged_until_us is None:
                self._held.append(record)
            if row is not None and self._starts_logging(row):
                passed, self._held = self._held, None
        return passed

    def _starts_logging(self, row: np.void) -> bool:
        if self._logged_until_us is not None:
            return not self.is_repeat and bool(
                row["end_us"] > self._logged_until_us - _VALUE_US // 2
            )
        return not row["flags"] & Flag.UNLOCKED or len(self._held or ()) > _MOST_HELD_RECORDS

    def _marked(self, note: Note) -> Note:
        facts = note.facts | {"fingerprint": self._mark, "first_us": self.start_us}
        return dataclasses.replace(note, time_us=self._logged_until_us or note.time_us, facts=facts)

    @property
    def is_open(self) -> bool:
        """Whether records go to the log yet."""
        return self._held is None

    def conclude(self) -> None:
        """At the file's end: says what came of it, or raises `InputError` if nothing did."""
        total, valid = self._flags.total(), self._flags[0]
        if not total:
            raise self._too_short()
        if all(flags & Flag.UNLOCKED for flags in self._flags):
            raise InputError(
                f"{self._info.description} has no usable signal: its first voltage has no steady "
                f"fundamental near {self._site.grid.frequency_hz} Hz (its RMS is {self._rms_v:.4g} "
                "V). Check --channels, --scale and frequency_hz; `pocmeter analyze` shows more."
            )
        say(f"The recording has ended: {total} 3-s values, {valid} of them valid.")
        if all(flags & _VOLTAGE_FLAGS for flags in self._flags):
            warn(
                f"Every value is flagged as a dip, swell or interruption. The first voltage is "
                f"{self._rms_v:.4g} V, and the site has {self._site.grid.phase_voltage_v:.4g} V "
                "per phase. Check the nominal voltage, [sensors] voltage_ratio and --scale."
            )


def _was_completed(campaign: Campaign, mark: str) -> bool:
    return any(note.facts.get("completed") == mark for note in campaign.notes("stop"))
