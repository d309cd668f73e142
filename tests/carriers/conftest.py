import pytest

from tests.carriers.smsc import Smsc


@pytest.fixture
async def smsc():
    async with Smsc() as smsc:
        yield smsc
