"""The middleware: checks host, origin and PIN of each request, and turns errors into JSON."""

import socket
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler

from pocmeter.i18n import Text, Wording, text_of, verbatim
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.context import CONTEXT, MAX_BODY_BYTES, answer, language, wording
from pocmeter.interfaces.web.site_form import as_on_form
from pocmeter.interfaces.web.token import TOKEN_ROUTES, is_token
from pocmeter.site import SiteError
from pocmeter_drivers.errors import DeviceError, InputError

#: Every other route of the API needs the PIN, so that a new one is closed unless it is listed.
_OPEN_ROUTES = {"/api/session", "/api/texts"}
_LIVE_ROUTES = {"/api/status", "/api/live", "/api/wiring"}
_TOO_LARGE = Text("A request may hold {size} KiB.")
_NO_ROUTE = Text("There is no {method} at this address.")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "pocmeter"


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as error:
        refusal = error
    except SiteError as error:
        refusal = _bad_site(error, language(request))
    except InputError as error:
        refusal = Refusal(400, "bad_request", text_of(error))
    except web.HTTPRequestEntityTooLarge:
        refusal = Refusal(413, "too_large", _TOO_LARGE(size=MAX_BODY_BYTES // 1024))
    except (web.HTTPNotFound, web.HTTPMethodNotAllowed) as error:
        refusal = Refusal(error.status, "not_found", _NO_ROUTE(method=request.method))
    except (DeviceError, OSError) as error:
        refusal = Refusal(500, "failed", text_of(error))
    message = wording(request)(text_of(refusal))
    response = answer({"error": refusal.code, "message": message, **refusal.fields}, refusal.status)
    if "retry_after_s" in refusal.fields:
        response.headers["Retry-After"] = str(refusal.fields["retry_after_s"])
    return response


def _bad_site(error: SiteError, words: str) -> Refusal:
    problems = [
        {
            "key": p.key,
            "message": p.text(words),
            "on_form": as_on_form(p.text(words), p.key, Wording(words)),
            "missing": p.missing,
        }
        for p in error.problems
    ]
    return Refusal(400, "bad_site", verbatim(error.text(words)), problems=problems)


@web.middleware
async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
    _check_host(request)
    resource = request.match_info.route.resource
    if resource and (route := resource.canonical).startswith("/api/"):
        _check_same_origin(request)
        is_public = request.app[CONTEXT].settings.public_live and request.method in ("GET", "HEAD")
        if route not in _OPEN_ROUTES and not (is_public and route in _LIVE_ROUTES):
            _check_pin(request, route)
    return await handler(request)


def _check_host(request: web.Request) -> None:
    """Against DNS rebinding: a foreign page reaches the meter under a name of its own."""
    host = request.headers.get("Host", "").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    own = socket.gethostname()
    known = ("localhost", own, f"{own}.local", *request.app[CONTEXT].settings.host_names)
    if not _is_address(name) and name.rstrip(".") not in map(str.lower, known):
        message = Text("Use the meter's IP address, or add this name to host_names in [web].")
        raise Refusal(421, "unknown_host", message)


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def _check_same_origin(request: web.Request) -> None:
    """Browsers say where a request comes from; scripts send neither header."""
    origin = request.headers.get("Origin")
    own = f"{request.scheme}://{request.headers['Host']}"
    fetched_from = request.headers.get("Sec-Fetch-Site", "none")
    if fetched_from not in ("none", "same-origin") or (origin or own).lower() != own.lower():
        raise Refusal(403, "cross_site", Text("Another site's page may not use the meter."))


def cookie_name(request: web.Request) -> str:
    """Browsers share a host's cookies between its ports, and so between two meters on it."""
    address = request.get_extra_info("sockname")
    return f"pocmeter_{address[1] if address else 0}"


def has_session(request: web.Request) -> bool:
    return request.app[CONTEXT].gate.is_open(request.cookies.get(cookie_name(request), ""))


def _check_token(request: web.Request, route: str, token: str) -> None:
    if not is_token(request.app[CONTEXT].folder, token):
        raise Refusal(401, "wrong_token", Text("That is not this meter's token. Issue a new one."))
    if request.method != "GET" or route not in TOKEN_ROUTES:
        raise Refusal(403, "read_only", Text("The token only fetches values. This needs the PIN."))


def _check_pin(request: web.Request, route: str) -> None:
    if has_session(request):
        return
    if "X-Pin" not in request.headers:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            _check_token(request, route, token)
            return
        raise Refusal(401, "pin_needed", Text("This needs the meter's PIN, in the header X-Pin."))
    request.app[CONTEXT].gate.check(request.headers["X-Pin"], request.remote or "")
