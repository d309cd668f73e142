"""HTTP calls to a carrier, with every way that they fail turned into a SendError."""

from collections.abc import Mapping

import aiohttp
from yarl import URL

from gateway.carriers.base import Answer, Failure, SendError

_LARGEST_ANSWER = 256 * 1024


class Caller:
    """One carrier's own pool of connections, so that a slow carrier holds up no other."""

    def __init__(self, timeout: float) -> None:
        self._timeout = aiohttp.ClientTimeout(total=timeout)
        self._session: aiohttp.ClientSession | None = None

    async def call(
        self, method: str, url: str, *, headers: Mapping[str, str] | None = None, body: bytes | None = None
    ) -> Answer:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0), timeout=self._timeout, cookie_jar=aiohttp.DummyCookieJar()
            )
        try:
            async with self._session.request(
                method, URL(url, encoded=True), headers=headers, data=body, allow_redirects=False
            ) as answer:
                content = b""
                while len(content) < _LARGEST_ANSWER and (chunk := await answer.content.readany()):
                    content += chunk
                wait = answer.headers.get("Retry-After", "")
                return Answer(answer.status, content, float(wait) if wait.isdecimal() else None)
        except (aiohttp.ClientError, OSError) as error:
            raise _transport_error(error) from None

    async def close(self) -> None:
        if self._session:
            await self._session.close()


def _transport_error(error: Exception) -> SendError:
    """Name a failed HTTP call without its URL, which may hold a password."""
    if isinstance(error, aiohttp.ClientConnectorError):
        return SendError(Failure.RETRY, f"cannot connect to {error.host}:{error.port}: {error.strerror}")
    what = "no answer in time" if isinstance(error, TimeoutError) else f"the call broke off ({type(error).__name__})"
    return SendError(Failure.RETRY, what, maybe_sent=True)
