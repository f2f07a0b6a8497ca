"""Keeps what a report has worked out from a finished day's 3-s values, for the next report.

An entry is named by a hash of all that it depends on, so it is never out of date, and it carries
a checksum. Whatever goes wrong with it, the day is ranked again.
"""

import contextlib
import functools
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blake3 import blake3

from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.evaluate.software import arithmetic_digest, packages_digest
from pocmeter.log.campaign import Campaign
from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import CACHE_FOLDER
from pocmeter.log.frames import VALUE_TAGS
from pocmeter.log.record_codec import pack, unpack
from pocmeter.measure.calendar import LocalSpan
from pocmeter.records.values import Interval
from pocmeter.site import Site

_SUFFIX = ".ranked"
_PACKAGES = ("evaluate", "log", "measure", "records", "rules", "site")
#: The cache keeps this far from the reserve, at which the retention would begin to drop values.
_SPARE_MB = 100
_CHECKSUM_BYTES = 32


@dataclass(frozen=True)
class CacheEntry:
    """Without a `path`, it holds nothing and keeps nothing."""

    path: Path | None = None
    #: The files that its content comes from.
    sources: tuple[DayFile, ...] = ()

    def load(self) -> Any:
        """None if it is missing or damaged."""
        with contextlib.suppress(OSError, ValueError):
            if self.path and self.path.is_file():
                stored = self.path.read_bytes()
                content = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == _checksum(self.path, content):
                    return unpack(content)
        return None

    def store(self, found: Any) -> None:
        """A block that the card failed to read may be readable next time, so nothing is kept."""
        if self.path is None or any(file.bad_blocks for file in self.sources):
            return
        content, draft = pack(found), self.path.with_stem(f"{self.path.stem}-{os.getpid()}")
        with contextlib.suppress(OSError):
            self.path.parent.mkdir(exist_ok=True)
            try:
                draft.write_bytes(_checksum(self.path, content) + content)
                draft.replace(self.path)
            finally:
                draft.unlink(missing_ok=True)


def _checksum(path: Path, content: bytes) -> bytes:
    return blake3(path.name.encode()).update(content).digest()


class DayCache:
    """For one report on a campaign in a data folder."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign, self._folder = campaign, campaign.path / CACHE_FOLDER
        self._value_digests: dict[DayFile, bytes] = {}
        self._in_use: set[Path] = set()

    def data_hash(self) -> str:
        """`Campaign.digest`. The same reading gives the digests that name the entries."""
        digests = {file: _ValueDigest(file) for file in self._campaign.files}
        found = self._campaign.digest(lambda file, chunk: digests[file].add(chunk))
        self._value_digests = {file: digest.result() for file, digest in digests.items()}
        return found

    def entry(self, day: LocalSpan, site: Site, *parameters: object) -> CacheEntry:
        """For what follows from this day's values as `site` corrects them, and from `parameters`,
        which are plain values or arrays."""
        if day.end_us > (self._campaign.end_us or 0) or not self._has_room():
            return CacheEntry()
        files = self._campaign.files_with(Interval.THREE_SECONDS, day.start_us, day.end_us)
        if not files:
            return CacheEntry()
        digests = [self._value_digest(file) for file in files]
        key = [self._common_key, day.start_us, day.end_us, digests, site.model_dump_json()]
        path = self._folder / (blake3(pack([*key, *parameters])).hexdigest(16) + _SUFFIX)
        self._in_use.add(path)
        return CacheEntry(path, tuple(files))

    def prune(self) -> None:
        """Deletes the entries that were not asked for."""
        with contextlib.suppress(OSError):
            for path in set(self._folder.glob(f"*{_SUFFIX}")) - self._in_use:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _has_room(self) -> bool:
        with contextlib.suppress(OSError):
            free_mb = shutil.disk_usage(self._campaign.path).free / 1e6
            return free_mb > self._campaign.site.storage.reserve_mb + _SPARE_MB
        return False

    @functools.cached_property
    def _common_key(self) -> bytes:
        """The software, the clock's corrections, and the sensor ratios with which it was logged."""
        campaign = self._campaign
        changes = sorted(campaign.site_changes(), key=lambda change: change[0])
        # The first parameters hold from the start, whichever time the newest header gives them.
        history = [parameter_hash(site) for _, site in changes], [at_us for at_us, _ in changes[1:]]
        software = packages_digest(_PACKAGES), arithmetic_digest()
        return pack([software, history, campaign.header.shifts, campaign.judged_span])

    def _value_digest(self, file: DayFile) -> bytes:
        if file not in self._value_digests:
            digest = _ValueDigest(file)
            for chunk in file.chunks():
                digest.add(chunk)
            self._value_digests[file] = digest.result()
        return self._value_digests[file]


class _ValueDigest:
    """Of a file up to its last 3-s value. Other records are still appended after midnight."""

    def __init__(self, file: DayFile) -> None:
        stretches = file.index[file.index["tag"] == VALUE_TAGS[Interval.THREE_SECONDS]]
        self._bytes_left = int(stretches["end"].max(initial=0))
        self._digest = blake3(stretches.tobytes())

    def add(self, chunk: bytes) -> None:
        self._digest.update(chunk[: self._bytes_left])
        self._bytes_left = max(0, self._bytes_left - len(chunk))

    def result(self) -> bytes:
        return self._digest.digest()
