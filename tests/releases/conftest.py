import pytest

from gateway.common.settings import Settings
from gateway.flow.upkeep import Upkeep
from gateway.store import backup
from gateway.store.database import open_database
from tests.errands.player import open_stage


@pytest.fixture(params=["before the re-reading", "after the re-reading"])
async def stage(request, database_url):
    """The service on the `BACKUP` of the test's module, once it has finished the work that the backup held."""
    async with open_database(Settings(database_url=database_url), 0) as database, database.connection() as db:
        with request.module.BACKUP.open("rb") as file:
            await backup.restore(db, file, replace=False)
    async with open_stage(database_url=database_url) as stage:
        stage.clock.advance(minutes=5)
        if request.param.startswith("after"):
            await Upkeep(stage.core).reread()
        await stage.work()
        await stage.settle()
        yield stage
