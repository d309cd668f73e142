"""Read stored ads and searches again when the dictionary or the matcher changes: a slice at a time, newest first.

A text that the new dictionary no longer understands keeps its old reading, so nothing is lost. Rows are read without
a lock, and only one that has changed is written, so the re-reading keeps no search from meeting an ad.
"""

import hashlib
from functools import cache
from pathlib import Path

from asyncpg import Record

from extraction.reader import Reader
from matcher import ads, sweep, waiting
from matcher.index import as_text, place
from matcher.post import Content, Post
from matcher.query import Query, TooManyAlternatives
from matcher.transaction import Owner, Transaction
from schema.sql import load_queries

_SQL = load_queries(__file__)


def version(reader: Reader) -> str:
    """Changes whenever the dictionary does, or the code that derives the stored columns."""
    return f"{reader.version}-{_code_version()}"


@cache
def _code_version() -> str:
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(code).hexdigest()[:8]


async def start(tx: Transaction) -> None:
    """Begin a round, unless this version has had one. First let `sweep.open_batches` end."""
    await _SQL["start"].run(tx.db, version=version(tx.reader))


async def step(tx: Transaction, most: int) -> bool:
    """Read one slice, searches first. Return whether there was one."""
    if not (progress := await _SQL["progress"].row(tx.db, version=version(tx.reader))):
        return False
    ad_id, search_id = progress["ad_id"], progress["search_id"]
    if search_id:
        rows = await _SQL["searches"].rows(tx.db, up_to=search_id, most=most)
        for row in rows:
            await _reread_search(tx, row)
        search_id = rows[-1]["id"] - 1 if len(rows) == most else 0
    else:
        rows = await _SQL["ads"].rows(tx.db, up_to=ad_id, most=most)
        for row in rows:
            await _reread_ad(tx, row)
        ad_id = rows[-1]["id"] - 1 if len(rows) == most else 0
    await _SQL["advance"].run(tx.db, ad_id=ad_id, search_id=search_id)
    return True


async def _reread_ad(tx: Transaction, row: Record) -> None:
    new: dict[str, object]
    if post := Post.read(tx.reader, "sell", Content.from_row(row)):
        new = ads.columns_of(post, Owner(row["owner"], row["sandbox"]), row["price_doubted"])
    elif domain := tx.reader.domains.get(row["domain"]):
        placement = place(row["domain"], domain, row["facts"])
        new = {"keys": placement.keys, "marks": placement.marks, "slots": as_text(placement.slots)}
    else:
        return
    await _SQL["update_ad"].run(tx.db, id=row["id"], row_version=row["row_version"], new=new)


async def _reread_search(tx: Transaction, row: Record) -> None:
    if not (post := Post.read(tx.reader, "want", Content.from_row(row))):
        return
    try:
        query = Query(post, Owner(row["owner"], row["sandbox"]))
    except TooManyAlternatives:
        return
    changed = await _SQL["update_search"].row(tx.db, id=row["id"], new=waiting.columns_of(query))
    if changed and changed["state"] == "waiting" and changed["test"] != row["test"]:
        await sweep.look_again(tx, query)
