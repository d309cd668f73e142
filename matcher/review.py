"""Buyers' reports, and the ads that are held or removed until an operator decides."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from matcher.transaction import Owner, Transaction
from schema.sql import load_queries

REPORTS_TO_ACT = 3
"""From different people. Fewer only go to the operator."""
_SQL = load_queries(__file__)


class ReportKind(StrEnum):
    SOLD = "sold"
    NO_ANSWER = "no_answer"
    WRONG_PRICE = "wrong_price"
    SCAM = "scam"


class Tally(NamedTuple):
    """An ad's open reports, once a new one is in."""

    reports: int
    scams: int


async def report(tx: Transaction, ad_id: int, reporter: Owner, kind: ReportKind) -> Tally | None:
    """None if this person has reported the ad before. A simulated phone's reports count only for a simulated ad."""
    if await _SQL["lock_ad"].value(tx.db, ad_id=ad_id) != reporter.sandbox:
        return None
    if not await _SQL["report"].rows(tx.db, ad_id=ad_id, reporter=reporter.id, kind=kind, now=tx.now):
        return None
    kinds = await _SQL["open_reports"].column(tx.db, ad_id=ad_id)
    return Tally(len(kinds), kinds.count(ReportKind.SCAM))


async def withdraw_report(tx: Transaction, ad_id: int, reporter: Owner) -> None:
    await _SQL["withdraw_report"].run(tx.db, ad_id=ad_id, reporter=reporter.id)


async def hold(tx: Transaction, ids: Sequence[int], reason: str) -> list[int]:
    """Take live ads out of sight until they are reviewed. Return those that were live."""
    return await _SQL["hold"].column(tx.db, ids=ids, reason=reason)


async def remove(tx: Transaction, ids: Sequence[int], reason: str) -> list[int]:
    """End ads so that their owner cannot bring them back. Return those that had not ended."""
    return await _SQL["remove"].column(tx.db, ids=ids, reason=reason, now=tx.now)


async def release(tx: Transaction, ids: Sequence[int], life: timedelta) -> list[int]:
    """Publish held or removed ads, and return those that were. The sweep offers them to waiting searches."""
    return await _SQL["release"].column(tx.db, ids=ids, until=tx.now + life)


async def purge_reports(tx: Transaction, before: datetime) -> None:
    await _SQL["purge_reports"].run(tx.db, before=before)


async def erase_reports(tx: Transaction, reporter: str) -> None:
    await _SQL["erase_reports"].run(tx.db, reporter=reporter)
