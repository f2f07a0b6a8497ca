"""The child process: one job as JSON on standard input, its result on standard output."""

import errno
import json
import resource
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from pocmeter.formats.tables.choices import Step
from pocmeter.formats.tables.selection import Selection, parse_selection
from pocmeter.interfaces.web import history
from pocmeter.interfaces.web.plain import encoded
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.site import Site
from pocmeter.text.spelling import DecimalMark
from pocmeter_drivers.errors import InputError


def run(job: dict[str, Any]) -> None:
    out, query, language = sys.stdout.buffer, job["query"], job["language"]
    if job["kind"] == "archive":
        write_archive(job["folder"], out)
        return
    campaign = open_campaign(job["folder"])
    site = Site.model_validate(job["site"]) if job["site"] else campaign.site
    selection = parse_selection(
        site.site.zone, *map(query.get, ("start", "end", "channels", "orders"))
    )
    if job["kind"] == "export":
        with _export(campaign, site, selection, job).open("rb") as file:
            shutil.copyfileobj(file, out)
    elif job["kind"] == "series":
        out.write(encoded(history.series(campaign, site, selection, query["order"], language)))
    elif job["kind"] == "events":
        out.write(encoded(history.events(campaign, site, selection)))
    else:
        out.write(encoded(history.capture(campaign, query["kind"], query["start_us"], language)))


def _export(campaign: Campaign, site: Site, selection: Selection, job: dict[str, Any]) -> Path:
    from pocmeter.formats.tables.captures import export_captures
    from pocmeter.formats.tables.export import export_events, export_values

    query, scratch = job["query"], Path(job["scratch"])
    scratch.mkdir(parents=True)
    tempfile.tempdir = str(scratch)
    # The log shares this card, and a workbook is on it twice while it is written.
    room = max(0, shutil.disk_usage(scratch).free - int(site.storage.reserve_mb * 1e6)) // 3
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    path = scratch / f"export.{query['format']}"
    decimal = DecimalMark(query["decimal"]).character
    if query["content"] == "captures":
        export_captures(campaign, path, selection)
    elif query["content"] == "events":
        export_events(campaign, path, selection, decimal)
    else:
        export_values(campaign, Step(query["content"]), path, selection, site, decimal)
    return path


def main() -> int:
    try:
        run(json.load(sys.stdin))
    except (InputError, OSError) as error:
        causes = (error, error.__cause__, error.__context__)
        too_large = any(getattr(cause, "errno", None) == errno.EFBIG for cause in causes)
        advice = "The card has no room for this export. Choose less, or download the archive."
        print(advice if too_large else " ".join(str(error).split()), file=sys.stderr)
        return 2 if too_large or isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
