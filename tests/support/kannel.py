"""Real Kannel on the shipped configuration, and two networks for it: its own fakesmsc, and a small SMPP server."""

import asyncio
import re
import shutil
import struct
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote_from_bytes, unquote_to_bytes

import aiohttp

from tests.support.waiting import free_port, require, until

SHIPPED = Path(__file__).parents[2] / "deploy" / "kannel.conf"
BEARERBOX, SMSBOX = Path("/usr/sbin/bearerbox"), Path("/usr/sbin/smsbox")
FAKESMSC = Path("/usr/lib/kannel/test/fakesmsc")
TOKEN, PASSWORD, SHORT_CODE = "a-token-for-tests-only", "p&ss+w%rd=1", "90000"
_STATUS_PASSWORD = "status-for-tests"


class Kannel:
    """bearerbox and smsbox, calling back to `port`. Ports, paths and secrets are substituted; `edits` change more."""

    def __init__(self, port, edits=None):
        self.port, self._edits, self._boxes = port, edits or {}, []
        ports = set()
        while len(ports) < 5:
            ports |= {free_port()} - {port}
        self.admin_port, self._box_port, self.sendsms_port, self.fake_port, self.smpp_port = ports
        self.status_url = f"http://127.0.0.1:{self.admin_port}/status.txt?password={_STATUS_PASSWORD}"

    async def __aenter__(self):
        require(BEARERBOX.exists() and SMSBOX.exists(), "kannel")
        self.folder = Path(tempfile.mkdtemp(prefix="dallal-kannel-"))
        try:
            for spool in ("store", "dlr"):
                (self.folder / spool).mkdir()
            (self.folder / "kannel.conf").write_text(self._configuration())
            await self.start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder)

    def table(self, **more):
        url = f"http://127.0.0.1:{self.sendsms_port}/cgi-bin/sendsms"
        return {"kind": "kannel", "sender": SHORT_CODE, "send_url": url, "password": PASSWORD, "token": TOKEN, **more}

    async def start(self):
        for program, port in ((BEARERBOX, self._box_port), (SMSBOX, self.sendsms_port)):
            with (self.folder / "output").open("ab") as output:
                command = [program, "-v", "3", self.folder / "kannel.conf"]
                self._boxes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output))
            await until(lambda port=port: self._listening(port))
        await self.shows("smsbox:")

    def kill(self):
        while self._boxes:
            box = self._boxes.pop()
            box.kill()
            box.wait()

    async def shows(self, words):
        """Wait for these words on bearerbox's status page."""

        async def shown():
            async with aiohttp.request("GET", self.status_url) as answer:
                return words in await answer.text()

        await until(shown)

    def _listening(self, port):
        """Read from the kernel's table, as bearerbox would take a probing connection for an smsbox."""
        assert all(box.poll() is None for box in self._boxes), (self.folder / "output").read_text(errors="replace")
        return f" 0100007F:{port:04X} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()

    def _configuration(self):
        text = SHIPPED.read_text()
        for old, new in self._edits.items():
            text, found = re.subn(old, new, text, flags=re.MULTILINE)
            assert found, f"the shipped configuration has no {old!r}"
        ours = {
            "port = 13000": f"port = {self.admin_port}",
            "port = 13001": f"port = {self._box_port}",
            "port = 13013": f"port = {self.sendsms_port}",
            "port = 10000": f"port = {self.fake_port}",
            "port = 2775": f"port = {self.smpp_port}",
            "127.0.0.1:8080": f"127.0.0.1:{self.port}",
            "smsc.carrier.example": "127.0.0.1",
            "/var/spool/kannel": str(self.folder),
            "/var/log/kannel": str(self.folder),
            "CHANGE_ME_ADMIN": "admin-for-tests",
            "CHANGE_ME_STATUS": _STATUS_PASSWORD,
            "CHANGE_ME_PASSWORD": PASSWORD,
            "CHANGE_ME_TOKEN": TOKEN,
            "CHANGE_ME_SYSTEM_ID": "dallal",
            "CHANGE_ME_SMPP": "secret",
        }
        assert all(old in SHIPPED.read_text() for old in ours), "a port, a path or a placeholder has changed"
        return re.sub("|".join(map(re.escape, ours)), lambda old: ours[old[0]], text)


class Sms(NamedTuple):
    """What reached the network."""

    to: str
    header: bytes
    data: bytes
    coding: int | None = None
    """SMPP's data_coding. fakesmsc does not show it."""


