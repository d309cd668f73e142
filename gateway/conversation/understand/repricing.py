"""Understand a seller's new price: «السعر 4500», «نزلها ل 3300», «نزل السعر 200»."""

from extraction.sums import Number, numbers_in
from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import own_named
from gateway.conversation.understand.situation import Situation
from matcher import trade
from matcher.ads import Ad
from matcher.post import Override, Post
from schema.crl import is_within

PRICE_TERMS = ("pri", "per", "cur", "dwn", "ins")
_LARGEST_LEAP = 3
"""A price that differs by more than this factor is likelier a slip, or something else, than the new price."""
_LARGEST_STEP = 0.35
"""A sum below this share of the price, beside a word for lowering or raising, is the size of the change."""
_UNIT = len(" دينار ")
_OTHER_ROLES = ("mil", "are", "bed", "bat", "flo", "mod", "dwn", "ins")


def shown_price(ad: Ad) -> float | None:
    return next((float(detail.value) for detail in ad.details if detail.label == "pri"), None)


def reprice(message: Message, situation: Situation) -> list[Move] | None:
    named = own_named(message, situation.live_ads)
    candidates = situation.ads_in_mind if named is None else named
    repriced = {ad.id: post for ad in candidates if (post := _repriced(message, situation, ad))}
    meant = [ad for ad in candidates if ad.id in repriced]
    meant = [ad for ad in meant if not _leaps(ad, repriced[ad.id])] or meant
    if not meant:
        return None
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.REPRICE, message.text), tuple(meant))]
    ad, post = meant[0], repriced[meant[0].id]
    believed = situation.confirmed or (message.command is not None and message.command.name == Name.AMEND)
    if _leaps(ad, post) and not believed:
        return [moves.Ask(Say.CONFIRM_AMEND, AskedAbout(Kind.REPRICE, message.text), (post,))]
    return [moves.Amend(ad, post)]


def _leaps(ad: Ad, post: Post) -> bool:
    """A rent that goes from monthly to yearly does not."""
    price, old = post.number("pri"), ad.facts.get("pri")
    if price is None or old is None or shown_price(ad) is None:
        return False
    label, factor = trade.scale(post, trade.period(post, price))
    prices = float(ad.facts.get(label, old)[0]), price * factor * (trade.exchange_rate(post) or 1)
    return max(prices) > _LARGEST_LEAP * min(prices)


def _repriced(message: Message, situation: Situation, ad: Ad) -> Post | None:
    """The text joins the ad's own if the reader by itself finds this price in it and loses nothing by it."""
    post = situation.post_of(ad)
    amount = _amount(message, ad, post) if post else None
    if not post or not amount:
        return None
    old = None if ad.price_doubted else post.number("pri")
    price = _meant_by(message, amount, old) if old else amount.value
    if price <= 0:
        return None
    if post.has_room_for(message.text):
        amended = post.amended(message.text)
        if amended.number("pri") == price and _other_facts(amended) >= _other_facts(post):
            return amended
    return post.with_overrides(Override("pri", int(price) if price % 1 == 0 else price))


def _other_facts(post: Post) -> set[tuple[str, object]]:
    return {(s.label, s.value) for s in post.reading.statements if s.label not in (*PRICE_TERMS, "pur")}


def _amount(message: Message, ad: Ad, post: Post) -> Number | None:
    """The last number that is not already the ad's (its year, its old price) and has no other role."""
    stated = message.as_follow_up(post.reading).statements
    sums_said = {str(statement.value) for statement in stated if statement.label == "pri"}
    own = {str(detail.value) for detail in ad.details} - sums_said | {str(post.number("pri"))}
    taken = [statement.span for statement in stated if statement.label in _OTHER_ROLES]
    free = [
        number
        for number in numbers_in(message.reader, ad.domain, message.text)
        if f"{number.value:.0f}" not in own and not is_within(number.span[0], taken)
    ]
    sums = [number for number in free if number.value >= 10]  # a lone digit is likelier the ad's number
    return next(reversed(sums or free), None)


def _meant_by(message: Message, amount: Number, old: float) -> float:
    direction = -1 if Cue.LOWER in message.cues else 1 if Cue.RAISE in message.cues else 0
    if any(0 < start - amount.span[1] <= _UNIT for start, _ in message.cues.get(Cue.THAN, ())):
        direction = direction or -1  # «350 من سعرها», whatever the verb
    if direction and "%" in message.text:
        return round(old * (1 + direction * amount.value / 100))
    if amount.value < 100 and abs(amount.value * 1000 - old) < old * _LARGEST_STEP:
        return amount.value * 1000  # «خليها 12», of a price of 13000
    after_to = any(0 <= amount.span[0] - end <= 1 for _, end in message.cues.get(Cue.TO, ()))
    if direction and amount.value < old * _LARGEST_STEP and not after_to:
        return old + direction * amount.value
    return amount.value
