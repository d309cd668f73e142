"""Understand a buyer's search: a new one, a change to the last one, and its end."""

from dataclasses import replace

from extraction.sums import numbers_in
from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout, AskedToNarrow, AskedWhich, Errand, Topic
from gateway.conversation.understand import amending
from gateway.conversation.understand.cues import Cue, topics_in
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import own_named
from gateway.conversation.understand.situation import Situation
from gateway.conversation.understand.splitting import posts_in
from matcher import trade
from matcher.post import LANDMARK, WORD, Override, Post
from matcher.search import Order

MOST_SEARCHES = 3
"""In one message."""
_ORDERS = {
    Cue.CHEAPEST: Order("pri"),
    Cue.DEAREST: Order("pri", descending=True),
    Cue.NEWEST: Order("yea", descending=True),
    Cue.BIGGEST: Order("are", descending=True),
    Cue.SMALLEST: Order("are"),
}
_CUES_OF_KINDS = {
    Kind.DEARER: Cue.DEAREST,
    Kind.NEWER: Cue.NEWEST,
    Kind.BIGGER: Cue.BIGGEST,
    Kind.SMALLER: Cue.SMALLEST,
}


def _order_in(message: Message) -> Order | None:
    """«ارخص بريوس» asks for an order, and «ارخص من 5000» does not."""
    thans = [start for start, _ in message.cues.get(Cue.THAN, ())]
    asked = (cue for cue in _ORDERS for _, end in message.cues.get(cue, ()) if end + 1 not in thans)
    return next((_ORDERS[cue] for cue in asked), None)


def search(message: Message, situation: Situation) -> list[Move] | None:
    last = situation.search if situation.topic == Topic.SEARCH and _may_follow(message) else None
    if last and _changes(message, last) and (refined := refine(message, situation)):
        return refined
    posts = posts_in(message, "want")[:MOST_SEARCHES]
    replaces = last is not None and Cue.INSTEAD in message.cues
    finds = [moves.Find(post, _order_in(message), Cue.PRICED in message.cues) for post in posts]
    return [replace(finds[0], refines=replaces), *finds[1:]] if finds else None


def _may_follow(message: Message) -> bool:
    """A text that plainly wants a thing, with no sign of a change of mind, owes nothing to the last search."""
    return not (message.names_a_thing and message.reading.intent == "want" and message.reading.statements[1:]) or (
        Cue.INSTEAD in message.cues
    )


def _changes(message: Message, last: Post) -> bool:
    """Whether the text alters the last search, rather than starts afresh."""
    reading, anchor = message.reading, last.domain.matching.anchor
    if not message.names_a_thing:
        thing, before = reading.object, last.reading.object
        other_thing = bool(
            thing and thing.source and before and thing.value != before.value and reading.intent == "want"
        )
        return not (other_thing and message.chance(Kind.SEARCH) > 0.5)
    if reading.domain != last.domain_name:
        return False
    own = {(s.label, s.value) for s in (last.reading.object, *last.reading.statements) if s}
    repeats_the_thing = all(
        (s.label, s.value) in own
        for s in (reading.object, *reading.statements)
        if s and s.label in ("obj", "mak", "mod")
    )
    if repeats_the_thing and message.chance(Kind.DETAIL, Kind.CORRECT) > 0.5:
        return True
    # «طيب وسيراتو؟» keeps the budget; so does any name after a search that had none.
    only_a_name = (
        message.labels <= {*anchor} and not message.names_an_object and (reading.assumed or message.is_question)
    )
    return Cue.INSTEAD in message.cues or only_a_name or (reading.assumed and not last.stated(*anchor))


def refine(message: Message, situation: Situation, order: Order | None = None) -> list[Move] | None:
    if not (last := situation.search):
        return None
    post = amending.corrected(message, last)
    if post is None and message.chance(Kind.DETAIL) > 0.8 and message.as_follow_up(last.reading).unknown:
        post = last.amended(message.text) if last.has_room_for(message.text) else None  # a word that ads may hold
    return [_again(message, situation, post, order)] if post else None


def _again(message: Message, situation: Situation, post: Post, order: Order | None = None) -> moves.Find:
    """The last search once more, changed, and in the order that it had unless another is asked for."""
    last = situation.state.search
    order = order or _order_in(message) or (last.order if last else None)
    return moves.Find(post, order, Cue.PRICED in message.cues or bool(last and last.priced_only), refines=True)


def reorder(message: Message, situation: Situation, kind: Kind) -> list[Move] | None:
    """Cheaper, dearer, newer, bigger, smaller, or only those with a price."""
    last, order = situation.search, _ORDERS.get(_CUES_OF_KINDS.get(kind, Cue.CHEAPEST))
    order = None if kind == Kind.PRICED_ONLY else order
    if message.names_a_thing and not (last and _repeats(message, last)):
        found = search(message, situation) or []
        return [replace(move, order=move.order or order) for move in found if isinstance(move, moves.Find)] or None
    if not last:
        return [moves.Tell(Say.NO_SEARCH)] if message.command else None
    said = message.as_follow_up(last.reading).statements
    if any(s.op != "=" or s.label not in ("cls", "mak", "mod", "fea") for s in said) and (
        refined := refine(message, situation, order)
    ):
        return refined
    shown = [line.ad.facts for line in situation.lines_in_mind]
    if kind == Kind.CHEAPER:
        return [
            moves.FindCheaper(last, min((float(facts["pri"][0]) for facts in shown if "pri" in facts), default=None))
        ]
    if kind == Kind.PRICED_ONLY:
        return [replace(_again(message, situation, last), priced_only=True)]
    rooms = [int(facts["bed"][0]) for facts in shown if "bed" in facts]
    if kind in (Kind.BIGGER, Kind.SMALLER) and "are" in last.domain.properties:
        last = last.with_overrides(Override("are"), Override("bed"))
        if rooms and not any("are" in facts for facts in shown):  # rooms are then all that tells the size
            bigger = kind == Kind.BIGGER
            bound = Override("bed", min(rooms) + 1, ">=") if bigger else Override("bed", max(max(rooms) - 1, 1), "<=")
            last = last.with_overrides(bound)
    elif kind == Kind.NEWER and any(s.label == "yea" and s.op != ">=" for s in last.reading.statements):
        last = last.with_overrides(
            Override("yea", max(s.value for s in last.reading.statements if s.label == "yea"), ">=")
        )
    return [_again(message, situation, last, order)]


