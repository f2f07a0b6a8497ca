"""What the explore page reads from a campaign's log: plots, series, events and captures."""

from aiohttp import web

from pocmeter.interfaces.web.api.campaigns import choice, from_child, whole_number
from pocmeter.records.values import ORDERS

routes = web.RouteTableDef()


@routes.get("/api/campaigns/{id}/plot", allow_head=False)
async def get_plot(request: web.Request) -> web.StreamResponse:
    return await from_child(request, "plot", {})


@routes.get("/api/campaigns/{id}/series", allow_head=False)
async def get_series(request: web.Request) -> web.StreamResponse:
    return await from_child(request, "series", {"order": whole_number(request, "order", ORDERS)})


@routes.get("/api/campaigns/{id}/events", allow_head=False)
async def get_events(request: web.Request) -> web.StreamResponse:
    return await from_child(request, "events", {})


@routes.get("/api/campaigns/{id}/capture", allow_head=False)
async def get_capture(request: web.Request) -> web.StreamResponse:
    query = {
        "kind": choice(request, "kind", ("dip", "swell", "interruption", "rvc")),
        "start_us": whole_number(request, "start_us", 10**17),
    }
    return await from_child(request, "capture", query)
