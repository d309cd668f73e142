"""Pair the rows of one seller's list with the ads that the seller already has."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from asyncpg import Record

from extraction.normalise import folded_words
from gateway.transfer import cells
from gateway.transfer.remarks import Remark
from gateway.transfer.rows import Row
from matcher import ads
from matcher.ads import AdState
from matcher.index import digest
from matcher.post import Override, Post
from matcher.transaction import Owner, Transaction
from schema.sql import load_queries

_SQL = load_queries(__file__)
_READ_AT_ONCE = 50
_ON_OFFER = (AdState.LIVE, AdState.HELD, AdState.EXPIRED)


@dataclass
class KnownAd:
    id: int
    state: AdState
    fingerprint: int
    row_key: int | None
    """None unless it came from a list."""
    priceless_key: int | None
    is_paired: bool = False

    @classmethod
    def from_row(cls, row: Record) -> "KnownAd":
        return cls(row["id"], AdState(row["state"]), row["fingerprint"], row["row_key"], row["priceless_key"])


@dataclass
class Entry:
    """A row that was understood."""

    row: Row
    post: Post
    dated: datetime | None
    notes: list[Remark]
    fingerprint: int
    priceless_key: int
    row_key: int = 0
    is_repeat: bool = False
    """An earlier row of the list is the same ad."""
    ad: KnownAd | None = None
    has_new_price: bool = False


def fingerprint_of(post: Post, owner: Owner) -> int:
    fingerprint = ads.columns_of(post, owner)["fingerprint"]
    assert isinstance(fingerprint, int)
    return fingerprint


def priceless_key_of(post: Post, owner: Owner) -> int:
    return fingerprint_of(post.with_overrides(Override("pri")), owner)


class Stock:
    def __init__(self, tx: Transaction, owner: Owner, known: list[KnownAd]) -> None:
        self._tx, self.owner, self._known = tx, owner, known
        self._fingerprints = {ad.fingerprint for ad in known}

    @classmethod
    async def paired(cls, tx: Transaction, owner: Owner, entries: Sequence[Entry], update: bool) -> "Stock":
        """Gives each entry its ad: the one made of the same row, one that says the same, or one at another price."""
        rows = await _SQL["known"].rows(tx.db, owner=owner.id, now=tx.now)
        stock = cls(tx, owner, [KnownAd.from_row(row) for row in rows])
        stock._identify(entries)
        waiting = sorted((entry for entry in entries if not entry.is_repeat), key=lambda entry: entry.row.sold)
        stock._pair(waiting, lambda ad: ad.row_key, lambda entry: entry.row_key)
        stock._pair(waiting, lambda ad: ad.fingerprint, lambda entry: entry.fingerprint)
        if new := [entry for entry in waiting if not entry.ad]:
            await stock._pair_by_price(new, update)
        return stock

    def _identify(self, entries: Sequence[Entry]) -> None:
        """Rows of text alone are one ad if they say the same. Rows with columns are two if any cell differs."""
        variants: dict[object, dict[object, int]] = defaultdict(dict)
        for entry in sorted(entries, key=lambda entry: entry.row.sold):
            post = entry.post
            words = " ".join(sorted(folded_words(" ".join(post.texts))))
            unread = tuple(cells.plain(cell.value) for cell in entry.row.cells if cell.field is None)
            seen, variant = (
                (variants[words], (post.texts, unread)) if post.overrides else (variants[entry.fingerprint], ())
            )
            entry.is_repeat = variant in seen
            entry.row_key = digest(f"{words}|{seen.setdefault(variant, len(seen))}")

    def _pair(
        self, entries: Sequence[Entry], of_ad: Callable[[KnownAd], int | None], of_entry: Callable[[Entry], int]
    ) -> None:
        free: dict[int | None, list[KnownAd]] = defaultdict(list)
        for ad in sorted(self._known, key=lambda ad: ad.state == AdState.LIVE):
            free[of_ad(ad)] += [] if ad.is_paired else [ad]
        for entry in entries:
            if not entry.ad and (alike := free[of_entry(entry)]):
                entry.ad = alike.pop()
                entry.ad.is_paired = True

    async def _pair_by_price(self, new: Sequence[Entry], update: bool) -> None:
        free = {ad.id: ad for ad in self._known if not ad.is_paired and ad.state in _ON_OFFER}
        unkeyed = [ad.id for ad in free.values() if ad.priceless_key is None]
        for first in range(0, len(unkeyed), _READ_AT_ONCE):
            for ad in await ads.by_id(self._tx, unkeyed[first : first + _READ_AT_ONCE]):
                if post := Post.read(self._tx.reader, "sell", ad.content):
                    free[ad.id].priceless_key = priceless_key_of(post, self.owner)
        if update:
            self._pair(new, lambda ad: ad.priceless_key if ad.id in free else None, lambda entry: entry.priceless_key)
        live = {ad.priceless_key for ad in free.values() if ad.state == AdState.LIVE}
        for entry in new:
            entry.has_new_price = entry.ad is not None
            if not update and entry.priceless_key in live:
                entry.notes.append(Remark("only_price_differs"))

    async def make_room_for(self, entry: Entry) -> None:
        """Two rows may differ in what a fingerprint leaves out, and the matcher keeps one ad for each fingerprint."""
        if entry.fingerprint in self._fingerprints:
            await _SQL["set_apart"].run(self._tx.db, owner=self.owner.id, fingerprint=entry.fingerprint)
        self._fingerprints.add(entry.fingerprint)

    async def remember(self, entry: Entry, ad_id: int) -> None:
        self._fingerprints.add(entry.fingerprint)
        if not entry.ad or (entry.ad.row_key, entry.ad.priceless_key) != (entry.row_key, entry.priceless_key):
            await _SQL["remember"].run(self._tx.db, id=ad_id, row_key=entry.row_key, priceless_key=entry.priceless_key)

    def missing(self, entries: Sequence[Entry]) -> list[int]:
        """The ads that came from a list, and that this list does not offer."""
        offered = {entry.ad.id for entry in entries if entry.ad and not entry.row.sold}
        listed = (ad for ad in self._known if ad.row_key is not None and ad.state in (AdState.LIVE, AdState.HELD))
        return [ad.id for ad in listed if ad.id not in offered]
