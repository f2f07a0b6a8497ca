"""Trades the PIN for a cookie, so that a browser need not keep the PIN."""

from aiohttp import web

from pocmeter.interfaces.web.context import CONTEXT, answer, body, member
from pocmeter.interfaces.web.guard import cookie_name, has_session
from pocmeter.interfaces.web.pin import SESSION_S

routes = web.RouteTableDef()


@routes.get("/api/session")
async def get_session(request: web.Request) -> web.Response:
    return answer({"unlocked": has_session(request), "viewing": request.app[CONTEXT].viewing})


@routes.post("/api/session")
async def open_session(request: web.Request) -> web.Response:
    gate = request.app[CONTEXT].gate
    gate.check(member(await body(request), "pin", str), request.remote or "")
    response = answer({"unlocked": True})
    response.set_cookie(
        cookie_name(request),
        gate.open_session(),
        max_age=SESSION_S,
        httponly=True,
        samesite="Strict",
        secure=request.secure,
    )
    return response


@routes.delete("/api/session")
async def close_session(request: web.Request) -> web.Response:
    request.app[CONTEXT].gate.close_session(request.cookies.get(cookie_name(request), ""))
    response = answer({"unlocked": False})
    response.del_cookie(cookie_name(request))
    return response