def _repeats(message: Message, last: Post) -> bool:
    """Whether the text names only what the last search did: «في سوناتا ارخص؟»."""
    own = {(s.label, s.value) for s in (last.reading.object, *last.reading.statements, *last.reading.implied) if s}
    named = [s for s in (message.reading.object, *message.reading.statements) if s and s.label != "cls"]
    return message.reading.domain == last.domain_name and all((s.label, s.value) in own for s in named)


def drop_condition(message: Message, situation: Situation) -> list[Move] | None:
    if not (last := situation.search):
        return None
    if isinstance(situation.question, AskedToNarrow):
        return refine(message, situation) or [moves.ShowMore()]
    topics = set(topics_in(message.words))
    later = message.as_follow_up(last.reading).statements
    topics |= {
        f"{s.label}:{s.concept}" if last.domain.properties[s.label].all else s.label
        for s in later
        if _is_own(last, s.label)
    }
    topics |= {LANDMARK} if "loc" in topics else set()
    overrides = [Override(WORD)] if any(word in message.text for word in last.words) else []
    for label in dict.fromkeys(statement.label for statement in last.reading.statements):
        own = [statement for statement in last.reading.statements if statement.label == label]
        kept = [s for s in own if label not in topics and f"{label}:{s.concept}" not in topics]
        if len(kept) < len(own) and label != "pur":
            overrides += [Override(label, s.concept or s.value, s.op) for s in kept] or [Override(label)]
    if not overrides:
        return refine(message, situation) or [_again(message, situation, last)]
    if "pri" in topics and not last.stated("pur") and not last.domain.matching.deal:  # the budget alone showed the deal
        overrides += [Override("pur", deal) for deal in trade.deals(last)]
    if any(s.op != "=" and s.label not in topics for s in later) and last.has_room_for(message.text):
        last = last.amended(message.text)
    return [_again(message, situation, last.with_overrides(*overrides))]


def _is_own(post: Post, label: str) -> bool:
    return any(statement.label == label for statement in post.reading.statements)


def more(message: Message, situation: Situation) -> list[Move] | None:
    if situation.state.search is None:
        return [moves.ShowMore()] if message.command else None
    return (None if message.command else _refined_in_passing(message, situation)) or [moves.ShowMore()]


def _refined_in_passing(message: Message, situation: Situation) -> list[Move] | None:
    """«في غيرها بخلدا؟» narrows the search, unless that is where it was already."""
    last = situation.search
    said = message.as_follow_up(last.reading).statements if last else ()
    telling = any(statement.label in ("loc", "pri", "bed", "yea", "mod", "mak", "col") for statement in said)
    return refine(message, situation) if telling else None


def keep(message: Message, situation: Situation) -> list[Move] | None:
    post, numbers = situation.search, message.command.numbers if message.command else ()
    if numbers:
        chosen = [search for search in situation.open_searches if search.number == numbers[0]]
        if not chosen:
            return [
                moves.Tell(Say.NO_SUCH_SEARCH, numbers[0]) if situation.open_searches else moves.Tell(Say.NO_SEARCHES)
            ]
        post = Post.read(situation.reader, "want", chosen[0].content)
    elif message.names_a_thing and not (post and _repeats(message, post)):
        post = Post.read(situation.reader, "want", message.text, message.reading)
    if not post:
        return [moves.Tell(Say.NO_SEARCH)] if message.command else None
    return [moves.KeepSearching(post)]


def found(message: Message, situation: Situation) -> list[Move] | None:
    own, command = situation.open_searches, message.command
    if not own:
        if situation.topic == Topic.SEARCH:
            return [moves.Tell(Say.SEARCH_OVER)]
        if command and situation.topic == Topic.AD and len(meant := situation.ads_in_mind) == 1 and not command.numbers:
            return [moves.Ask(Say.CONFIRM_DELETE, AskedAbout(Kind.WITHDRAW, message.text), tuple(meant))]
        return [moves.Tell(Say.NO_SEARCHES)] if command else None
    if command and (missing := set(command.numbers) - {search.number for search in own}):
        return [moves.Tell(Say.NO_SUCH_SEARCH, min(missing))]
    if (command and command.everything) or Cue.ALL in message.cues:
        return [moves.CancelSearches(tuple(own))]
    named = own_named(message, own, ("obj", "mak", "mod", "loc"))
    chosen = named or own
    if len(chosen) > 1 and not (command and command.numbers):
        return [moves.Ask(Say.WHICH, AskedWhich(Errand.CANCEL), tuple(chosen))]
    return [moves.CancelSearches(tuple(chosen))]


def change_budget(message: Message, situation: Situation) -> list[Move] | None:
    """For a sum that the reader gave no role: «ارفع الميزانية ل 7000»."""
    last = situation.search
    sums = numbers_in(situation.reader, last.domain_name, message.text) if last else []
    if not last or not sums or not (budget := last.domain.properties["pri"].fit(sums[-1].value)):
        return None
    return [_again(message, situation, last.with_overrides(Override("pri", round(budget), "<=")))]
