"""All test points, and the choice among them."""

from pocmeter.diagnostics.selftest import events, flicker, harmonics, supply
from pocmeter.diagnostics.selftest.point import SelftestPoint
from pocmeter_drivers.errors import InputError


def select_points(quick: bool = False, group: str = "") -> list[SelftestPoint]:
    """The points whose group starts with `group`, one group after the other."""
    points = [point for part in (supply, events, harmonics, flicker) for point in part.points()]
    groups = list(dict.fromkeys(point.group for point in points))
    if not any(name.startswith(group) for name in groups):
        raise InputError(f"There is no group {group!r}. Choose from {', '.join(groups)}.")
    chosen = [p for p in points if p.group.startswith(group) and (p.quick or not quick)]
    return sorted(chosen, key=lambda point: groups.index(point.group))
