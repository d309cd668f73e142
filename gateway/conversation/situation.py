"""Fetch what a message may be about, so that understanding it needs no database."""

from gateway.conversation.moves import Line
from gateway.conversation.replies import NotificationKind
from gateway.conversation.state import State
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Notified, Situation
from matcher import ads, waiting
from matcher.transaction import Transaction
from schema.sql import load_queries

_LATEST_LINES = 12
_SQL = load_queries(__file__)


async def load_situation(tx: Transaction, address: str, state: State, message: Message) -> Situation:
    """Most messages are plain searches or ads, which need nothing or only the sender's own ads."""
    if message.is_plain_search and not state.question:
        return Situation(tx.reader, tx.now, state)
    own_ads = await ads.owned(tx, address)
    if message.is_plain_offer and not state.question:
        return Situation(tx.reader, tx.now, state, own_ads)

    shown = state.search.shown if state.search else ()
    named = message.command.numbers if message.command else ()
    numbers = [
        n for n in range(1, len(shown) + 1) if n > len(shown) - _LATEST_LINES or n <= _LATEST_LINES or n in named
    ]
    sent = await tx.db.share(_SQL["last_notification"], address=address)
    found = {ad.id: ad for ad in await ads.by_id(tx, [*(shown[n - 1] for n in numbers), *(r["ad_id"] for r in sent)])}
    lines = [Line(number, found[shown[number - 1]]) for number in numbers if shown[number - 1] in found]
    notified = [
        Notified(NotificationKind(row["kind"]), found[row["ad_id"]], row["finished_at"] or tx.now, row["search_id"])
        for row in sent
        if row["ad_id"] in found
    ]
    searches = await waiting.owned(tx, address)
    return Situation(tx.reader, tx.now, state, own_ads, searches, lines, notified[0] if notified else None)
