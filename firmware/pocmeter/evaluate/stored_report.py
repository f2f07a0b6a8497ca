"""The report's folder: what the report in it rests on, and the earlier ones that it replaced."""

import re
import shutil
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Literal

from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.log.folder import EARLIER_FOLDER, report_files
from pocmeter.records.base import to_us
from pocmeter.site import Site

#: report.json gives its times in whole seconds.
_ROUNDING_US = 1_000_000


@dataclass(frozen=True)
class StoredReport:
    verdict: str
    #: The start and end of its values, in ISO 8601.
    start: str
    end: str
    parameters_sha256: str
    whole_campaign: bool
    made_us: int

    def outdated_by(
        self, site: Site, end_us: int | None
    ) -> Literal["parameters", "span", "values"] | None:
        """Why it is not the report that the campaign would get now. None if it is."""
        if self.parameters_sha256 != parameter_hash(site):
            return "parameters"
        if not self.whole_campaign:
            return "span"
        if end_us and end_us > to_us(datetime.fromisoformat(self.end)) + _ROUNDING_US:
            return "values"
        return None


def stored_report(folder: Path) -> StoredReport | None:
    """None if the folder holds no readable report."""
    path = folder / "report.json"
    try:
        status = path.stat()
        return _searched(path, status.st_ino, status.st_mtime_ns)
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=256)
def _searched(path: Path, inode: int, mtime_ns: int) -> StoredReport | None:
    return summary_of(path.read_text(encoding="utf-8", errors="replace"), mtime_ns // 1000)


def summary_of(report_json: str, made_us: int = 0) -> StoredReport | None:
    """Searches the text, because parsing it would take tens of megabytes."""
    # From the verdict on, the first field of each name is the campaign's own.
    first = max(0, report_json.find('"verdict": "'))
    names = ("verdict", "start", "end", "parameters_sha256")
    patterns = (re.compile(f'"{name}": "([^"]+)"') for name in names)
    found = [match[1] for pattern in patterns if (match := pattern.search(report_json, first))]
    if len(found) < len(names) or found[0] not in list(Verdict):
        return None
    verdict, start, end, parameters_sha256 = found
    if datetime.fromisoformat(end).tzinfo is None:
        return None
    is_whole = '"whole_campaign": false' not in report_json
    return StoredReport(verdict, start, end, parameters_sha256, is_whole, made_us)


def keep_if_superseded(folder: Path, new: StoredReport | None) -> None:
    """Copies the folder's report to the earlier ones, unless `new` only repeats or extends it."""
    old = stored_report(folder)
    if old is None or (new and _assessment(old) == _assessment(new)):
        return
    made = datetime.fromtimestamp(old.made_us / 1e6, UTC)
    target = folder / EARLIER_FOLDER / f"{made:%Y-%m-%dT%H%M%SZ}-{old.parameters_sha256[:6]}"
    target.mkdir(parents=True, exist_ok=True)
    for path in report_files(folder).values():
        shutil.copy2(path, target / path.name)


def _assessment(report: StoredReport) -> tuple[object, ...]:
    span_end = None if report.whole_campaign else report.end
    return report.verdict, report.parameters_sha256, report.start, span_end
