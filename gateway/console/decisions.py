"""What an operator does to an ad or to its seller. Each decision keeps what it changed, so that it can be undone."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import timedelta
from enum import StrEnum, auto

from asyncpg import Record

from gateway.common import phones
from gateway.console.visit import Visit
from gateway.conversation.replies import NotificationKind
from gateway.flow import outbox, people
from gateway.flow.outbox import OutgoingMessage
from matcher import ads, review
from matcher.ads import Ad, AdState
from matcher.post import Content, Override, Post
from matcher.transaction import Transaction
from schema.sql import Connection, load_queries

_SQL = load_queries(__file__)
_LONGEST_REASON = 200
_REMOVABLE = (AdState.LIVE, AdState.HELD, AdState.EXPIRED)


class Action(StrEnum):
    APPROVE = auto()
    CORRECT = auto()
    REMOVE = auto()
    RESTORE = auto()
    BLOCK = auto()


class Decider:
    """One operator's decisions in one transaction, all for the reason that the form gives."""

    def __init__(self, visit: Visit, db: Connection, tx: Transaction) -> None:
        self._visit, self._db, self._tx = visit, db, tx
        self._life = timedelta(visit.core.settings.ads.days)
        self._reason = visit.value("reason")[:_LONGEST_REASON]
        self.carriers: set[str] = set()
        """Those that now have something to send."""

    async def locked(self, ids: Sequence[int]) -> list[Ad]:
        """These ads, with their sellers' messages held back until the commit."""
        await people.lock(self._db, [ad.owner.id for ad in await ads.by_id(self._tx, ids)])
        return await ads.by_id(self._tx, ids)

    async def approve(self, ad: Ad) -> bool:
        """Publish a held ad, and settle the reports on any ad."""
        if ad.state != AdState.HELD and not await _SQL["has_open_reports"].value(self._db, ad_id=ad.id):
            return False
        await self._record(Action.APPROVE, ad)
        if ad.state == AdState.HELD:
            await review.release(self._tx, [ad.id], self._life)
            await self._tell(ad, NotificationKind.APPROVED)
        return True

    async def remove(self, ad: Ad) -> bool:
        if ad.state not in _REMOVABLE:
            return False
        await self._record(Action.REMOVE, ad)
        await review.remove(self._tx, [ad.id], "operator")
        if ad.state != AdState.EXPIRED:
            await self._tell(ad, NotificationKind.REMOVED)
        return True

    async def restore(self, ad: Ad) -> bool:
        if ad.state != AdState.REMOVED or await people.is_blocked(self._db, ad.owner.id):
            return False
        await self._record(Action.RESTORE, ad)
        await review.release(self._tx, [ad.id], self._life)
        await self._tell(ad, NotificationKind.APPROVED)
        return True

    async def correct(self, ad: Ad, post: Post, price_doubted: bool) -> None:
        await self._record(Action.CORRECT, ad)
        await ads.rewrite(self._tx, ad, post, price_doubted)

    async def block(self, address: str) -> None:
        """A blocked sender's ads leave the market, their searches pause, and their messages get no reply."""
        await people.lock(self._db, [address])
        for ad in await ads.by_id(self._tx, await _SQL["removable_ads"].column(self._db, owner=address)):
            await self._keep(Action.BLOCK, ad)
            await review.remove(self._tx, [ad.id], people.BLOCKED)
        await people.set_blocked(self._tx, address, True, self._life)
        await _SQL["note_block"].run(
            self._db, address=address, now=self._tx.now, operator=self._visit.operator_name, reason=self._reason
        )
        await self._audit("block", phones.masked(address))

    async def unblock(self, address: str) -> None:
        """Each ad goes back to how it stood: one that was held is held again."""
        await people.lock(self._db, [address])
        for decision in await _SQL["blockings"].rows(self._db, owner=address):
            await self._revert(decision)
        await people.set_blocked(self._tx, address, False, self._life)
        await _SQL["forget_block"].run(self._db, address=address)
        await self._audit("unblock", phones.masked(address))

    async def undo(self, decision_id: int) -> bool:
        """Only an ad's latest decision can be undone, and only while its seller has not ended the ad."""
        found = await self.locked(await _SQL["ad_of"].column(self._db, id=decision_id))
        decision = await _SQL["latest"].row(self._db, ad_id=found[0].id) if found else None
        if not decision or decision["id"] != decision_id:
            return False
        ad, action = found[0], Action(decision["action"])
        if action == Action.BLOCK:
            await self.unblock(ad.owner.id)
            return True
        changes_state = action != Action.CORRECT and decision["state_before"] != ad.state
        if changes_state and (
            ad.state in (AdState.SOLD, AdState.DELETED) or await people.is_blocked(self._db, ad.owner.id)
        ):
            return False
        await self._revert(decision)
        if action == Action.CORRECT:
            await self._uncorrect(ad, decision)
        elif changes_state and decision["state_before"] == AdState.LIVE:
            await self._tell(ad, NotificationKind.APPROVED)
        await self._audit("undo_decision", f"#{ad.id}")
        return True

    async def _revert(self, decision: Record) -> None:
        await _SQL["mark_undone"].run(self._db, id=decision["id"], ad_id=decision["ad_id"])
        was_only_reported = decision["action"] == Action.APPROVE and decision["state_before"] != AdState.HELD
        if decision["action"] != Action.CORRECT and not was_only_reported:
            await _SQL["put_back"].run(self._db, id=decision["id"], now=self._tx.now)

    async def _uncorrect(self, ad: Ad, decision: Record) -> None:
        overrides = tuple(Override(**item) for item in decision["overrides_before"])
        if post := Post.read(self._tx.reader, "sell", Content(ad.content.texts, overrides, ad.domain)):
            await ads.rewrite(self._tx, ad, post, decision["price_doubted_before"])

    async def _record(self, action: Action, ad: Ad) -> None:
        await self._keep(action, ad)
        await self._audit(f"{action}_ad", f"#{ad.id}")

    async def _keep(self, action: Action, ad: Ad) -> None:
        await _SQL["record"].run(
            self._db,
            ad_id=ad.id,
            now=self._tx.now,
            operator=self._visit.operator_name,
            action=action,
            reason=self._reason,
        )

    async def _audit(self, action: str, subject: str) -> None:
        """The audit log outlives an erasure, so no phone number goes into it."""
        reason = phones.scrub(self._reason)
        await self._visit.audit(self._db, action, f"{subject}: {reason}" if reason else subject)

    async def _tell(self, ad: Ad, kind: NotificationKind) -> None:
        message = OutgoingMessage(ad.owner.id, kind, ad_id=ad.id)
        self.carriers.update(await outbox.queue(self._db, [message], self._tx.now))


@asynccontextmanager
async def deciding(visit: Visit) -> AsyncIterator[Decider]:
    async with visit.core.database.transaction() as db:
        decider = Decider(visit, db, await visit.core.begin(db))
        yield decider
    for carrier in decider.carriers:
        visit.core.signals.announce(f"outbox:{carrier}")
