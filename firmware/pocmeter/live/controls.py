"""What Modbus, the web page and the panel may ask of the running meter, from any thread."""

from pathlib import Path
from typing import Any, Protocol

from pocmeter.live.reports import Reports
from pocmeter.live.snapshot import Snapshot
from pocmeter.records.alarms import Alarm


class Controls(Protocol):
    """Requests that cannot be met raise `InputError`."""

    def snapshot(self) -> Snapshot:
        """Never blocks while it is asked regularly. The first call after a quiet time waits a
        moment for the newest values."""

    def request_report(self, origin: str) -> None:
        """Starts the report job, unless it is running. Never blocks."""

    @property
    def reports(self) -> Reports:
        """Those of any campaign."""

    def site_text(self) -> str:
        """The site file as written; empty when there is none yet."""

    def site_folder(self) -> Path:
        """Where the files that the site file names are looked for."""

    def replace_site(self, text: str, origin: str, is_correction: bool = False) -> None:
        """Validates, saves and applies a site file, and logs the change.

        A new name together with a new grid begins a new campaign, unless it `is_correction`.
        """

    def start_campaign(self, origin: str, text: str | None = None, moved: bool = False) -> None:
        """Puts the campaign aside with its own settings, and begins one with the site file `text`.

        If it cannot be put aside, nothing changes. `moved` leaves out of it what was recorded
        since `Progress.interrupted_us`.
        """

    def set_clock(self, utc_us: int, origin: str) -> None:
        """Gives the meter's time base the time, unless it has a better source."""

    def end_campaign(self, origin: str) -> None:
        """Ends the campaign and starts its report. Live values go on."""

    def reread_campaign(self) -> None:
        """To be called after an ended campaign's log was corrected or deleted."""

    def campaigns(self) -> list[Path]:
        """The folders of the campaigns on the card, the current one first."""

    def note(self, topic: str, facts: dict[str, Any]) -> None:
        """Logs a `Note` at the meter's present time."""

    def set_alarm(self, part: str, alarm: Alarm | None) -> None:
        """Raises a part's alarm, or clears it with None."""

    def set_battery(self, charge_pct: float | None, on_battery: bool | None) -> None: ...

    def power_off(self, reason: str) -> None:
        """Finishes the log and a running report, stops the meter and shuts the machine down."""
