"""The sweep: an ad and a search that commit at the same moment cannot see each other, so each ad is offered again.

Every transaction that stores searches calls `mark_batch` first. The sweeper notes the `unswept` ads, then waits
for the `open_batches` of that moment to end. Whatever search missed a noted ad is by then visible.
"""

from collections.abc import Sequence

from matcher import search, waiting
from matcher.query import Query
from matcher.search import Paging
from matcher.transaction import Transaction
from matcher.waiting import Match
from schema.session import together
from schema.sql import Fetcher, load_queries

_SQL = load_queries(__file__)


async def mark_batch(db: Fetcher) -> None:
    await _SQL["mark_batch"].run(db)


async def open_batches(db: Fetcher) -> set[str]:
    """The transactions that have called `mark_batch` and have not ended."""
    return set(await _SQL["open_batches"].column(db))


async def unswept(db: Fetcher, most: int) -> list[int]:
    return await _SQL["unswept"].column(db, most=most)


async def sweep(tx: Transaction, noted: Sequence[int]) -> list[Match]:
    ids = sorted(set(await _SQL["take"].column(tx.db, ids=noted)))
    return [match for matches in await together(waiting.offer(tx, id_) for id_ in ids) for match in matches]


async def look_again(tx: Transaction, query: Query) -> None:
    """For a search that changed or reopened: have the sweep offer the newest ad that now answers it."""
    page = await search.find_exact(tx, query, Paging(size=1))
    await _SQL["add"].run(tx.db, ad_ids=[hit.ad_id for hit in page.hits])
