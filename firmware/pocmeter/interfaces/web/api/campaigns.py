"""Campaigns: ending, listing and deleting them, their reports and their downloads."""

import asyncio
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.children import attachment
from pocmeter.interfaces.web.context import CONTEXT, answer, body, language, member, origin, wording
from pocmeter.interfaces.web.shelf import ShelfEntry, entry_of, listing
from pocmeter.live.journal import say
from pocmeter.log.amending import STILL_RECORDING, delete_campaign
from pocmeter.log.archive import SITE_MEMBER, download_name
from pocmeter.log.folder import earlier_reports, report_files
from pocmeter.site.writing import site_toml
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()

_CONTENTS = ("10min", "3s", "2h", "10s", "events", "captures", "all")
_OTHER_FORMATS = {"captures": ("zip", "pqd"), "all": ("pqd",)}
_VIEWED = Text("A campaign that is only being viewed cannot be deleted here.")
_OTHER_NAME = Text("This is not the campaign “{name}”. Nothing was deleted.")
_NOT_A_CHOICE = Text("{name} must be one of {choices}.")
_NOT_IN_RANGE = Text("{name} must be a whole number from 0 to {most}.")
#: A report is one file with its styles and pictures inside, and may run no script.
REPORT_POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"
)


@routes.post("/api/campaign/end")
async def end_campaign(request: web.Request) -> web.Response:
    await asyncio.to_thread(request.app[CONTEXT].controls.end_campaign, origin(request))
    return answer({})


@routes.post("/api/report")
async def make_report(request: web.Request) -> web.Response:
    controls = request.app[CONTEXT].controls
    controls.request_report(origin(request))
    return answer({"state": controls.snapshot().report.state}, 202)


@routes.get("/api/campaigns")
async def list_campaigns(request: web.Request) -> web.Response:
    listed = await asyncio.to_thread(listing, request.app[CONTEXT], wording(request))
    return answer({"campaigns": listed})


async def campaign_of(request: web.Request) -> ShelfEntry:
    return await asyncio.to_thread(entry_of, request.app[CONTEXT], request.match_info["id"])


@routes.post("/api/campaigns/{id}/report")
async def report_again(request: web.Request) -> web.Response:
    entry, controls = await campaign_of(request), request.app[CONTEXT].controls

    def order() -> None:
        if entry.recording:
            controls.request_report(origin(request))
            return
        trial = entry.trial_site() is not None
        if not trial or entry.needs_report():
            controls.reports.request_for(entry.path, origin(request))
        if trial:
            controls.reports.request_for(entry.path, origin(request), trial=True)

    await asyncio.to_thread(order)
    return answer({"state": "running"}, 202)


@routes.delete("/api/campaigns/{id}")
async def remove_campaign(request: web.Request) -> web.Response:
    context, name = request.app[CONTEXT], member(await body(request), "name", str)

    def remove(entry: ShelfEntry) -> None:
        if context.viewing or entry.recording:
            raise InputError(_VIEWED if context.viewing else STILL_RECORDING)
        # The id "current" may have passed to the next customer since the page was loaded.
        if name != entry.described(wording(request))["name"]:
            raise Refusal(409, "outdated", _OTHER_NAME(name=name))
        context.controls.reports.abandon(entry.path)
        delete_campaign(entry.path)
        context.controls.reread_campaign()
        say(f'The campaign "{name}" was deleted ({origin(request)}).')

    async with context.editing:
        await asyncio.to_thread(remove, await campaign_of(request))
    return answer({})


@routes.get("/api/campaigns/{id}/reports/{name}")
async def get_report(request: web.Request) -> web.StreamResponse:
    entry = await campaign_of(request)
    return await _report_file(request, entry, await asyncio.to_thread(entry.report_folder), "")


@routes.get("/api/campaigns/{id}/earlier/{report}/{name}")
async def get_earlier_report(request: web.Request) -> web.StreamResponse:
    entry, stamp = await campaign_of(request), request.match_info["report"]
    folders = await asyncio.to_thread(lambda: earlier_reports(entry.report_folder()))
    return await _report_file(request, entry, folders.get(stamp), f"earlier-{stamp}-")


@routes.get("/api/campaigns/{id}/trial/{name}")
async def get_trial_report(request: web.Request) -> web.StreamResponse:
    entry = await campaign_of(request)
    folder = entry.report_folder(trial=True) if entry.context.viewing else None
    return await _report_file(request, entry, folder, "trial-")


@routes.get("/api/campaigns/{id}/site.toml")
async def get_site_file(request: web.Request) -> web.Response:
    entry = await campaign_of(request)
    site = await asyncio.to_thread(entry.site)
    name = await asyncio.to_thread(download_name, entry.path, SITE_MEMBER)
    return web.Response(text=site_toml(site), headers=attachment(name))


async def _report_file(
    request: web.Request, entry: ShelfEntry, folder: Path | None, prefix: str
) -> web.StreamResponse:
    name = request.match_info["name"]
    path = (await asyncio.to_thread(report_files, folder)).get(name) if folder else None
    if path is None:
        raise Refusal(404, "not_found", Text("There is no such report. Make one first."))
    headers = {"Content-Security-Policy": REPORT_POLICY}
    if path.suffix != ".html":
        headers |= attachment(await asyncio.to_thread(download_name, entry.path, prefix + name))
    return web.FileResponse(path, headers=headers)


async def from_child(
    request: web.Request, kind: str, query: dict[str, Any], ending: str | None = None
) -> web.StreamResponse:
    """Answers with what a job of worker.py writes: JSON, or a file whose name has this `ending`."""
    entry = await campaign_of(request)
    # The child reads the logged parameters itself.
    site = await asyncio.to_thread(entry.site if entry.recording else entry.trial_site)
    job = {
        "kind": kind,
        "folder": str(entry.path),
        "language": language(request),
        "site": site and site.model_dump(mode="json", exclude_unset=True),
        "query": {**request.query, **query},
    }
    name = await asyncio.to_thread(download_name, entry.path, ending) if ending else None
    return await entry.context.children.stream(request, job, name)


def choice(request: web.Request, name: str, choices: Collection[str]) -> str:
    """A query parameter that must be one of `choices`. The first of them is the default."""
    value = request.query.get(name, next(iter(choices)))
    if value not in choices:
        raise InputError(_NOT_A_CHOICE(name=name, choices=", ".join(choices)))
    return value


def whole_number(request: web.Request, name: str, below: int) -> int:
    text = request.query.get(name, "")
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) >= below:
        raise InputError(_NOT_IN_RANGE(name=name, most=below - 1))
    return int(text)


@routes.get("/api/campaigns/{id}/archive", allow_head=False)
async def get_archive(request: web.Request) -> web.StreamResponse:
    return await from_child(request, "archive", {}, "campaign.zip")


@routes.get("/api/campaigns/{id}/export", allow_head=False)
async def get_export(request: web.Request) -> web.StreamResponse:
    content = choice(request, "content", _CONTENTS)
    formats = _OTHER_FORMATS.get(content, ("csv", "xlsx", "parquet", "pqd"))
    query = {
        "content": content,
        "format": choice(request, "format", formats),
        "decimal": choice(request, "decimal", ("point", "comma")),
    }
    return await from_child(request, "export", query, f"{content}.{query['format']}")
