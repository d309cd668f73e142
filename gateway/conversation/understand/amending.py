"""Understand what a seller says of their own ad: a detail, a new price, a correction, or the ad sent again."""

from dataclasses import replace

from extraction.sums import Number, numbers_in
from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout, AskedPrice
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import own_named
from gateway.conversation.understand.situation import Situation
from matcher import trade
from matcher.ads import Ad
from matcher.details import Detail, details_of
from matcher.post import Override, Post
from schema.crl import Statement

_LARGEST_LEAP = 3
"""A price that differs by more than this factor is likelier a slip, or something else, than the new price."""
_LARGEST_STEP = 0.35
"""A sum below this share of the price, beside a word for lowering or raising, is the size of the change."""
_NAMES = ("obj", "mak", "mod", "loc", "lmk")
_PRICE_TERMS = ("pri", "per", "cur", "dwn", "ins")


def reprice(message: Message, situation: Situation) -> list[Move] | None:
    named = own_named(message, situation.live_ads, (*_NAMES, "col", "yea"))
    meant = situation.ads_in_mind if named is None else named
    prices = {ad.id: price for ad in meant if (price := _new_price(message, situation, ad))}
    meant = [ad for ad in meant if ad.id in prices]
    meant = [ad for ad in meant if not _leaps(situation, ad, prices[ad.id])] or meant
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.REPRICE, message.text), tuple(meant))]
    if not meant or not (post := situation.post_of(ad := meant[0])):
        return None
    read = post.amended(message.text) if post.has_room_for(message.text) else post
    harmless = _other_facts(read) >= _other_facts(post)
    new = (
        read
        if read.number("pri") == prices[ad.id] and harmless
        else post.with_overrides(Override("pri", prices[ad.id]))
    )
    believed = situation.confirmed or (message.command is not None and message.command.name == Name.AMEND)
    if _leaps(situation, ad, prices[ad.id]) and trade.stated_period(new) == trade.stated_period(post) and not believed:
        return [moves.Ask(Say.CONFIRM_AMEND, AskedAbout(Kind.REPRICE, message.text), (new,))]
    return [moves.Amend(ad, new)]


def _other_facts(post: Post) -> set[tuple[str, object]]:
    return {(s.label, s.value) for s in post.reading.statements if s.label not in (*_PRICE_TERMS, "pur")}


def _old_price(ad: Ad) -> float | None:
    return next((float(detail.value) for detail in ad.details if detail.label == "pri"), None)


def _leaps(situation: Situation, ad: Ad, price: float) -> bool:
    old = _old_price(ad)
    return old is not None and max(old, price) > _LARGEST_LEAP * min(old, price)


def _new_price(message: Message, situation: Situation, ad: Ad) -> float | None:
    if not (post := situation.post_of(ad)):
        return None
    old, later = post.number("pri"), message.as_follow_up(post.reading)
    own = {d.value for d in ad.details} | {int(d.value) for d in ad.details if str(d.value).isdecimal()} | {old}
    other_roles = [
        s.span for s in later.statements if s.label in ("mil", "are", "bed", "bat", "flo", "mod", "dwn", "ins")
    ]
    sums = [
        number
        for number in numbers_in(situation.reader, ad.domain, message.text)
        if number.value not in own and not any(start <= number.span[0] < end for start, end in other_roles)
    ]
    sums = [number for number in sums if number.value != ad.number or len(sums) == 1]
    if not sums:
        return None
    stated = [number for number in sums if any(s.label == "pri" and s.value == number.value for s in later.statements)]
    amount = (stated if len(stated) == 1 and sums[-1].value < 10 else sums)[-1]
    price = amount.value
    if old and not ad.price_doubted:
        sign = -1 if Cue.LOWER in message.cues else 1 if Cue.RAISE in message.cues else 0
        if "%" in message.text and sign:
            price = round(old * (1 + sign * price / 100))
        elif price < 100 and abs(price * 1000 - old) < old * _LARGEST_STEP:
            price *= 1000  # «خليها 12», of a price of 13000
        elif sign and price < old * _LARGEST_STEP and not _follows_to(message, amount):
            price = old + sign * price
    return (int(price) if price % 1 == 0 else price) if price > 0 else None


def _follows_to(message: Message, amount: Number) -> bool:
    return any(0 <= amount.span[0] - end <= 1 for _, end in message.cues.get(Cue.TO, ()))


def add_detail(message: Message, situation: Situation) -> list[Move] | None:
    """A fragment adds to the ad that was just spoken of, unless it reads as a buyer's or as a thing of its own."""
    named = own_named(message, situation.live_ads, _NAMES) if message.names_a_thing else None
    meant = named or situation.ads_in_mind
    if not meant or not (post := situation.post_of(ad := meant[0])):
        return None
    if message.names_a_thing and not (named or _completes_its_name(message, post)):
        return None
    later = message.as_follow_up(post.reading)
    as_a_search = message.as_follow_up(replace(post.reading, intent="want"))
    if any(s.op in ("<=", ">=") and s.label == "pri" for s in as_a_search.statements):
        return None
    news = [s for s in later.statements if not any((s.label, s.value) == (d.label, d.value) for d in ad.details)]
    if message.names_a_thing and named and any(_replaces(s, ad.details, post) and s.label != "pri" for s in news):
        return None  # the same model in another year or colour is another ad
    if (news and all(s.label in ("pri", "cur") for s in news)) or (
        not news and isinstance(situation.question, AskedPrice)
    ):
        if repriced := reprice(message, situation):
            return repriced
    if not news and (message.chance(Kind.DETAIL) < 0.8 or not any(word.kind == "word" for word in message.words)):
        return None
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.DETAIL, message.text), tuple(meant))]
    return [
        moves.Amend(ad, post.amended(message.text)) if post.has_room_for(message.text) else moves.Tell(Say.AD_IS_FULL)
    ]


