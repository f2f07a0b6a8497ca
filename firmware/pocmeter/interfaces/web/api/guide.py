"""The field guide. It holds nothing of a customer, so it needs no PIN."""

import asyncio

from aiohttp import web

from pocmeter.interfaces.web.api.campaigns import REPORT_POLICY
from pocmeter.interfaces.web.children import attachment
from pocmeter.interfaces.web.context import CONTEXT, language

routes = web.RouteTableDef()


@routes.get("/guide.html")
async def get_guide_page(request: web.Request) -> web.Response:
    headers = {"Content-Security-Policy": REPORT_POLICY}
    page = await _guide(request, "html")
    return web.Response(body=page, content_type="text/html", charset="utf-8", headers=headers)


@routes.get("/guide.pdf")
async def get_guide_pdf(request: web.Request) -> web.Response:
    headers = attachment(f"field-guide-{language(request)}.pdf")
    pdf = await _guide(request, "pdf")
    return web.Response(body=pdf, content_type="application/pdf", headers=headers)


async def _guide(request: web.Request, file_format: str) -> bytes:
    """Each is made once, even if its reader leaves, so that strangers cannot keep a core busy."""
    context, code = request.app[CONTEXT], language(request)
    making = context.guides.get((code, file_format))
    if making is None or (making.done() and making.exception()):
        job = {"kind": "guide", "language": code, "query": {"format": file_format}}
        making = asyncio.create_task(context.children.output(job))
        context.guides[code, file_format] = making
    return await asyncio.shield(making)
