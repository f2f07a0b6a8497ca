"""Checks the wiring as values come in, and decides which results are worth a note."""

import dataclasses
from collections import deque

from pocmeter.measure.corrections import Corrector
from pocmeter.measure.wiring import check_wiring
from pocmeter.records.base import Note
from pocmeter.records.findings import Finding
from pocmeter.records.layout import joined_rows
from pocmeter.records.values import Values
from pocmeter.site import Site

_ROWS = 3
#: While the meter is being connected, every change is noted.
_EARLY_CHECKS = 20
#: A finding that comes and goes with the load must not fill the log.
_LEAST_NOTE_SPACING_US = 600_000_000
_CHECK_EVERY_US = 60_000_000


class WiringWatch:
    def __init__(self, site: Site) -> None:
        self._site, self._corrector = site, Corrector(site)
        self._recent: deque[Values] = deque(maxlen=_ROWS)
        self._checked_us = self._noted_us = 0
        self._early_checks = _EARLY_CHECKS
        self._noted: set[tuple[str, tuple[str, ...]]] | None = None
        #: None until the first check.
        self.findings: tuple[Finding, ...] | None = None

    def add(self, values: Values, watched: bool) -> None:
        """Checks each 3-s value while someone can be watching, and one a minute otherwise."""
        self._recent.append(values)
        now_us = int(values.rows["end_us"][-1])
        if watched or self._early_checks or abs(now_us - self._checked_us) >= _CHECK_EVERY_US:
            self._checked_us, self._early_checks = now_us, max(0, self._early_checks - 1)
            rows = joined_rows([recent.rows for recent in self._recent])
            batch = self._corrector.apply(dataclasses.replace(values, rows=rows))
            self.findings = check_wiring(batch, self._site)

    def news(self) -> Note | None:
        """A note, if the findings differ from those of the last one."""
        if self.findings is None:
            return None
        found = {(finding.code, finding.channels) for finding in self.findings}
        rested = abs(self._checked_us - self._noted_us) >= _LEAST_NOTE_SPACING_US
        if found == self._noted or not (rested or self._early_checks):
            return None
        self._noted, self._noted_us = found, self._checked_us
        facts = {"findings": [dataclasses.asdict(finding) for finding in self.findings]}
        return Note(self._checked_us, "wiring", facts)
