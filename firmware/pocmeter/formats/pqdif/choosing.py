"""Decides which of the columns that a file offers are imported, and says why others are not."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pocmeter.formats.pqdif.tracks import Claim, Track
from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import Column
from pocmeter.i18n import Text

_RIVALS = Text(
    "{file}: the channels {names} claim the same quantity with different values, and are left "
    "out. Choose one with a mapping."
)
_UNITLESS = Text(
    "{file}: {names} may be percent or a fraction, and is left out. If it is percent, "
    "say so in a mapping."
)
_TEN_MINUTES_US = RowInterval.TEN_MINUTES.us


@dataclass
class _Offer:
    """The span and size of the values that one definition gives for one column and interval."""

    claim: Claim
    row_us: int
    own: bool
    first_us: float = math.inf
    last_us: float = -math.inf
    total: float = 0.0
    peak: float = -1.0


#: Offers that a rule drops, each with the reason.
_Dropped = Iterator[tuple[_Offer, str]]


class ColumnChoice:
    """Drops offers by four rules in turn. Those in pocmeter's own files all stay."""

    def __init__(self, name: str, tracks: Sequence[Track]) -> None:
        self._name = name
        self.unused: dict[str, None] = {}
        self.warnings: list[Text] = []
        self._offers: dict[tuple[Claim, int | None], _Offer] = {}
        for track in tracks:
            times_us = np.concatenate([part[0] for part in track.parts])
            if not (track.row_us and len(times_us)):
                continue
            first_us, last_us = int(times_us.min()), int(times_us.max())
            figures = track.claims, track.sums.tolist(), track.peaks.tolist()
            for claim, total, peak in zip(*figures, strict=True):
                if peak >= 0:
                    blank = _Offer(claim, track.row_us, track.own)
                    offer = self._offers.setdefault((claim, track.row_us), blank)
                    offer.first_us = min(offer.first_us, first_us)
                    offer.last_us = max(offer.last_us, last_us)
                    offer.total, offer.peak = (offer.total + total, max(offer.peak, peak))
        for rule in (self._zeros, self._unitless, self._rivals, self._other_intervals):
            for offer, reason in list(rule([one for one in self._offers.values() if not one.own])):
                self._offers.pop((offer.claim, offer.row_us), None)
                self.unused[f"{offer.claim.name} ({reason})"] = None

    def columns_of(self, track: Track) -> list[Column | None]:
        kept = [c.column if (c, track.row_us) in self._offers else None for c in track.claims]
        return kept or [None]

    def _zeros(self, offers: list[_Offer]) -> _Dropped:
        """Drops zeros that stand for "not measured", since they would pass any limit."""
        highest: dict[tuple[object, ...], int] = {}

        def family(offer: _Offer) -> tuple[object, ...]:
            column = offer.claim.column
            if column.order is None:
                return column, offer.claim.name
            return column.channel, column.field, offer.row_us

        for offer in offers:
            if offer.peak > 0:
                order = offer.claim.column.order or 0
                highest[family(offer)] = max(highest.get(family(offer), 0), order)
        for offer in offers:
            last = highest.get(family(offer))
            if last is None:
                yield offer, "all zero"
            # The even order after the last one that has a value may truly round to zero.
            elif (offer.claim.column.order or 0) > last + (last > 1 and last % 2):
                yield offer, f"all zero above order {last}"

    def _unitless(self, offers: list[_Offer]) -> _Dropped:
        doubtful = [offer for offer in offers if offer.claim.unitless and offer.peak <= 1]
        if doubtful:
            self.warnings.append(_UNITLESS(file=self._name, names=_names(doubtful)))
        return ((offer, "no unit") for offer in doubtful)

    def _rivals(self, offers: list[_Offer]) -> _Dropped:
        """Of two channels for one column, keeps the higher rank, or neither if they disagree."""
        by_column: dict[tuple[Column, int], list[_Offer]] = defaultdict(list)
        for offer in offers:
            by_column[offer.claim.column, offer.row_us].append(offer)
        undecided: list[_Offer] = []
        for first, *others in (
            sorted(o, key=lambda it: -it.claim.rank) for o in by_column.values()
        ):
            for other in others:
                if not _overlap(first, other):
                    continue
                same = math.isclose(first.total, other.total, rel_tol=1e-6)
                if other.claim.rank < first.claim.rank or same:
                    yield other, f"{first.claim.name} gives the same quantity"
                else:
                    undecided += [first, other]
        if undecided:
            self.warnings.append(_RIVALS(file=self._name, names=_names(undecided)))
        yield from ((offer, "in conflict") for offer in undecided)

    def _other_intervals(self, offers: list[_Offer]) -> _Dropped:
        """Takes each 10-min value from the best interval that gives it."""
        standard = (RowInterval.THREE_SECONDS.us, RowInterval.TWO_HOURS.us)
        rivals = [one for one in offers if one.row_us not in standard]
        fitting = [one for one in offers if _TEN_MINUTES_US % one.row_us == 0]
        unfit = [one for one in rivals if _TEN_MINUTES_US % one.row_us]
        # One 15-min channel would otherwise take the verdicts from the whole campaign.
        if fitting and (_has_harmonics(fitting) or not _has_harmonics(unfit)):
            yield from ((one, f"rows of {one.row_us / 1e6:g} s") for one in unfit)
            rivals = [one for one in rivals if _TEN_MINUTES_US % one.row_us == 0]
        best: dict[str, _Offer] = {}
        for offer in sorted(rivals, key=lambda it: (_TEN_MINUTES_US % it.row_us > 0, -it.row_us)):
            better = best.setdefault(offer.claim.column.name, offer)
            ten_seconds = offer.row_us == RowInterval.TEN_SECONDS.us
            needed = ten_seconds and offer.claim.column.name == "frequency_hz"
            if better.row_us != offer.row_us and _overlap(better, offer) and not needed:
                yield (offer, f"rows of {offer.row_us / 1e6:g} s beside {better.row_us / 1e6:g} s")


def _overlap(one: _Offer, other: _Offer) -> bool:
    return max(one.first_us, other.first_us) <= min(one.last_us, other.last_us)


def _has_harmonics(offers: list[_Offer]) -> bool:
    return any(offer.claim.column.order is not None for offer in offers)


def _names(offers: list[_Offer]) -> str:
    return ", ".join(list(dict.fromkeys(offer.claim.name for offer in offers))[:12])
