"""What was found of each week, so that a campaign's old weeks need not be read again."""

import contextlib
from collections.abc import Sequence
from datetime import date
from typing import Any

from blake3 import blake3

from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import file_name
from pocmeter.log.record_codec import pack, unpack

#: A new week rewrites one file, and ten years are read from forty.
_WEEKS_PER_FILE = 13
_SUFFIX, _CHECK_BYTES = ".cache", 8


class WeekCache:
    """A key must be a digest of all that its entry depends on. A lost file costs only time."""

    def __init__(self, store: Store, point_id: str, weeks: Sequence[date]) -> None:
        self._store, self._folder = store, f"cache/point={file_name(point_id)}"
        self._names = {week: str(weeks[k - k % _WEEKS_PER_FILE]) for k, week in enumerate(weeks)}
        self._stored: dict[str, dict[str, bytes]] = {}
        self._used: dict[str, dict[str, bytes]] = {name: {} for name in self._names.values()}

    def get(self, week: date, key: str) -> Any:
        name = self._names[week]
        packed = self._used[name].get(key) or self._entries(name).get(key)
        if packed is None:
            return None
        self._used[name][key] = packed
        return unpack(packed)

    def put(self, week: date, key: str, entry: Any) -> None:
        self._used[self._names[week]][key] = pack(entry)

    def _entries(self, name: str) -> dict[str, bytes]:
        if name not in self._stored:
            content = self._store.read(self._file(name)) or b""
            check, packed = content[:_CHECK_BYTES], content[_CHECK_BYTES:]
            intact = check == blake3(packed).digest(_CHECK_BYTES)
            self._stored[name] = unpack(packed) if intact else {}
        return self._stored[name]

    def _file(self, name: str) -> str:
        return f"{self._folder}/{name}{_SUFFIX}"

    def save(self, first_weeks: Sequence[date]) -> None:
        """Keeps the entries that were used. `first_weeks` are those of all the point's campaigns.

        A worker that may only read the store does without.
        """
        own = next(iter(self._names))
        until = str(min((week for week in first_weeks if week > own), default=date.max))
        since = "" if own == min(first_weeks) else str(own)
        with contextlib.suppress(OSError):
            for name, entries in self._used.items():
                if entries != self._entries(name):
                    packed = pack(entries)
                    check = blake3(packed).digest(_CHECK_BYTES)
                    self._store.write(self._file(name), check + packed)
            for name in self._store.names(self._folder, _SUFFIX):
                if since <= name < until and name not in self._used:
                    self._store.delete(self._file(name))
