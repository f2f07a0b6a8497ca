"""The meter's state at one instant. It is replaced whole, so no reader sees it torn."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pocmeter.i18n import Text
from pocmeter.records.alarms import Alarm
from pocmeter.records.findings import Finding
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site


@dataclass(frozen=True)
class Latest:
    """The newest value of one interval, with the site's corrections applied."""

    values: Values
    #: Counts the values of this interval since the meter started.
    sequence: int
    #: `time.monotonic()` when it was published, from which readers judge staleness.
    published_s: float


@dataclass(frozen=True, eq=False)
class Waveform:
    """The last few cycles, shape (n, channels), without the site's corrections."""

    channels: tuple[str, ...]
    sample_rate: float
    samples: NDArray[np.float32]


@dataclass(frozen=True)
class Progress:
    """How far the campaign has come."""

    state: Literal["idle", "recording", "ended"] = "idle"
    start_us: int | None = None
    planned_end_us: int | None = None
    whole_days: int = 0
    planned_days: int = 7
    #: Valid 3-s values as a share of those expected so far.
    coverage_pct: float | None = None
    #: Where the log ended before a power-up of the last hours, which may have been elsewhere.
    interrupted_us: int | None = None


@dataclass(frozen=True)
class Standing:
    """Provisional verdicts from the live percentiles. Only the report's verdict is final."""

    verdict: str = "undecided"
    #: Today's verdict by (order, phase), phases being "L1" to "L3".
    today: dict[tuple[int, str], str] = field(default_factory=dict)
    #: The verdict of each finished day by its ISO date, oldest first.
    days: dict[str, str] = field(default_factory=dict)
    #: The highest utilisation of each finished day that counts, by its ISO date: (percent, order).
    day_peaks: dict[str, tuple[float, int]] = field(default_factory=dict)
    #: The campaign's highest utilisation and its order.
    worst_order: int | None = None
    worst_utilisation_pct: float | None = None


@dataclass(frozen=True)
class ReportState:
    state: Literal["none", "running", "done", "failed"] = "none"
    progress_pct: float = 0.0
    #: How many reports have been finished since the meter started.
    finished: int = 0
    folder: str | None = None
    verdict: str | None = None
    #: Why it failed.
    message: Text | None = None
    #: Of a report that is done: the ISO date on which its values end, and its parameters' hash.
    end_day: str = ""
    parameters_sha256: str = ""
    #: Of a report that is done: each phenomenon's verdict and main figures, by kind.
    conclusions: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Health:
    samples: int = 0
    gaps: int = 0
    lost_s: float = 0.0
    #: The time's source: "synchronised", "gps", "rtc", "phone", "holdover", "replay" or "invalid".
    clock: str = "invalid"
    clock_error_s: float | None = None
    true_sample_rate: float | None = None
    card_free_bytes: int | None = None
    #: Records waiting for the card, and those dropped because too many waited.
    records_waiting: int = 0
    records_dropped: int = 0
    battery_pct: float | None = None
    on_battery: bool | None = None
    #: By part: "adc", "card", "clock", "battery", "panel", "modbus", "web", "site" or "software".
    alarms: dict[str, Alarm] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Snapshot:
    #: None until a meter that started without a site file has been set up.
    site: Site | None = None
    source: str = ""
    simulated: bool = False
    latest: dict[Interval, Latest] = field(default_factory=dict)
    waveform: Waveform | None = None
    frequency: Frequency | None = None
    #: The campaign's totals by kind, and its newest events.
    event_counts: dict[str, int] = field(default_factory=dict)
    recent_events: tuple[Event, ...] = ()
    #: The campaign's totals, in the order of `pm_detail.energy`.
    energy: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    #: In the order of `Values.phase_energy`.
    phase_energy: tuple[float, ...] = (0.0,) * 6
    today: DayPercentiles | None = None
    standing: Standing = Standing()
    #: None until the first check.
    wiring: tuple[Finding, ...] | None = None
    progress: Progress = Progress()
    report: ReportState = ReportState()
    health: Health = Health()


#: An interval lasts 18 % longer at the lowest frequency, and samples arrive in lumps.
_STRETCH = 1.2
_GRACE_S = 3.0


def fresh(snapshot: Snapshot, interval: Interval, now_s: float) -> Latest | None:
    """The newest value, unless its successor is overdue at `now_s` (`time.monotonic()`)."""
    latest = snapshot.latest.get(interval)
    if latest is None or now_s - latest.published_s > interval.seconds * _STRETCH + _GRACE_S:
        return None
    return latest
