"""The sweep: an ad and a search that commit at the same moment cannot see each other, so each ad is offered again.

Every transaction that stores searches calls `join_round` first. The sweeper notes the `unswept` ads, then waits
for the `open_rounds` of that moment to end. Whatever search missed a noted ad is by then visible.
"""

from collections.abc import Sequence

from matcher import ads, search, waiting
from matcher.ads import Ad
from matcher.market import Market
from matcher.query import Query
from matcher.waiting import Match
from schema.session import together
from schema.sql import Connection, queries

_SQL = queries(__file__)


async def join_round(db: Connection) -> None:
    await db.execute(_SQL["join_round"])


async def open_rounds(db: Connection) -> set[str]:
    """The transactions that have called `join_round` and have not ended."""
    return {row[0] for row in await db.fetch(_SQL["open_rounds"])}


async def unswept(db: Connection, most: int) -> list[int]:
    return [row["id"] for row in await db.fetch(_SQL["unswept"], most)]


async def sweep(market: Market, noted: Sequence[int]) -> list[tuple[Ad, list[Match]]]:
    ids = sorted({row[0] for row in await market.db.fetch(_SQL["take"], noted)})
    offers = await together(waiting.offer(market, id_, thorough=True) for id_ in ids)
    met = {id_: matches for id_, matches in zip(ids, offers, strict=True) if matches}
    return [(ad, met[ad.id]) for ad in await ads.by_id(market, list(met))]


async def look_again(market: Market, query: Query) -> None:
    """For a search that changed or reopened: have the sweep offer the ads that now answer it."""
    await market.db.fetch(_SQL["add"], await search.newest_exact(market, query))
