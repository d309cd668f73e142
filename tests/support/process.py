"""The real `dallal` command, in a process of its own."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path

import aiohttp

from tests.support.waiting import free_port, until

DALLAL = str(Path(sys.executable).with_name("dallal"))


def environment(settings):
    """Settings as DALLAL_… variables."""
    named = {
        f"DALLAL_{k.upper()}": json.dumps(v) if isinstance(v, dict | list) else str(v) for k, v in settings.items()
    }
    return os.environ | named


async def dallal(*arguments, stdin="", cwd="/", **settings):
    command = [DALLAL, *map(str, arguments)]
    options = {"input": stdin, "cwd": cwd, "env": environment(settings), "capture_output": True, "text": True}
    return await asyncio.to_thread(subprocess.run, command, timeout=120, **options)


class Server:
    """`dallal serve`, to be started, killed and started again. Its output is kept in a file."""

    def __init__(self, folder, **settings):
        self.port = free_port()
        self.settings = {"port": self.port, "notifications": {"quiet_hours": []}} | settings
        self.log = folder / f"serve-{self.port}.log"
        self.process = None

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        self.process.kill()
        await asyncio.to_thread(self.process.wait)

    async def start(self):
        with self.log.open("ab") as log:
            env = environment(self.settings)
            self.process = subprocess.Popen([DALLAL, "serve"], cwd=self.log.parent, env=env, stdout=log, stderr=log)
        await until(self.ready, 90)

    async def ready(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            async with aiohttp.request("GET", f"http://127.0.0.1:{self.port}/readyz") as answer:
                return answer.status == 200
        except aiohttp.ClientError:
            return False

    async def stop(self, signal):
        """Send a signal, and return the exit status."""
        self.process.send_signal(signal)
        return await asyncio.to_thread(self.process.wait, 60)
