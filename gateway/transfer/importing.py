"""Load rows of ads. Loading the same rows again adds nothing."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from gateway.flow import people
from gateway.process.core import Core
from gateway.transfer import cells
from gateway.transfer.tables import Row
from matcher import ads
from matcher.post import LONGEST_TEXT, Content, Post
from matcher.transaction import Owner, Transaction

_ROWS_AT_ONCE = 200
_TAKE_TURNS = "SELECT pg_advisory_xact_lock(1684106348, 3)"


class Result(NamedTuple):
    line: int
    fate: Literal["added", "expired", "already there", "bad"]
    problem: str = ""


class _Rehearsal(Exception):
    """Undoes a dry run's transaction."""


class Importer:
    def __init__(self, core: Core, day_first: bool, notify: bool, dry_run: bool) -> None:
        self._core, self._day_first, self._notify, self._dry_run = core, day_first, notify, dry_run
        self._rehearsed: set[tuple[str, object]] = set()

    async def load(self, rows: Sequence[Row]) -> AsyncIterator[Result]:
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            with suppress(_Rehearsal):
                async with self._core.database.transaction() as db:
                    await db.execute(_TAKE_TURNS)
                    market = await self._core.begin(db)
                    results = [await self._load(market, row) for row in rows[first : first + _ROWS_AT_ONCE]]
                    if self._dry_run:
                        raise _Rehearsal
            for result in results:
                yield result

    async def _load(self, market: Transaction, row: Row) -> Result:
        try:
            owner, post, at = self._read(market, row)
        except ValueError as error:
            return Result(row.line, "bad", str(error))
        await people.lock(market.db, [owner.id])
        if (erased := await people.erased_at(market.db, owner.id)) and not (row.date and at > erased):
            return Result(row.line, "bad", "this person erased their data; only an ad dated after that is taken")
        if await people.is_blocked(market.db, owner.id):
            return Result(row.line, "bad", "this sender is blocked")
        life = timedelta(self._core.settings.ads.days)
        added = (await ads.add(market, owner, post, life, posted_at=at, announce=self._notify)).before is None
        if self._dry_run:
            key = owner.id, ads.columns_of(post, owner)["fingerprint"]
            added &= key not in self._rehearsed
            self._rehearsed.add(key)
        return Result(row.line, ("added" if at + life > market.now else "expired") if added else "already there")

    def _read(self, market: Transaction, row: Row) -> tuple[Owner, Post, datetime]:
        if row.problem:
            raise ValueError(row.problem)
        where = self._core.settings.market
        owner, text = Owner(cells.phone_in(row.phone, where.region)), cells.text_in(row.text)
        at = cells.date_in(row.date, where.timezone, self._day_first) or market.now
        texts = [text, *(cells.text_in(row.amendments).split("\n") if row.amendments else ())]
        if at > market.now + timedelta(days=1):
            raise ValueError(f"the date {at:%Y-%m-%d} is in the future")
        if len(text) > LONGEST_TEXT:
            raise ValueError(f"the text is longer than {LONGEST_TEXT} characters")
        alone = market.reader.read(text)
        if not (post := Post.read(market.reader, "sell", Content(tuple(texts)), alone)):
            lost = "??" in text or "\ufffd" in text
            raise ValueError(
                "its letters were lost in saving; save as CSV UTF-8" if lost else "not understood as an ad"
            )
        if alone.intent != "sell":
            raise ValueError("this is a search, not an ad")
        return owner, post, min(at, market.now)
