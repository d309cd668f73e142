"""A phone network behind the `http` carrier, signing and verifying with the standardwebhooks library."""

import base64
import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import count

import aiohttp
from aiohttp import web
from standardwebhooks import Webhook

from tests.support.waiting import until

SECRET = "whsec_" + base64.b64encode(b"a secret for tests and no more..").decode()


class Network:
    def __init__(self):
        self.attempts = []
        """Every request to send, retries included."""
        self.accepted = {}
        self.phones = defaultdict(list)
        self.answer = None
        """An async function from a message to the HTTP status to give it."""
        self.clock = lambda: datetime.now(UTC)
        self.port = None
        """The service's."""
        self._ids = count(1)
        self._signer = Webhook(SECRET)

    async def __aenter__(self):
        app = web.Application()
        app.router.add_post("/send", self._send)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, backlog=1024).start()
        self.http = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=20))
        return self

    async def __aexit__(self, *_):
        await self.http.close()
        await self._runner.cleanup()

    def table(self, **more):
        url = f"http://127.0.0.1:{self._runner.addresses[0][1]}/send"
        return {"kind": "http", "secret": SECRET, "send_url": url, "sender": "90000", **more}

    def signed(self, body, signer=None, age=timedelta()):
        data, at = body if isinstance(body, str) else json.dumps(body), self.clock() - age
        return data.encode(), {
            "webhook-id": "delivery",
            "webhook-timestamp": str(int(at.timestamp())),
            "webhook-signature": (signer or self._signer).sign("delivery", at, data),
        }

    async def post(self, route, body, carrier="acme", port=None, **signing):
        data, headers = self.signed(body, **signing)
        url = f"http://127.0.0.1:{port or self.port}/carriers/{carrier}/{route}"
        async with self.http.post(url, data=data, headers=headers) as answer:
            return answer.status, await answer.text()

    async def text(self, sender, text, id=None, **where):
        """Deliver a message, and return its id."""
        id = id or f"m{next(self._ids)}"
        status, reason = await self.post("inbound", {"id": id, "from": sender, "to": "90000", "text": text}, **where)
        assert status == 202, reason
        return id

    def replies(self, id):
        return [message for message in self.accepted.values() if message["in_reply_to"] == id]

    async def say(self, sender, text, **where):
        """Deliver a message, and return its reply."""
        id = await self.text(sender, text, **where)
        return (await until(lambda: self.replies(id)))[0]["text"]

    def notices(self, number):
        return [message["text"] for message in self.phones[number] if message["in_reply_to"] is None]

    async def _send(self, request):
        body, headers = await request.text(), request.headers
        signed_at = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
        assert headers["webhook-signature"] == self._signer.sign(headers["webhook-id"], signed_at, body)
        message = json.loads(body)
        self.attempts.append(message)
        status = await self.answer(message) if self.answer else 200
        if status == 200 and message["id"] not in self.accepted:
            self.accepted[message["id"]] = message
            self.phones[message["to"]].append(message)
        return web.Response(status=status)
