"""Understand a detail or a correction of what was sent before."""

from collections.abc import Sequence
from dataclasses import replace

from extraction.sums import numbers_in
from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout, AskedPrice
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import own_named
from gateway.conversation.understand.repricing import reprice
from gateway.conversation.understand.situation import Situation
from matcher.ads import Ad
from matcher.details import details_of
from matcher.post import Override, Post
from schema.crl import Reading, Statement

_NAMES = ("obj", "mak", "mod", "loc", "lmk")
_SURELY_A_DETAIL = 0.7
"""A fragment in which the reader finds nothing is added to an ad's text only with this confidence."""


def add_detail(message: Message, situation: Situation) -> list[Move] | None:
    """A fragment adds to the ad that was just spoken of, unless it reads as a buyer's or as a thing of its own."""
    named = own_named(message, situation.live_ads, _NAMES) if message.names_a_thing else None
    meant = named or situation.ads_in_mind
    if not meant or not (post := situation.post_of(ad := meant[0])) or _names_a_budget(message, post):
        return None
    known = {(detail.label, detail.value) for detail in ad.details}
    news = [s for s in message.as_follow_up(post.reading).statements if (s.label, s.value) not in known]
    if message.names_a_thing and (_is_another(news, ad, post) if named else not _completes_its_name(message, post)):
        return None
    only_a_price = {s.label for s in news} <= {"pri", "cur"} if news else isinstance(situation.question, AskedPrice)
    if only_a_price and (repriced := reprice(message, situation)):
        return repriced
    if not news and not (message.unread_words and message.chance(Kind.DETAIL) >= _SURELY_A_DETAIL):
        return None
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.DETAIL, message.text), tuple(meant))]
    if not post.has_room_for(message.text):
        return [moves.Tell(Say.AD_IS_FULL)]
    return [moves.Amend(ad, post.amended(message.text))]


def _names_a_budget(message: Message, post: Post) -> bool:
    as_a_search = message.as_follow_up(replace(post.reading, intent="want"))
    return any(s.op in ("<=", ">=") and s.label == "pri" for s in as_a_search.statements)


def _is_another(news: list[Statement], ad: Ad, post: Post) -> bool:
    """The same model in another year or colour is another ad."""
    settled = {d.label for d in ad.details if d.label != "pri" and not post.domain.properties[d.label].all}
    return any(statement.label in settled for statement in news)


def _completes_its_name(message: Message, post: Post) -> bool:
    """«سيفيا» after an ad for a Kia, or any name after an ad that has none."""
    implied = {(s.label, s.value) for s in (*message.reading.statements, *message.reading.implied)}
    names = {(concept.label, concept.value) for concept in post.stated(*post.domain.matching.anchor)}
    things = {r.object.value for r in (message.reading, post.reading) if r.object and r.object.source}
    return message.reading.domain == post.domain_name and names <= implied and len(things) < 2


def correct(message: Message, situation: Situation) -> list[Move] | None:
    command, meant = message.command, situation.ads_in_mind
    if command and command.numbers:
        meant = [ad for ad in situation.live_ads if ad.number in command.numbers]
        if not meant:
            return [moves.Tell(Say.NO_SUCH_AD, command.numbers[0])]
    fragment = Message(message.reader, command.rest) if command and command.name == Name.AMEND else message
    changed = {ad.id: new for ad in meant if (post := situation.post_of(ad)) and (new := corrected(fragment, post))}
    meant = [ad for ad in meant if ad.id in changed]
    if len(meant) > 1:
        meant = own_named(fragment, meant) or [ad for ad in meant if _names_its_value(fragment, ad)] or meant
    if len(meant) > 1:
        return [moves.Ask(Say.WHICH, AskedAbout(Kind.CORRECT, message.text), tuple(meant))]
    return [moves.Amend(meant[0], changed[meant[0].id])] if meant else None


def _names_its_value(message: Message, ad: Ad) -> bool:
    """«سيراتو مش ريو» is about the ad for a Rio."""
    mentioned = message.as_follow_up(Reading("want", ad.domain)).statements
    return any((s.label, s.value) == (detail.label, detail.value) for s in mentioned for detail in ad.details)


def corrected(message: Message, post: Post) -> Post | None:
    """The ad or search as the text changes it, or None if it changes nothing."""
    later = message.as_follow_up(replace(post.reading, intent="want"))  # a search keeps every value of a label
    mentioned = later.with_object
    if overrides := _replacements(mentioned, post) or _swapped_number(message, post):
        return post.with_overrides(*overrides)
    only_denies = all(s.op == "!=" and not post.domain.properties[s.label].all for s in mentioned)
    if (only_denies and post.reading.intent == "sell") or not post.has_room_for(message.text):
        return None
    amended = post.amended(message.text)
    return amended if details_of(amended) != details_of(post) else None


def _present(post: Post) -> set[tuple[str, object]]:
    return {(s.label, s.value) for s in post.reading.with_object}


def _replacements(mentioned: Sequence[Statement], post: Post) -> list[Override]:
    """«سيراتو مش ريو»: a value named beside the post's present one replaces it, wherever the denial stands."""
    present, anchor = _present(post), {*post.domain.matching.anchor}
    labels = {s.label for s in mentioned if (s.label, s.value) in present and not post.domain.properties[s.label].all}
    labels |= anchor if labels & anchor else set()
    keeps_bounds = post.reading.intent == "want"
    return [
        Override(s.label, s.concept or s.value, s.op if keeps_bounds and s.op != "!=" else "=")
        for s in mentioned
        if s.label in labels and (s.label, s.value) not in present
    ]


def _swapped_number(message: Message, post: Post) -> list[Override]:
    """«كتبت 500 والصح 5000»: of two numbers, the one that the post does not have takes the other's role."""
    numbers = {number.value for number in numbers_in(message.reader, post.domain_name, message.text)}
    for statement in post.reading.statements if len(numbers) == 2 else ():
        if statement.value in numbers:
            [new] = numbers - {statement.value}
            if fitted := post.domain.properties[statement.label].fit(new):
                return [Override(statement.label, int(fitted) if fitted % 1 == 0 else fitted, statement.op)]
    return []
