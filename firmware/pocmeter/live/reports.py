"""What the web page may ask about the report of any campaign, from any thread."""

from pathlib import Path
from typing import Protocol

from pocmeter.live.snapshot import ReportState

#: In a trial's report folder: the parameters that are being tried.
TRIAL_SITE_FILE = "site.toml"


class Reports(Protocol):
    """A campaign is named by its folder or archive. With `trial`, a call is about a second
    report beside the original, made under other parameters. Only `pocmeter view` has trials."""

    def folder_of(self, campaign: Path, trial: bool = False) -> Path:
        """Where its report is, or will be."""

    def state_of(self, campaign: Path, trial: bool = False) -> ReportState:
        """How the last request went. Never blocks."""

    def request_for(self, campaign: Path, origin: str, trial: bool = False) -> None:
        """Reports on a campaign that is no longer being written. Never blocks."""

    def abandon(self, campaign: Path, trial: bool = False) -> None:
        """Stops a report that is being made, and returns when it can write no more."""
