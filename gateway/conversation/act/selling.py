"""The seller's moves: publishing, amending, listing, renewing and ending ads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from extraction.normalise import words
from gateway.common import phones
from gateway.conversation import moderation, moves
from gateway.conversation.act.turn import Outcome, Result, Turn
from gateway.conversation.replies import AnchorQuestion, Days, Item, Listing, Money, Note, Part, Phone, Summary, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.state import (
    Amended,
    AskedAnchor,
    AskedPrice,
    AskedSellOrBuy,
    AskedToPublish,
    Ended,
    Listed,
    Published,
    Question,
    Renewed,
    Topic,
)
from matcher import ads, prices, review, trade
from matcher.ads import Ad, AdState, Posted
from matcher.post import LANDMARK, Post

_MARKS = {AdState.EXPIRED: Say.EXPIRED_MARK, AdState.HELD: Say.HELD_MARK}
_LESSER_LABELS = ("fea", "con", "col")


class _Stored(NamedTuple):
    post: Post
    posted: Posted
    price_doubted: bool


class _FollowUp(NamedTuple):
    """The one thing that a seller is asked about their ad."""

    question: Question | None = None
    parts: Sequence[Part] = ()


def item_of(ad: Ad) -> Item:
    return Item(ad.number, Thing.of(ad), _MARKS.get(ad.state))


async def publish(turn: Turn, move: moves.Publish) -> Outcome:
    first = move.posts[0]
    if move.may_ask and len(move.posts) == 1 and _says_too_little(first):
        state = turn.speaking_of(Topic.AD, AskedAnchor(draft=first.texts[0]))
        return Outcome(Result.ASKED, replace(state, ad_id=None), [AnchorQuestion(first.domain_name)])
    own, limit = await ads.owned(turn.tx, turn.owner.id), turn.settings.limits.live_ads_per_sender
    room = len(move.posts) if turn.dealer else limit - sum(ad.state != AdState.EXPIRED for ad in own)
    known = {ad.fingerprint for ad in own if ad.live}
    if room <= 0 and ads.columns_of(first, turn.owner)["fingerprint"] not in known:
        return Outcome(Result.REFUSED, turn.state, [Note(Say.TOO_MANY_ADS, {"count": limit})])
    stored = [await _store(turn, post) for post in move.posts[: max(room, 1)]]
    new = [one.posted for one in stored if one.posted.before not in (AdState.LIVE, AdState.HELD, AdState.REMOVED)]
    last = next((one for one in stored if one.price_doubted), stored[-1])
    follow_up = _follow_up(last, move.may_ask and len(stored) == 1) if last.posted in new else _FollowUp()
    result, confirmation = _confirmation(stored)
    notes = [Note(Say.FIRST_AD)] if any(posted.number == 1 and not posted.before for posted in new) else []
    if new and any(_has_another_number(turn, one.post) for one in stored):
        notes.append(Note(Say.OTHER_NUMBER, {"phone": Phone(turn.owner.id)}))
    if len(stored) < len(move.posts):
        notes.insert(0, Note(Say.TOO_MANY_ADS, {"count": limit}))
    elif move.left_out:
        notes.insert(0, Note(Say.LEFT_OUT, {"count": len(stored)}))
    return Outcome(
        result,
        replace(turn.speaking_of(Topic.AD, follow_up.question), ad_id=last.posted.id),
        [confirmation, *notes, *follow_up.parts],
        changes=[Published(tuple(posted.id for posted in new))] if new else [],
        offers=[posted.id for posted in new if posted.state == AdState.LIVE],
        detail={"ads": [one.posted.id for one in stored]},
    )


def _lacks_anchor(post: Post) -> bool:
    return not post.stated(*post.domain.matching.anchor, LANDMARK)


def _says_too_little(post: Post) -> bool:
    return _lacks_anchor(post) and all(statement.label == "pur" for statement in post.reading.statements)


def _has_another_number(turn: Turn, post: Post) -> bool:
    typed = (word.text for text in post.texts for word in words(text) if word.kind == "phone")
    own, region = phones.number_of(turn.owner.id), turn.settings.market.region
    return any(phones.normalise(number, region) not in (own, None) for number in typed)


async def _store(turn: Turn, post: Post) -> _Stored:
    doubted = not await prices.is_believable(turn.tx, post)
    hold = moderation.hold_reason(post.texts, turn.settings.moderation.watch_words)
    posted = await ads.publish(turn.tx, turn.owner, post, turn.ad_life, price_doubted=doubted, hold=hold)
    return _Stored(post, posted, doubted)


def _shown(post: Post, price_doubted: bool) -> Thing:
    thing = Thing.of(post)
    return thing._replace(details=[detail for detail in thing.details if not (price_doubted and detail.label == "pri")])


def _confirmation(stored: list[_Stored]) -> tuple[Result, Part]:
    if len(stored) > 1:
        kept = [one for one in stored if one.posted.state != AdState.REMOVED]
        items = [Item(s.posted.number, _shown(s.post, s.price_doubted), _MARKS.get(s.posted.state)) for s in kept]
        return Result.POSTED, Listing(Say.POSTED_MANY, items)
    [(post, posted, price_doubted)] = stored
    number, thing = {"number": posted.number}, _shown(post, price_doubted)
    if posted.state == AdState.REMOVED:
        return Result.REFUSED, Note(Say.WAS_REMOVED, number)
    if posted.state == AdState.HELD:
        return Result.HELD, Summary(Say.HELD, thing, number)
    if posted.before == AdState.LIVE:
        return Result.REPEATED, Summary(Say.REPEATED, thing, number)
    return Result.POSTED, Summary(Say.POSTED, thing, number)


def _follow_up(stored: _Stored, may_ask: bool) -> _FollowUp:
    post = stored.post
    if stored.price_doubted:
        return _query_price(post)
    if may_ask and _lacks_anchor(post):
        return _FollowUp(AskedAnchor(), [AnchorQuestion(post.domain_name)])
    priced = any(statement.label in ("pri", "dwn", "ins") for statement in post.reading.statements)
    if not priced and "pri" in post.domain.properties and stored.posted.state == AdState.LIVE:
        return _FollowUp(AskedPrice(), [Note(Say.ASK_PRICE)])
    return _FollowUp()


def _query_price(post: Post) -> _FollowUp:
    price = next(detail for detail in Thing.of(post).details if detail.label == "pri")
    return _FollowUp(AskedPrice(), [Note(Say.PRICE_DOUBTED, {"price": Money(post.domain_name, price)})])


async def ask_to_publish(turn: Turn, move: moves.AskToPublish) -> Outcome:
    question = AskedToPublish(tuple(post.content for post in move.posts))
    part: Part = Summary(Say.NUMBER_IS_SHOWN if move.wants_privacy else Say.ASK_TO_PUBLISH, Thing.of(move.posts[0]))
    if len(move.posts) > 1 and not move.wants_privacy:
        part = Listing(Say.ASK_TO_PUBLISH_MANY, [Item(None, Thing.of(post)) for post in move.posts])
    return Outcome(Result.ASKED, turn.asking(question), [part])


async def ask_sell_or_buy(turn: Turn, move: moves.AskSellOrBuy) -> Outcome:
    state = turn.asking(AskedSellOrBuy(move.post.texts[0]))
    say = Say.LET_OR_RENT if trade.deals(move.post) == ["rent"] else Say.SELL_OR_BUY
    return Outcome(Result.ASKED, state, [Summary(say, Thing.of(move.post))])


async def amend(turn: Turn, move: moves.Amend) -> Outcome:
    ad, post = move.ad, move.post
    before = Post.read(turn.tx.reader, "sell", ad.content)
    same_price = before is not None and before.number("pri") == post.number("pri")
    # A price that its seller has confirmed is not queried again.
    doubted = (ad.price_doubted or not same_price) and not await prices.is_believable(turn.tx, post)
    await ads.rewrite(turn.tx, ad, post, doubted)
    hold = moderation.hold_reason(post.texts[-1:], turn.settings.moderation.watch_words)
    state = await ads.renew(turn.tx, ad.id, ad.state, turn.ad_life) if move.resent or not ad.live else ad.state
    held = state == AdState.HELD or bool(hold and await review.hold(turn.tx, [ad.id], hold))
    follow_up = _query_price(post) if doubted and not same_price else _FollowUp()
    return Outcome(
        Result.HELD if held else Result.AMENDED,
        replace(turn.speaking_of(Topic.AD, follow_up.question), ad_id=ad.id),
        [
            Summary(Say.HELD if held else Say.AMENDED, _shown(post, doubted), {"number": ad.number}),
            *([Note(Say.SECOND_AD_HINT)] if move.resent else []),
            *follow_up.parts,
        ],
        changes=[Amended(ad.id, ad.content, ad.price_doubted, move.resent.content if move.resent else None)],
        offers=[ad.id],
        detail={"ads": [ad.id]},
    )


async def confirm_price(turn: Turn, move: moves.ConfirmPrice) -> Outcome:
    ad = move.ad
    if not (post := Post.read(turn.tx.reader, "sell", ad.content)):
        return Outcome(Result.NOT_UNDERSTOOD, turn.state, [Note(Say.AMEND_HINT)])
    await ads.rewrite(turn.tx, ad, post, price_doubted=False)
    reply = [Summary(Say.AMENDED, Thing.of(post), {"number": ad.number})]
    changes = [Amended(ad.id, ad.content, price_doubted=True)]
    return Outcome(Result.AMENDED, turn.speaking_of(Topic.AD), reply, changes, offers=[ad.id], detail={"ads": [ad.id]})


async def take_back_amendment(turn: Turn, change: Amended) -> Ad | None:
    """Return the ad as it is again, unless it is gone."""
    before = Post.read(turn.tx.reader, "sell", change.before)
    for ad in await ads.by_id(turn.tx, [change.ad_id]):
        if before and ad.state in (AdState.LIVE, AdState.HELD, AdState.EXPIRED):
            await ads.rewrite(turn.tx, ad, before, change.price_doubted)
            return (await ads.by_id(turn.tx, [ad.id]))[0]
    return None


async def make_second_ad(turn: Turn, move: moves.MakeSecondAd) -> Outcome:
    for change in turn.state.changes:
        if isinstance(change, Amended) and change.resent and (post := Post.read(turn.tx.reader, "sell", change.resent)):
            await take_back_amendment(turn, change)
            return await publish(turn, moves.Publish((post,)))
    return Outcome(Result.HELP, turn.state, [Note(Say.HELP)])


async def list_ads(turn: Turn, move: moves.ListAds) -> Outcome:
    own = await ads.owned(turn.tx, turn.owner.id)
    part = Listing(Say.MY_ADS, list(map(item_of, own))) if own else Note(Say.NO_ADS)
    return Outcome(Result.MY_ADS, turn.asking(Listed(Topic.AD)), [part])


async def end(turn: Turn, move: moves.EndAds) -> Outcome:
    ids, ad = tuple(ad.id for ad in move.ads), move.ads[0]
    await ads.end(turn.tx, ids, move.sold)
    # A later fragment must not amend some other ad.
    state = replace(turn.state, topic=None) if turn.state.topic == Topic.AD else turn.state
    reply: list[Part] = [Note(Say.DELETED_MANY, {"count": len(ids)})]
    if len(ids) == 1:
        thing = Thing(ad.domain, [detail for detail in ad.details if detail.label not in _LESSER_LABELS])
        reply = [Summary(Say.SOLD if move.sold else Say.DELETED, thing, {"number": ad.number})]
        reply.append(Note(Say.UNDO_HINT, optional=True))
    return Outcome(Result.SOLD if move.sold else Result.DELETE, state, reply, [Ended(ids)], detail={"ads": ids})


async def renew(turn: Turn, move: moves.RenewAds) -> Outcome:
    for ad in move.ads:
        await ads.renew(turn.tx, ad.id, ad.state, turn.ad_life)
    days, ad = Days(turn.settings.ads.days), move.ads[0]
    part: Part = Summary(Say.RENEWED, Thing.of(ad), {"number": ad.number, "days": days})
    if len(move.ads) > 1:
        part = Note(Say.RENEWED_MANY, {"count": len(move.ads), "days": days})
    return Outcome(Result.RENEW, turn.state, [part], [Renewed(ad.id, ad.expires_at) for ad in move.ads])
