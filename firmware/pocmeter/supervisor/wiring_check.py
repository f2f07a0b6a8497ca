"""Feeds the wiring check: from the running meter, from a source, or from a log."""

import contextlib
import dataclasses
import time
from collections import deque

from pocmeter.i18n import Text
from pocmeter.live.worker import Chore
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.corrections import Corrector, corrected
from pocmeter.measure.wiring import check_wiring
from pocmeter.records.base import Note
from pocmeter.records.findings import Finding
from pocmeter.records.layout import joined_rows
from pocmeter.records.values import Interval, Values, is_3s
from pocmeter.site import Site
from pocmeter.supervisor.measurement import Measurement
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.source import SampleSource

#: The check looks at this many 3-s values together.
_VALUES_PER_CHECK = 3
_CONVERTER_WAIT_S = 30
#: While the meter is being connected, every change is noted.
_EARLY_CHECKS = 20
#: A finding that comes and goes with the load must not fill the log.
_LEAST_NOTE_SPACING_US = 600_000_000
_CHECK_EVERY_US = 60_000_000


class WiringMonitor:
    """Checks the wiring as values come in, and decides which results are worth a note."""

    def __init__(self, site: Site) -> None:
        self._site, self._corrector = site, Corrector(site)
        self._recent: deque[Values] = deque(maxlen=_VALUES_PER_CHECK)
        self._checked_us = self._noted_us = 0
        self._early_checks = _EARLY_CHECKS
        self._noted: set[tuple[str, tuple[str, ...]]] | None = None
        self.chore = Chore(Text("The wiring check"))
        #: None until the first check, and after one that failed.
        self.findings: tuple[Finding, ...] | None = None

    def add(self, values: Values, watched: bool) -> None:
        """Checks each 3-s value while someone can be watching, and one a minute otherwise."""
        self._recent.append(values)
        now_us = int(values.rows["end_us"][-1])
        if watched or self._early_checks or abs(now_us - self._checked_us) >= _CHECK_EVERY_US:
            self._checked_us, self._early_checks = now_us, max(0, self._early_checks - 1)
            self.findings = None
            with self.chore:
                rows = joined_rows([recent.rows for recent in self._recent])
                batch = self._corrector.apply(dataclasses.replace(values, rows=rows))
                self.findings = check_wiring(batch, self._site)

    def news(self) -> Note | None:
        """A note, if the findings differ from those of the last one."""
        if self.findings is None:
            return None
        found = {(finding.code, finding.channels) for finding in self.findings}
        is_due = abs(self._checked_us - self._noted_us) >= _LEAST_NOTE_SPACING_US
        if found == self._noted or not (is_due or self._early_checks):
            return None
        self._noted, self._noted_us = found, self._checked_us
        facts = {"findings": [dataclasses.asdict(finding) for finding in self.findings]}
        return Note(self._checked_us, "wiring", facts)


def first_values(source: SampleSource, site: Site) -> Values:
    """A source's first 3-s values, corrected, or a short recording's last window. Closes it."""
    found: list[Values] = []
    deadline_s = time.monotonic() + _CONVERTER_WAIT_S
    with contextlib.closing(source):
        measurement = Measurement(site, source.info, time.time_ns() // 1000)
        for block in source.blocks():
            records = measurement.feed(block) if len(block.samples) else []
            found += [r for r in records if is_3s(r)]
            if len(found) >= _VALUES_PER_CHECK:
                break
            if source.info.live and time.monotonic() > deadline_s:
                raise DeviceError(
                    "The converter sends no samples. `pocmeter doctor` looks for the cause."
                )
        measurement.finish()
    if not found and (window := measurement.latest_window()):
        found = [window]
    if not found:
        raise InputError(f"{source.info.description} is too short: the check needs about 0.5 s.")
    rows = joined_rows([values.rows for values in found[:_VALUES_PER_CHECK]])
    return corrected(dataclasses.replace(found[0], rows=rows), site)


def last_values(campaign: Campaign, site: Site) -> Values:
    """A log's last few values, corrected, of the shortest interval that it holds."""
    for interval in (Interval.THREE_SECONDS, Interval.TEN_MINUTES):
        if span := campaign.span(interval):
            start_us = span[1] - round((_VALUES_PER_CHECK + 0.5) * interval.length_us)
            return [*read_values(campaign, site, interval, start_us)][-1]
    raise InputError(f"{campaign.path} holds no values yet. Try again in a few seconds.")
