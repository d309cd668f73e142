"""The routes that carriers call. Nothing is parsed before it is authenticated, or acknowledged before its commit."""

import asyncio
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from aiohttp import web

from gateway.carriers import BadRequest, Unavailable, Webhook
from gateway.flow.link import CarrierLink
from gateway.process.core import Core

LARGEST_BODY = 256 * 1024
_BODY_SECONDS = 10


class Webhooks:
    def __init__(self, core: Core, links: Mapping[str, CarrierLink]) -> None:
        self._core, self._links = core, links

    def mount(self, app: web.Application) -> None:
        app.router.add_get("/carriers/openapi.json", _openapi)
        app.router.add_route("*", "/carriers/{name}/{route:inbound|status}", self._handle)

    async def _handle(self, request: web.Request) -> web.Response:
        if not (link := self._links.get(request.match_info["name"])):
            return web.json_response({"error": "no such carrier"}, status=404)
        try:
            async with nullcontext() if request.content.is_eof() else asyncio.timeout(_BODY_SECONDS):
                body = await request.read()
            webhook = self._webhook(request, body)
            if link.carrier.is_probe(webhook):
                return _acknowledge(link)
            if not link.carrier.authentic(webhook):
                return self._refuse(link, 401, "not authenticated")
            for event in link.carrier.parse(webhook):
                await link.deliver(event)
        except web.HTTPRequestEntityTooLarge:
            return self._refuse(link, 413, f"body: larger than {LARGEST_BODY} bytes")
        except BadRequest as error:
            return self._refuse(link, 400, str(error))
        except (TimeoutError, ConnectionError, web.RequestPayloadError):
            return self._refuse(link, 400, "body: it did not arrive whole")
        except Unavailable as error:
            return self._refuse(link, 503, f"try again: {error}")
        return _acknowledge(link)

    def _webhook(self, request: web.Request, body: bytes) -> Webhook:
        return Webhook(
            route="inbound" if request.match_info["route"] == "inbound" else "status",
            method=request.method,
            url=self._public_url(request) + request.raw_path,
            query=request.raw_path.partition("?")[2],
            headers=request.headers,
            body=body,
        )

    def _public_url(self, request: web.Request) -> str:
        """Forwarded headers are safe to believe here: a false one only makes a signature fail."""
        if url := self._core.settings.public_url:
            return url.rstrip("/")
        scheme = request.headers.get("X-Forwarded-Proto", "http")
        host = request.headers.get("X-Forwarded-Host") or request.headers.get("Host", "")
        return f"{scheme.partition(',')[0].strip()}://{host.partition(',')[0].strip()}"

    def _refuse(self, link: CarrierLink, status: int, reason: str) -> web.Response:
        if status != 503:  # which the link has counted, as it does for carriers with no webhooks
            self._core.meter.refused(link.name, "unauthenticated" if status == 401 else "malformed")
        return web.json_response(
            {"error": reason}, status=status, headers={"Retry-After": "5"} if status == 503 else {}
        )


def _acknowledge(link: CarrierLink) -> web.Response:
    answer = link.carrier.acknowledgement
    return web.Response(status=answer.status, content_type=answer.content_type, body=answer.body)


async def _openapi(request: web.Request) -> web.FileResponse:
    return web.FileResponse(Path(__file__).parents[1] / "carriers" / "openapi.json")
