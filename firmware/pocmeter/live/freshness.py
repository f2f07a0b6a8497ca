"""When a published value is too old to be served."""

from pocmeter.live.snapshot import Latest, Snapshot
from pocmeter.records.values import Interval

#: An interval lasts 18 % longer at the lowest frequency, and samples arrive in lumps.
_STRETCH = 1.2
_GRACE_S = 3.0


def fresh(snapshot: Snapshot, interval: Interval, now_s: float) -> Latest | None:
    """The newest value, unless its successor is overdue at `now_s` (`time.monotonic()`)."""
    latest = snapshot.latest.get(interval)
    if latest is None or now_s - latest.published_s > interval.seconds * _STRETCH + _GRACE_S:
        return None
    return latest
