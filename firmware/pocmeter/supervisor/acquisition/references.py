"""Asks every fitted clock for the time, and picks the one to believe."""

import contextlib
import math
from collections import deque
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from pocmeter.i18n import Text
from pocmeter.live.worker import Steps, Worker
from pocmeter.records.alarms import joined
from pocmeter.site.clock import Clock
from pocmeter_drivers.clock.gps import Gps, parse_utc_s
from pocmeter_drivers.clock.rtc import Ds3231, KernelRtc
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError

#: A clock that says it is earlier than this has lost its time.
EARLIEST_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
#: What is assumed of the machine's crystal while no reference answers.
DRIFT = 50e-6
GPS_ERROR_S = 0.5
#: An assumption: nothing tells how long ago an RTC was set.
RTC_ERROR_S = 1.0
RTC_PERIOD_S = 60.0
#: An assumption too: a phone has its time from the network, and the request takes a moment.
PHONE_ERROR_S = 2.0
RTC_LOST = Text(
    "It has lost its time. Check its battery, then run the meter once with a network or GPS, "
    "which sets it."
)
_GPS_SILENT = Text("Nothing arrives on {port}. Check the receiver's wiring and supply.")
#: A reading that is older than this counts as holdover.
_FRESH_S = 2.5 * RTC_PERIOD_S
#: GPS counts weeks in ten bits, so its date repeats after 1024 of them.
_GPS_ERA_S = 1024 * 7 * 86400


@dataclass(frozen=True)
class ClockReading:
    #: "synchronised", "gps", "rtc", "phone", "holdover" or "invalid".
    quality: str
    #: UTC less `SystemClock.elapsed_s`, and the elapsed time at which that was seen.
    offset_s: float
    seen_s: float
    error_s: float = math.inf

    def aged(self, now_s: float) -> "ClockReading":
        age_s = now_s - self.seen_s
        quality = self.quality if age_s < _FRESH_S else "holdover"
        return replace(self, quality=quality, error_s=self.error_s + DRIFT * age_s)


def phone_reading(utc_s: float) -> ClockReading:
    """Someone says that it is `utc_s` now."""
    now_s = SystemClock().elapsed_s()
    return ClockReading("phone", utc_s - now_s, now_s, PHONE_ERROR_S)


class References:
    """The RTC and GPS are read in their own threads, so `best` never waits."""

    def __init__(self, settings: Clock) -> None:
        self._settings = settings
        self._clock = SystemClock()
        #: The last synchronised reading. Whichever thread calls `best` writes it.
        self._system: ClockReading | None = None
        # The worker of each clock writes its own.
        self.gps: ClockReading | None = None
        self.rtc: ClockReading | None = None
        #: The measuring thread writes it. It counts only while no other clock has answered.
        self.phone: ClockReading | None = None
        self._workers: list[Worker] = []

    def start(self) -> None:
        """Waits a moment for the RTC, so that the first sample already has its time."""
        if self._settings.gps_port:
            self._workers.append(Worker("GPS", self.follow_gps))
            self._workers[-1].start()
        if self._settings.rtc != "none":
            self._workers.append(Worker("RTC", self.follow_rtc))
            self._workers[-1].start()
            self._workers[-1].tried.wait(3.0)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    @property
    def fault(self) -> Text | None:
        return joined(worker.named_fault for worker in self._workers)

    def best(self) -> ClockReading:
        system = self.read_system()
        if system.quality == "synchronised":
            self._system = system
            return system
        known = [one.aged(system.seen_s) for one in (self._system, self.gps, self.rtc) if one]
        if self.phone and not known:
            return replace(self.phone.aged(system.seen_s), quality="phone")
        chosen = min(known, key=lambda one: one.error_s, default=system)
        return replace(chosen, quality="holdover") if chosen.quality == "synchronised" else chosen

    def read_system(self) -> ClockReading:
        # Asked on both sides, since the clock may be stepped in between.
        bounds_s = [self._clock.error_bound_s()]
        utc_s, now_s = self._clock.utc_s(), self._clock.elapsed_s()
        bounds_s.append(self._clock.error_bound_s())
        error_s = max(math.inf if bound_s is None else bound_s for bound_s in bounds_s)
        if error_s > self._settings.max_error_s or utc_s < EARLIEST_S:
            return ClockReading("invalid", utc_s - now_s, now_s)
        return ClockReading("synchronised", utc_s - now_s, now_s, error_s)

    def follow_gps(self) -> Steps:
        port = self._settings.gps_port or ""
        offsets_s: deque[float] = deque(maxlen=5)
        with contextlib.closing(Gps(port, self._settings.gps_baud)) as gps:
            while line := gps.next_line():
                now_s = self._clock.elapsed_s()
                if (utc_s := parse_utc_s(line)) is not None:
                    utc_s += _GPS_ERA_S if utc_s < EARLIEST_S else 0  # an old receiver's week count
                    offsets_s.append(utc_s + self._settings.gps_delay_s - now_s)
                    # Sentences can only be late, so the largest offset is the truest.
                    if len(offsets_s) >= 3 and max(offsets_s) - min(offsets_s) < GPS_ERROR_S:
                        self.gps = ClockReading("gps", max(offsets_s), now_s, GPS_ERROR_S)
                yield 0.0
        raise DeviceError(_GPS_SILENT(port=port))

    def follow_rtc(self) -> Steps:
        with contextlib.closing(self.open_rtc()) as rtc:
            while True:
                reading = self.read_rtc(rtc)
                if isinstance(rtc, Ds3231) and self._set_if_off(rtc, reading):
                    reading = self.read_rtc(rtc)
                self.rtc = reading
                if reading is None:
                    raise DeviceError(RTC_LOST)
                yield RTC_PERIOD_S

    def open_rtc(self) -> Ds3231 | KernelRtc:
        return Ds3231(self._settings.i2c_bus) if self._settings.rtc == "ds3231" else KernelRtc()

    def read_rtc(self, rtc: Ds3231 | KernelRtc) -> ClockReading | None:
        """Waits for the next second to begin, as the clock shows no fractions."""
        first_s = rtc.utc_s()
        if first_s is None or first_s < EARLIEST_S:
            return None
        for _ in range(120):
            self._clock.sleep(0.01)
            utc_s, now_s = rtc.utc_s(), self._clock.elapsed_s()
            if utc_s is not None and 0 < utc_s - first_s <= 2:
                return ClockReading("rtc", utc_s - now_s, now_s, RTC_ERROR_S)
        return None

    def _set_if_off(self, rtc: Ds3231, reading: ClockReading | None) -> bool:
        best = self.best()
        if best.quality not in ("synchronised", "gps"):
            return False
        if reading and abs(reading.offset_s - best.offset_s) < max(0.1, best.error_s):
            return False
        utc_s = self._clock.elapsed_s() + best.offset_s
        self._clock.sleep(math.ceil(utc_s) - utc_s)
        rtc.set(math.ceil(utc_s))
        return True
