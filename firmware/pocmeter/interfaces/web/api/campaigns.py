"""Campaigns: starting and ending them, their history, their reports and their downloads."""

import asyncio
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.children import attachment
from pocmeter.interfaces.web.context import CONTEXT, Context, answer, language, origin
from pocmeter.log.folder import REPORT_FOLDER, day_paths
from pocmeter.records.values import ORDERS
from pocmeter_drivers.errors import InputError

routes = web.RouteTableDef()

CURRENT = "current"
_REPORT_FILE = re.compile(r"\w[\w-]*\.(pdf|html|json)", re.ASCII)
_CONTENTS = ("10min", "3s", "2h", "10s", "events", "captures")
_NO_CAMPAIGN = Text("There is no such campaign, or it has no values yet.")
_NOT_A_CHOICE = Text("{name} must be one of {choices}.")
_NOT_IN_RANGE = Text("{name} must be a whole number from 0 to {most}.")
#: A report is one file with its styles and pictures inside, and may run no script.
_REPORT_POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"
)


@routes.post("/api/campaign/start")
async def start_campaign(request: web.Request) -> web.Response:
    await asyncio.to_thread(request.app[CONTEXT].controls.start_campaign, origin(request))
    return answer({})


@routes.post("/api/campaign/end")
async def end_campaign(request: web.Request) -> web.Response:
    await asyncio.to_thread(request.app[CONTEXT].controls.end_campaign, origin(request))
    return answer({})


@routes.post("/api/report")
async def make_report(request: web.Request) -> web.Response:
    controls = request.app[CONTEXT].controls
    controls.request_report(origin(request))
    return answer({"state": controls.snapshot().report.state}, 202)


def _folders(context: Context) -> dict[str, Path]:
    """By id. What a client sends is only ever looked up here, and never joined to a path."""
    folders = context.controls.campaigns()
    current = folders[0] if context.viewing else context.folder
    return {CURRENT if folder == current else folder.name: folder for folder in folders}


def _reports(folder: Path) -> dict[str, Path]:
    paths = sorted((folder / REPORT_FOLDER).glob("*"), reverse=True)
    return {p.name: p for p in paths if _REPORT_FILE.fullmatch(p.name) and not p.is_symlink()}


def _described(name: str, folder: Path) -> dict[str, Any]:
    days, reports = day_paths(folder), _reports(folder)
    return {
        "id": name,
        "first_day": days[0].stem if days else None,
        "last_day": days[-1].stem if days else None,
        "bytes": sum(day.stat().st_size for day in days),
        "reports": [
            {"name": file, "made_us": path.stat().st_mtime_ns // 1000}
            for file, path in reports.items()
        ],
    }


@routes.get("/api/campaigns")
async def list_campaigns(request: web.Request) -> web.Response:
    def listed() -> list[dict[str, Any]]:
        return [_described(*entry) for entry in _folders(request.app[CONTEXT]).items()]

    return answer({"campaigns": await asyncio.to_thread(listed)})


async def _folder(request: web.Request) -> Path:
    folders = await asyncio.to_thread(_folders, request.app[CONTEXT])
    if request.match_info["id"] not in folders:
        raise Refusal(404, "not_found", _NO_CAMPAIGN)
    return folders[request.match_info["id"]]


def _file_name(folder: Path, ending: str) -> str:
    days = day_paths(folder)
    return f"pocmeter-{days[0].stem if days else 'campaign'}-{ending}"


@routes.get("/api/campaigns/{id}/reports/{name}")
async def get_report(request: web.Request) -> web.StreamResponse:
    folder, name = await _folder(request), request.match_info["name"]
    path = (await asyncio.to_thread(_reports, folder)).get(name)
    if path is None:
        raise Refusal(404, "not_found", Text("There is no such report. Make one first."))
    headers = {} if path.suffix == ".html" else attachment(_file_name(folder, name))
    return web.FileResponse(path, headers=headers | {"Content-Security-Policy": _REPORT_POLICY})


async def _from_child(
    request: web.Request, kind: str, query: dict[str, Any], ending: str | None = None
) -> web.StreamResponse:
    context, folder = request.app[CONTEXT], await _folder(request)
    # While recording, pass the settings in force: the log may not have the newest yet. Once the
    # campaign has ended they describe the next site, so the child takes the logged ones.
    snapshot = context.controls.snapshot()
    is_open = request.match_info["id"] == CURRENT and snapshot.progress.state != "ended"
    site = snapshot.site if is_open else None
    job = {
        "kind": kind,
        "folder": str(folder),
        "language": language(request),
        "site": site and site.model_dump(mode="json", exclude_unset=True),
        "query": {**request.query, **query},
    }
    return await context.children.stream(request, job, ending and _file_name(folder, ending))


def _choice(request: web.Request, name: str, choices: Collection[str]) -> str:
    """A query parameter that must be one of `choices`. The first of them is the default."""
    value = request.query.get(name, next(iter(choices)))
    if value not in choices:
        raise InputError(_NOT_A_CHOICE(name=name, choices=", ".join(choices)))
    return value


def _whole_number(request: web.Request, name: str, below: int) -> int:
    text = request.query.get(name, "")
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) >= below:
        raise InputError(_NOT_IN_RANGE(name=name, most=below - 1))
    return int(text)


@routes.get("/api/campaigns/{id}/archive", allow_head=False)
async def get_archive(request: web.Request) -> web.StreamResponse:
    return await _from_child(request, "archive", {}, "campaign.zip")


@routes.get("/api/campaigns/{id}/export", allow_head=False)
async def get_export(request: web.Request) -> web.StreamResponse:
    content = _choice(request, "content", _CONTENTS)
    formats = ("zip",) if content == "captures" else ("csv", "xlsx", "parquet")
    query = {
        "content": content,
        "format": _choice(request, "format", formats),
        "decimal": _choice(request, "decimal", ("point", "comma")),
    }
    return await _from_child(request, "export", query, f"{content}.{query['format']}")


@routes.get("/api/campaigns/{id}/series", allow_head=False)
async def get_series(request: web.Request) -> web.StreamResponse:
    return await _from_child(request, "series", {"order": _whole_number(request, "order", ORDERS)})


@routes.get("/api/campaigns/{id}/events", allow_head=False)
async def get_events(request: web.Request) -> web.StreamResponse:
    return await _from_child(request, "events", {})


@routes.get("/api/campaigns/{id}/capture", allow_head=False)
async def get_capture(request: web.Request) -> web.StreamResponse:
    query = {
        "kind": _choice(request, "kind", ("dip", "swell", "interruption", "rvc")),
        "start_us": _whole_number(request, "start_us", 10**17),
    }
    return await _from_child(request, "capture", query)
