"""The child process: one job as JSON on standard input, its result on standard output."""

import errno
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.selection import Selection, parse_selection
from pocmeter.i18n import Text, Wording, text_of
from pocmeter.interfaces.web import history
from pocmeter.interfaces.web.answers import encoded
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.site import Site
from pocmeter.text.spelling import DecimalMark
from pocmeter_drivers.errors import InputError

_NO_ROOM = Text("The card has no room for this export. Choose less, or download the archive.")


def run(job: dict[str, Any]) -> None:
    out, query = sys.stdout.buffer, job["query"]
    if job["kind"] == "archive":
        write_archive(job["folder"], out)
        return
    if job["kind"] == "guide":
        from pocmeter.report.field_guide import rendered_guide

        out.write(rendered_guide(job["language"], query["format"]))
        return
    campaign = open_campaign(job["folder"])
    site = Site.model_validate(job["site"]) if job["site"] else campaign.site
    selection = parse_selection(
        site.site.zone, *map(query.get, ("start", "end", "channels", "orders"))
    )
    if job["kind"] == "export":
        with _export(campaign, site, selection, job).open("rb") as file:
            shutil.copyfileobj(file, out)
    elif job["kind"] == "plot":
        out.write(encoded(history.plot(campaign, site, selection, query)))
    elif job["kind"] == "series":
        out.write(encoded(history.series(campaign, site, selection, query["order"])))
    elif job["kind"] == "wiring":
        from pocmeter.interfaces.web.late_wiring import late_findings

        out.write(encoded(late_findings(campaign, site, job["language"])))
    elif job["kind"] == "extract":
        from pocmeter.interfaces.web.extract import write_extract

        days = query.get("first", ""), query.get("last", "9999")
        write_extract(campaign, site, *days, query["recording"], out, query.get("values") == "3s")
    elif job["kind"] == "events":
        out.write(encoded(history.events(campaign, site, selection)))
    else:
        out.write(encoded(history.capture(campaign, query["kind"], query["start_us"])))


def _export(campaign: Campaign, site: Site, selection: Selection, job: dict[str, Any]) -> Path:
    from pocmeter.formats.pqdif.export import export_pqdif
    from pocmeter.formats.tables.captures import export_captures
    from pocmeter.formats.tables.export import export_events, export_values

    query, scratch = job["query"], Path(job["scratch"])
    scratch.mkdir(parents=True)
    tempfile.tempdir = str(scratch)
    # The log shares this card, and a workbook is on it twice while it is written.
    room = max(0, shutil.disk_usage(scratch).free - int(site.storage.reserve_mb * 1e6)) // 3
    if sys.platform != "win32":
        import resource

        hard_limit = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, hard_limit))
    path = scratch / f"export.{query['format']}"
    decimal = DecimalMark(query["decimal"]).character
    if query["format"] == "pqd":
        steps = [step for step in RowInterval if query["content"] in (step, "all")]
        export_pqdif(campaign, path, steps, selection, site, captures=query["content"] != "events")
    elif query["content"] == "captures":
        export_captures(campaign, path, selection)
    elif query["content"] == "events":
        export_events(campaign, path, selection, decimal)
    else:
        export_values(campaign, RowInterval(query["content"]), path, selection, site, decimal)
    return path


def main() -> int:
    """The exit status is 2 for a request that cannot be met, and 1 for a fault of the meter."""
    job = json.load(sys.stdin)
    try:
        run(job)
    except (InputError, OSError) as error:
        causes = (error, error.__cause__, error.__context__)
        too_large = any(getattr(cause, "errno", None) == errno.EFBIG for cause in causes)
        message = Wording(job["language"])(_NO_ROOM if too_large else text_of(error))
        print(" ".join(message.split()), file=sys.stderr)
        return 2 if too_large or isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
