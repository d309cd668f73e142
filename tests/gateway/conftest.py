import pytest

from tests.support.waiting import until


class Town:
    """A running service with an `http` carrier and a fake clock. Phones are named by letters."""

    def __init__(self, service, network, db):
        self.service, self.core, self.network, self.db = service, service.core, network, db

    @staticmethod
    def number(letter):
        return f"07955500{ord(letter)}"

    @classmethod
    def address(cls, letter):
        return "+962" + cls.number(letter)[1:]

    async def say(self, letter, text):
        return await self.network.say(self.address(letter), text)

    def listed(self, reply):
        """The phones in a reply, in order."""
        return "".join(
            sorted(
                (c for c in "ABCDEFGHIJKLMNOPQR" if self.number(c) in reply), key=lambda c: reply.index(self.number(c))
            )
        )

    async def settle(self):
        """Wait until nothing is left that could be handled or sent now."""
        idle = """SELECT NOT EXISTS (SELECT FROM inbox)
                  AND NOT EXISTS (SELECT FROM outbox WHERE due_at < $1::timestamptz + '7s')"""
        await until(lambda: self.db.fetchval(idle, self.core.clock()))

    async def notices(self, letter):
        await self.settle()
        return self.network.notices(self.address(letter))


@pytest.fixture
def start_town(serve, network, db, clock):
    async def start(carrier=None, **settings):
        carriers = {"acme": network.table(**carrier or {})} | settings.pop("carriers", {})
        service = await serve(clock, carriers=carriers, **settings)
        network.port, network.clock = service.core.settings.port, clock
        return Town(service, network, db)

    return start


@pytest.fixture
async def town(start_town):
    return await start_town()
