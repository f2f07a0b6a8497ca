"""What a whole campaign shows of a customer, and what decides how each of its weeks is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.site import Site

_DAY_MINUTES = 24 * 60


@dataclass(frozen=True)
class Habits:
    #: There are large voltage changes, but so few that the limit of rare ones applies.
    rare_changes: bool
    #: Those that may be large too would make them frequent.
    maybe_frequent: bool
    #: Notches were seen, and each in its full depth.
    notches_resolved: bool
    #: Some notch may have been deeper than it was seen.
    notch_unbounded: bool


@dataclass(frozen=True, eq=False)
class Sightings:
    """The evidence for the `Habits`, from any part of a campaign."""

    #: A row for each 10 min with large changes: its start, and how many were surely and how many
    #: possibly over the limit of frequent ones.
    large_changes: NDArray[np.int64]
    notch_seen: bool
    #: Some notch may have been deeper than it was seen.
    notch_unbounded: bool

    @classmethod
    def joined(cls, parts: Sequence["Sightings"]) -> "Sightings":
        """Of parts in order of time."""
        return cls(
            np.concatenate([np.empty((0, 3), np.int64), *(one.large_changes for one in parts)]),
            any(one.notch_seen for one in parts),
            any(one.notch_unbounded for one in parts),
        )

    def habits(self, site: Site) -> Habits:
        resolved = self.notch_seen and not self.notch_unbounded
        return Habits(*rarity(self.large_changes, site), resolved, self.notch_unbounded)


def rarity(large_changes: NDArray[np.int64], site: Site) -> tuple[bool, bool]:
    """`Habits.rare_changes` and `Habits.maybe_frequent`."""
    surely, possibly = busiest_per_minute(large_changes)
    rare_below = site.disturbances.rare_changes_per_min
    rare = 0 < surely < rare_below
    return rare, rare and possibly >= rare_below


def busiest_per_minute(large_changes: NDArray[np.int64]) -> list[float]:
    """The rates of the sure and of the possible changes, each in its busiest 24 hours."""
    starts_us = large_changes[:, 0]
    totals = np.vstack([[0, 0], np.cumsum(large_changes[:, 1:], axis=0)])
    day_later = np.searchsorted(starts_us, starts_us + _DAY_MINUTES * 60_000_000)
    most = (totals[day_later] - totals[:-1]).max(axis=0, initial=0)
    return [count / _DAY_MINUTES for count in most.tolist()]
