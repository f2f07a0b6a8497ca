"""Applies [corrections] and changed sensor ratios to values, which the log holds as measured."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.rewiring import Rewiring
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.values import SLOT, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Correction


class Corrector:
    """Corrects batches of values for `site`. `logged` is the site whose sensor ratios they
    already contain, if that is another."""

    def __init__(self, site: Site, logged: Site | None = None) -> None:
        self._site = site
        measured_with = (logged or site).sensors
        self._ratios = {name: site.sensors.ratio(name) / measured_with.ratio(name) for name in SLOT}
        self._corrections: list[Correction] = [site.corrections, *site.corrections.spans]
        self._spans_us = [span.bounds_us(site.site.zone) for span in site.corrections.spans]
        self._idle = set(self._ratios.values()) == {1} and all(
            correction.changes_nothing for correction in self._corrections
        )
        self._rewirings: dict[tuple[int, tuple[str, ...]], Rewiring] = {}

    def apply(self, values: Values) -> Values:
        """Returns corrected values, and never alters those given."""
        return values if self._idle else self._mended(values, whole=True)

    def phasors_only(self, values: Values, in_place: bool = False) -> Values:
        """Corrects magnitudes, angles and prevailing ratios alone, which is all the indices
        need."""
        return values if self._idle else self._mended(values, whole=False, in_place=in_place)

    def matrix(self, time_us: int, channels: tuple[str, ...]) -> NDArray[np.float64]:
        """`Rewiring.matrix` at this time, for records other than values."""
        spans = enumerate(self._spans_us, 1)
        entry = max((n for n, (start, end) in spans if start <= time_us < end), default=0)
        return self._rewiring(entry, channels).matrix()

    def _mended(self, values: Values, whole: bool, in_place: bool = False) -> Values:
        rows = values.rows if in_place else joined_rows([values.rows])
        details = joined_rows([values.details]) if whole and values.details is not None else None
        copy = Values(values.interval, values.channels, rows, details)
        channels: set[str] = set()
        for entry, run in self._runs(rows):
            rewiring = self._rewiring(entry, values.channels)
            channels.update(rewiring.channels)
            if rewiring.changes_nothing:
                continue
            piece = copy.part(run)
            rewiring.mend_phasors(piece, self._site)
            if whole:
                rewiring.mend_the_rest(piece, self._site)
        return Values(values.interval, tuple(sorted(channels, key=SLOT.__getitem__)), rows, details)

    def _runs(self, rows: Rows) -> Iterator[tuple[int, slice]]:
        """Consecutive rows under the same entry of `_corrections`."""
        if not self._spans_us or not len(rows):
            yield 0, slice(None)
            return
        entry = np.zeros(len(rows), int)
        for number, (start_us, end_us) in enumerate(self._spans_us, 1):
            entry[(rows["start_us"] >= start_us) & (rows["start_us"] < end_us)] = number
        edges = [0, *(np.flatnonzero(np.diff(entry)) + 1).tolist(), len(rows)]
        for first, stop in pairwise(edges):
            yield int(entry[first]), slice(first, stop)

    def _rewiring(self, entry: int, channels: tuple[str, ...]) -> Rewiring:
        if (entry, channels) not in self._rewirings:
            rewiring = Rewiring(self._corrections[entry], self._ratios, channels)
            self._rewirings[entry, channels] = rewiring
        return self._rewirings[entry, channels]


def corrected(values: Values, site: Site) -> Values:
    """The values with the site's corrections. For many batches, keep a `Corrector`."""
    corrections = site.corrections
    if corrections.changes_nothing and not corrections.spans:
        return values
    return Corrector(site).apply(values)
