"""What `pocmeter fleet pull` asks of a meter, and the token that lets it."""

import asyncio
from typing import Any

from aiohttp import web

from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.interfaces.web.api.campaigns import campaign_of, from_child
from pocmeter.interfaces.web.context import CONTEXT, answer, origin
from pocmeter.interfaces.web.token import TOKEN_FILE, issue_token
from pocmeter.live.journal import say
from pocmeter.log.campaign import log_files

routes = web.RouteTableDef()


@routes.post("/api/token")
async def new_token(request: web.Request) -> web.Response:
    async with request.app[CONTEXT].editing:
        token = await asyncio.to_thread(issue_token, request.app[CONTEXT].folder)
    say(f"A new read-only token was issued ({origin(request)}).")
    return answer({"token": token})


@routes.delete("/api/token")
async def withdraw_token(request: web.Request) -> web.Response:
    await asyncio.to_thread((request.app[CONTEXT].folder / TOKEN_FILE).unlink, missing_ok=True)
    return answer({})


@routes.get("/api/campaigns/{id}/days")
async def list_days(request: web.Request) -> web.Response:
    entry = await campaign_of(request)

    def listing() -> dict[str, Any]:
        days = [{"day": f.name.partition(".")[0], "bytes": f.size} for f in log_files(entry.path)]
        return {"days": days, "parameter_hash": parameter_hash(entry.own_site())}

    return answer(await asyncio.to_thread(listing))


@routes.get("/api/campaigns/{id}/extract", allow_head=False)
async def get_extract(request: web.Request) -> web.StreamResponse:
    recording = (await campaign_of(request)).recording
    return await from_child(request, "extract", {"recording": recording}, "extract.zip")
