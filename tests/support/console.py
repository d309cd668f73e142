"""Use the console over plain HTTP, as its forms do."""

import html
import re

PASSWORD = "a password for tests"


class Console:
    """One visitor. Paths are given without /console/."""

    def __init__(self, http):
        self.http = http

    async def source(self, path):
        answer = await self.http.get(f"/console/{path}")
        assert (answer.status, answer.history) == (200, ()), path
        return await answer.text()

    async def read(self, path):
        """The words of the page, without its menu."""
        return words_of(await self.source(path))

    async def post(self, path, **fields):
        """A list stands for a field that is given several times."""
        token = re.search(r'name="csrf" value="(\w+)"', await (await self.http.get("/console/files")).text())[1]
        pairs = [
            (name, str(v)) for name, value in fields.items() for v in (value if isinstance(value, list) else [value])
        ]
        return await self.http.post(f"/console/{path}", data=[("csrf", token), *pairs], allow_redirects=False)

    async def do(self, path, **fields):
        """Post a form, and give how many things the console says it changed."""
        answer = await self.post(path, **fields)
        assert answer.status == 303, words_of(await answer.text())
        return int(found[1]) if (found := re.search(r"done=(\d+)", answer.headers["Location"])) else None


def words_of(source):
    main = re.sub(r"<(select|datalist).*?</\1>", "", source.partition("<main>")[2], flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", main)).split())


async def fail_a_send(town, letter, text):
    async def refuse(message):
        return 400

    town.network.answer = refuse
    await town.network.text(town.address(letter), text)
    await town.settle()
    town.network.answer = None
