"""A point's weeks, and the fingerprints that tell which of them must be assessed anew."""

import functools
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

from blake3 import blake3

import pocmeter
from pocmeter import _core
from pocmeter.fleet.store.campaign import PointReader, StoredCampaign, content_digest
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import PointState, digest_of, read_point
from pocmeter.measure.calendar import LocalSpan, weeks_between
from pocmeter_drivers.errors import InputError

#: The packages on which a result depends.
_JUDGING = ("evaluate", "fleet/assess", "fleet/store", "log", "measure", "records", "rules", "site")


@dataclass(frozen=True)
class PlannedWeek:
    span: LocalSpan
    #: A campaign's first week takes the part day before it, and its last one that after it.
    own_us: tuple[int, int]
    #: With the weeks before and after it, as far as the campaign goes.
    wide_us: tuple[int, int]

    @property
    def first_day(self) -> date:
        return self.span.first_day

    @property
    def whole(self) -> bool:
        return self.span.lies_within(*self.own_us)


def weeks_of(state: PointState) -> list[PlannedWeek]:
    """The weeks that each campaign's report has."""
    found = {}
    for run in state.runs:
        spans = weeks_between(run.start_us, run.end_us, state.zone)
        edges_us = [run.start_us, *(span.start_us for span in spans[1:]), run.end_us]
        for at, span in enumerate(spans):
            wide_us = edges_us[max(0, at - 1)], edges_us[min(len(spans), at + 2)]
            found[span.first_day] = PlannedWeek(span, (edges_us[at], edges_us[at + 1]), wide_us)
    return list(found.values())


def fingerprint(state: PointState, span_us: tuple[int, int], software: str) -> str:
    return digest_of([software, content_digest(state, *span_us)])


def is_current(state: PointState, week: PlannedWeek, stored: str | None, software: str) -> bool:
    spans_us = (week.own_us, week.wide_us) if stored else ()
    return any(stored == fingerprint(state, span_us, software) for span_us in spans_us)


@functools.cache
def source_digest() -> str:
    """The same on every machine that has the same pocmeter."""
    root, digest = Path(pocmeter.__file__).parent, blake3(version("pocmeter").encode())
    for package in _JUDGING:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest(8)


def software_digest() -> str:
    return digest_of([source_digest(), blake3(Path(_core.__file__).read_bytes()).hexdigest()])


def week_campaign(store: Store, point_id: str, first_day: date) -> StoredCampaign:
    """The values behind one row of the results."""
    state = read_point(store, point_id)
    for week in weeks_of(state):
        if week.first_day == first_day:
            return StoredCampaign(PointReader(store, state), *week.own_us)
    raise InputError(f'"{point_id}" has no week that begins on {first_day}.')