def texts(parts, number):
    """The whole UCS-2 messages that a phone would show. Each part is decoded alone, as some phones do."""
    messages = defaultdict(dict)
    for index, part in enumerate(part for part in parts if part.to.lstrip("+") == number.lstrip("+")):
        reference, total, position = part.header[3:] or (-1 - index, 1, 1)
        messages[reference, total][position] = part.data.decode("utf-16-be")
    whole = [pieces for (_, total), pieces in messages.items() if len(pieces) == total]
    return ["".join(pieces[position] for position in sorted(pieces)) for pieces in whole]


class FakeSmsc:
    """Kannel's fakesmsc. A run sends one SMS and then listens, until the next SMS needs a new run."""

    def __init__(self, kannel):
        require(FAKESMSC.exists(), "kannel-extras")
        self._kannel, self._process, self._log = kannel, None, kannel.folder / "fakesmsc.log"

    async def send(self, sender, data, header=b""):
        kind = f"udh-data {quote_from_bytes(header)}" if header else "ucs2"
        await self.send_line(f"{sender} {SHORT_CODE} {kind} {quote_from_bytes(data)}")

    async def send_line(self, line):
        self.close()
        with self._log.open("ab") as log:
            before = self._log.read_bytes().count(b"sent message 1")
            command = [FAKESMSC, "-H", "127.0.0.1", "-r", str(self._kannel.fake_port), "-m", "1", line]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        await until(lambda: self._log.read_bytes().count(b"sent message 1") > before)

    @property
    def parts(self):
        lines = re.findall(rb"Got message \d+: <\S+ (\S+) (?:udh (\S+) (?:data )?|\S+ )(.*)>\n", self._log.read_bytes())
        return [Sms(to.decode(), *(unquote_to_bytes(x.replace(b"+", b" ")) for x in rest)) for to, *rest in lines]

    def close(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class SmppNetwork:
    """Just enough of an SMSC to run the commented SMPP group, and to see the bytes that a carrier would get."""

    EDITS = {r"^group = smsc\nsmsc = fake\n(.+\n)+": "", r"^#(?=[a-z])": ""}  # noqa: RUF012

    def __init__(self):
        self.parts = []
        self.status = 0
        """The answer to submit_sm."""
        self._writer, self._sequence = None, 0

    async def listen(self, port):
        self._server = await asyncio.start_server(self._session, "127.0.0.1", port)

    def close(self):
        self._server.close()
        if self._writer:
            self._writer.close()

    async def send(self, sender, data, header=b"", coding=8, esm_class=0):
        await until(lambda: self._writer)
        self._sequence += 1
        addresses = b"\0\1\1" + sender.lstrip("+").encode() + b"\0\0\1" + SHORT_CODE.encode() + b"\0"
        flags = bytes([esm_class | (0x40 if header else 0), 0, 0, 0, 0, 0, 0, coding, 0, len(header + data)])
        self._write(5, 0, self._sequence, addresses + flags + header + data)

    async def report(self, index, state, error="000"):
        """Send the receipt for `parts[index]`."""
        dates = "submit date:2603011200 done date:2603011201"
        text = f"id:m{index} sub:001 dlvrd:001 {dates} stat:{state} err:{error} text:private"
        await self.send(self.parts[index].to, text.encode(), coding=0, esm_class=4)

    def _write(self, command, status, sequence, body=b""):
        self._writer.write(struct.pack(">4I", 16 + len(body), command, status, sequence) + body)

    async def _session(self, reader, writer):
        try:
            while True:
                length, command, _, sequence = struct.unpack(">4I", await reader.readexactly(16))
                body = await reader.readexactly(length - 16)
                if command == 9:
                    self._writer = writer
                    self._write(0x80000009, 0, sequence, b"test\0")
                elif command == 4:
                    self._write(0x80000004, self.status, sequence, f"m{len(self.parts)}\0".encode())
                    self.parts.append(_submitted(body))
                elif command == 0x15:
                    self._write(0x80000015, 0, sequence)
        except (asyncio.IncompleteReadError, ConnectionError):
            self._writer = None if self._writer is writer else self._writer
            writer.close()


def _submitted(body):
    fields = re.match(rb"(?s)[^\0]*\0..[^\0]*\0..([^\0]*)\0(.)..[^\0]*\0[^\0]*\0..(.).(.)(.*)", body)
    to, [esm_class], [coding], [length], rest = fields.groups()
    cut = rest[0] + 1 if esm_class & 0x40 else 0
    return Sms(to.decode(), rest[:cut], rest[cut:length], coding)
