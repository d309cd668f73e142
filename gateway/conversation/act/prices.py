"""What things cost: «كم سعر سيفيك 2010», and «سعرها منيح؟»."""

from gateway.conversation import moves
from gateway.conversation.act.turn import Outcome, Result, Turn
from gateway.conversation.replies import Money, Note, Part, Summary, Thing, Value
from gateway.conversation.sayings import Say
from matcher import prices, trade
from matcher.details import Detail
from matcher.post import Post
from matcher.prices import GoingPrice

_FAIR = 0.1
"""A price within this share of the median is called fair."""


async def tell_going_price(turn: Turn, move: moves.TellGoingPrice) -> Outcome:
    per = move.per or trade.period(move.post, 0)
    found = await prices.going_price(turn.tx, move.post, turn.owner, per)
    return Outcome(Result.PRICE, turn.state, _figures(move.post, found, per))


async def judge_price(turn: Turn, move: moves.JudgePrice) -> Outcome:
    ad = move.ad
    if not (alike := prices.search_for_its_like(turn.tx.reader, ad.domain, ad.details)):
        return Outcome(Result.PRICE, turn.state, [Summary(Say.NO_PRICES, Thing.of(ad))])
    per = trade.period(alike, 0)
    found = await prices.going_price(turn.tx, alike, turn.owner, per, but_ad=ad.id)
    asked = next((detail for detail in ad.details if detail.label == "pri"), None)
    verdict: list[Part] = [
        Note(Say.PRICE_ASKED, {"price": Money(ad.domain, asked)}) if asked else Note(Say.PRICE_MISSING)
    ]
    if found and found.is_telling and asked and "pri" in ad.facts:
        ratio = float(ad.facts["pri"][0]) / trade.scale(alike, per).factor / found.median
        say = Say.PRICE_LOW if ratio < 1 - _FAIR else Say.PRICE_HIGH if ratio > 1 + _FAIR else Say.PRICE_FAIR
        verdict = [Note(say, {"price": Money(ad.domain, asked)})]
    return Outcome(Result.PRICE, turn.state, [*verdict, *_figures(alike, found, per)], detail={"ads": [ad.id]})


def _figures(asked: Post, found: GoingPrice | None, per: str | None) -> list[Part]:
    if not found:
        return [Summary(Say.NO_PRICES, Thing.of(asked))]
    median = Money(asked.domain_name, Detail("pri", "=", found.median, per=per))
    if not found.is_telling:
        return [Summary(Say.FEW_PRICES, Thing.of(found.basis), {"median": median, "count": found.ads})]
    values: dict[str, Value] = {"median": median, "low": found.low, "high": found.high, "count": found.ads}
    return [Summary(Say.PRICES, Thing.of(found.basis), values), *[Note(Say.PRICES_WIDENED)] * found.widened]