def _replaces(statement: Statement, details: list[Detail], post: Post) -> bool:
    return not post.domain.properties[statement.label].all and any(d.label == statement.label for d in details)


def _completes_its_name(message: Message, post: Post) -> bool:
    """«سيفيا» after an ad for a Kia, or any name after an ad that has none."""
    anchor = post.domain.matching.anchor
    implied = {(s.label, s.value) for s in (*message.reading.statements, *message.reading.implied)}
    names = {(concept.label, concept.value) for concept in post.stated(*anchor)}
    things = {r.object.value for r in (message.reading, post.reading) if r.object and r.object.source}
    return message.reading.domain == post.domain_name and names <= implied and len(things) < 2


def correct(message: Message, situation: Situation) -> list[Move] | None:
    by_number = message.command.numbers if message.command else ()
    meant = [ad for ad in situation.live_ads if ad.number in by_number] if by_number else situation.ads_in_mind
    if by_number and not meant:
        return [moves.Tell(Say.NO_SUCH_AD, by_number[0])]
    text = message.command.rest if message.command and message.command.name == Name.AMEND else message.text
    fragment = message if text == message.text else Message(message.reader, text)
    changed = {ad.id: new for ad in meant if (post := situation.post_of(ad)) and (new := corrected(fragment, post))}
    meant = [ad for ad in meant if ad.id in changed]
    meant = own_named(fragment, meant) or meant if len(meant) > 1 else meant
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.CORRECT, message.text), tuple(meant))]
    return [moves.Amend(meant[0], changed[meant[0].id])] if meant else None


def corrected(message: Message, post: Post) -> Post | None:
    """«سيراتو مش ريو»: a value named beside the post's present one replaces it, wherever the denial stands."""
    present = {(s.label, s.value) for s in (post.reading.object, *post.reading.statements) if s}
    later = message.as_follow_up(replace(post.reading, intent="want"))
    mentioned = [statement for statement in (later.object, *later.statements) if statement]
    old = {s.label for s in mentioned if (s.label, s.value) in present and not post.domain.properties[s.label].all}
    old |= {*post.domain.matching.anchor} if not old.isdisjoint(post.domain.matching.anchor) else set()
    overrides = [
        Override(s.label, s.concept or s.value)
        for s in mentioned
        if s.label in old and (s.label, s.value) not in present
    ]
    numbers = [number.value for number in numbers_in(message.reader, post.domain_name, message.text)]
    if not overrides and len(numbers) == 2:
        for label, value in present:
            if value in numbers and (new := numbers[numbers[0] == value]) != value:
                fitted = post.domain.properties[label].fit(new)
                overrides += [Override(label, int(fitted) if fitted % 1 == 0 else fitted)] if fitted else []
    if overrides:
        return post.with_overrides(*overrides)
    denies_only = all(s.op == "!=" and not post.domain.properties[s.label].all for s in mentioned)
    if (denies_only and post.reading.intent == "sell") or not post.has_room_for(message.text):
        return None
    new_post = post.amended(message.text)
    return new_post if details_of(new_post) != details_of(post) else None


def sent_again(post: Post, situation: Situation) -> moves.Amend | None:
    """The same thing at another price, or with more said of it, changes its ad, unless a detail shows it to be another."""
    new = details_of(post)
    meant = [ad for ad in situation.live_ads if ad.domain == post.domain_name and _may_be(post, new, ad)]
    if len(meant) != 1 or not (before := situation.post_of(ad := meant[0])):
        return None
    old_labels, new_labels = ({detail.label for detail in details} for details in (ad.details, new))
    if before.number("pri") == post.number("pri") and new_labels <= old_labels:
        return None  # nothing is new, so it is a renewal
    if old_labels - {"mak"} <= new_labels or not before.has_room_for(post.texts[0]):
        return moves.Amend(ad, post, resent=post)
    return (
        moves.Amend(ad, before.amended(post.texts[0]), resent=post)
        if post.number("pri") or not _old_price(ad)
        else None
    )


def _may_be(post: Post, new: list[Detail], ad: Ad) -> bool:
    names = post.stated(*post.domain.matching.anchor)
    if not names or not all(concept.id in ad.facts.get(concept.label, ()) for concept in names):
        return False
    if ad.facts["pur"] != (trade.deals(post) or ad.facts["pur"]):
        return False
    old_price, price = _old_price(ad), post.number("pri")
    if old_price and price and max(old_price, price) > 2 * min(old_price, price):
        return False
    for label in {detail.label for detail in new} - {*_PRICE_TERMS, *post.domain.matching.anchor}:
        values = [{(d.op, d.value) for d in details if d.label == label} for details in (new, ad.details)]
        if post.domain.properties[label].all:
            if values[0] - values[1] and values[1] - values[0]:
                return False
        elif values[1] and values[0] != values[1]:
            return False
    return True
