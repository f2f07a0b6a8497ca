"""Reads a campaign's values with a site's sensor ratios and corrections applied."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from pocmeter.log.campaign import Campaign
from pocmeter.measure.corrections import Corrector
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.values import SLOT, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site
from pocmeter.site.measuring import Measuring

_VOLTAGE_FLAGS = np.uint32(Flag.DIP | Flag.SWELL | Flag.INTERRUPTION)
#: Smaller batches are joined before they are corrected.
_FEWEST_ROWS = 100


def read_values(
    campaign: Campaign,
    site: Site | None,
    interval: Interval,
    start_us: int | None = None,
    end_us: int | None = None,
) -> Iterator[Values]:
    """Batches in order of time, with the sensor ratios and corrections of `site`.

    Flagged and excluded values are among them: `measure.cleaning.Cleaner` tells which count.
    """
    return Reader(campaign, site or campaign.site).values(interval, start_us, end_us)


class Reader:
    """Rescales each value from the sensor ratios with which it was logged to those of `site`."""

    def __init__(self, campaign: Campaign, site: Site) -> None:
        self._campaign, self._site = campaign, site
        history = sorted(campaign.site_changes(), key=lambda change: change[0])
        eras = [next(same) for _, same in groupby(history, lambda change: _scale_of(change[1]))]
        self._changes_us = np.array([time_us for time_us, _ in eras[1:]], np.int64)
        self._eras = [(logged, Corrector(site, logged)) for _, logged in eras]
        #: Whether any value has lost a dip or swell flag that only a wrong ratio had caused.
        self.lifted_flags = False

    def values(
        self,
        interval: Interval,
        start_us: int | None = None,
        end_us: int | None = None,
        *,
        phasors_only: bool = False,
    ) -> Iterator[Values]:
        for batch in _joined(self._campaign.values(interval, start_us, end_us)):
            yield from self.mended(batch, phasors_only=phasors_only)

    def mended(self, batch: Values, *, phasors_only: bool = False) -> Iterator[Values]:
        """Corrects a batch from the log, which it may alter. Yields a piece per set of ratios."""
        for era, measured in self._by_era(batch):
            logged, corrector = self._eras[era]
            flagged = bool(measured.rows["flags"].any())
            if phasors_only:
                mended = corrector.phasors_only(measured, in_place=not flagged)
            else:
                mended = corrector.apply(measured)
            if flagged:
                self._lift_false_flags(measured, logged, mended)
            yield mended

    def _by_era(self, batch: Values) -> Iterator[tuple[int, Values]]:
        if not len(self._changes_us):
            yield 0, batch
            return
        rows = batch.rows
        era = np.searchsorted(self._changes_us, rows["start_us"], "right")
        # A value during which the ratios changed is a mixture that no factor can mend.
        mixed = era != np.searchsorted(self._changes_us, rows["end_us"], "left")
        rows["flags"][mixed] |= np.uint32(Flag.GAP)
        for first, stop in pairwise(np.flatnonzero(np.diff(era, prepend=-1, append=-1))):
            yield int(era[first]), batch.part(slice(first, stop))

    def _lift_false_flags(self, measured: Values, logged: Site, mended: Values) -> None:
        """A wrong ratio or nominal voltage turns a whole campaign into one dip or swell."""
        band = logged.measuring
        false_alarm = _outside(band, measured, logged) & ~_outside(band, mended, self._site)
        flags = mended.rows["flags"]
        false_alarm &= (flags & _VOLTAGE_FLAGS != 0) & _has_voltage(mended.rows)
        if false_alarm.any():
            flags[false_alarm] &= ~_VOLTAGE_FLAGS
            self.lifted_flags = True


def _joined(batches: Iterable[Values]) -> Iterator[Values]:
    """A meter's 10-min values are read one by one, and correcting them so would be slow."""
    for _, alike in groupby(batches, lambda batch: (batch.channels, batch.details is None)):
        waiting: list[Values] = []
        count = 0
        for batch in alike:
            waiting.append(batch)
            count += len(batch.rows)
            if count >= _FEWEST_ROWS:
                yield _concatenated(waiting)
                waiting, count = [], 0
        if waiting:
            yield _concatenated(waiting)


def _concatenated(batches: list[Values]) -> Values:
    if len(batches) == 1:
        return batches[0]
    details = [batch.details for batch in batches if batch.details is not None]
    rows = joined_rows([batch.rows for batch in batches])
    return replace(batches[0], rows=rows, details=joined_rows(details) if details else None)


def _scale_of(site: Site) -> tuple[float, ...]:
    return (site.grid.line_voltage_v, *map(site.sensors.ratio, SLOT))


def _outside(band: Measuring, values: Values, site: Site) -> NDArray[np.bool_]:
    declared_v = site.grid.wired_v(values.phase_to_phase)
    pct = 100 * values.rows["magnitude"][:, VOLTAGES, 1] / declared_v
    return np.asarray(((pct < band.dip_pct) | (pct > band.swell_pct)).any(1))


def _has_voltage(rows: Rows) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(rows["magnitude"][:, VOLTAGES, 1]).any(axis=1))
