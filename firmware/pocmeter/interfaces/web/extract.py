"""Some days of a campaign as an archive, without the 3-s values that a fleet does not need."""

import json
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from pocmeter.evaluate.parameters import judges_alike
from pocmeter.evaluate.wiring_faults import is_checked_by_3s_values
from pocmeter.log.campaign import Campaign
from pocmeter.log.day_file import DayFile
from pocmeter.log.frames import INDEX_TAG, SEAL_TAG, VALUE_TAGS
from pocmeter.measure.calendar import day_of
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval
from pocmeter.site import Site

#: Holds `start_us` and `has_3s_values` of the whole campaign, and the `site` that judges it.
EXTRACT_MEMBER = "campaign.json"
_SHORT_TAG = VALUE_TAGS[Interval.THREE_SECONDS]
_NEVER_SENT = [INDEX_TAG, SEAL_TAG, VALUE_TAGS[Interval.WINDOW], VALUE_TAGS[Interval.TWO_HOURS]]


def write_extract(
    campaign: Campaign,
    site: Site,
    first: str,
    last: str,
    recording: bool,
    out: IO[bytes],
    all_3s_values: bool = False,
) -> None:
    """`first` and `last` are days, such as "2025-03-24"."""
    stated = site.model_dump(mode="json", exclude_unset=True)
    facts = {"start_us": campaign.start_us, "site": stated}
    has_3s_values = bool(campaign.count(Interval.THREE_SECONDS))
    all_3s_values |= has_3s_values and is_checked_by_3s_values(campaign)
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(EXTRACT_MEMBER, "w") as member:
            member.write(json.dumps(facts | {"has_3s_values": has_3s_values}).encode())
        for file in campaign.files:
            if not first <= Path(file.name).stem <= last:
                continue
            running = recording and file is campaign.files[-1]
            needed = not running and (all_3s_values or _needs_3s_values(campaign, site, file))
            left_out = _NEVER_SENT if needed else [*_NEVER_SENT, _SHORT_TAG]
            with archive.open(file.name, "w") as member:
                for _, data, frames in file.scan():
                    sent = frames[~np.isin(frames["tag"], left_out)][["offset", "end"]].tolist()
                    member.write(b"".join(data[start:end] for start, end in sent))


def _needs_3s_values(campaign: Campaign, site: Site, file: DayFile) -> bool:
    """Whether the day's logged percentiles cannot stand in for them."""
    held = file.index[file.index["tag"] == _SHORT_TAG]
    part = campaign.part([file])
    first = next(part.values(Interval.THREE_SECONDS), None)
    if first is None:
        return False
    day = day_of(first.filed_us, site.site.zone)
    logged = next(campaign.records(DayPercentiles, day.start_us, day.end_us), None)
    if logged is None or logged.values != held["rows"].sum():
        return True
    return not all(judges_alike(s, site) for s in campaign.sites_during(day.start_us, day.end_us))
