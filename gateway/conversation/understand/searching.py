"""Understand a buyer's search: a new one, a change to the last one, and its end."""

from collections.abc import Collection
from dataclasses import replace

from extraction.clues import THINGS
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
from matcher.facts import Facts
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
    Cue.OLDEST: Order("yea"),
    Cue.LEAST_DRIVEN: Order("mil"),
}
_ORDERS_OF_ADJECTIVES = {
    Cue.CHEAP: _ORDERS[Cue.CHEAPEST],
    Cue.RECENT: _ORDERS[Cue.NEWEST],
    Cue.BIG: _ORDERS[Cue.BIGGEST],
    Cue.SMALL: _ORDERS[Cue.SMALLEST],
}
_ORDERS_BY_PRICE = {Cue.LEAST: _ORDERS[Cue.CHEAPEST], Cue.MOST: _ORDERS[Cue.DEAREST]}
_ORDERS_OF_KINDS = {
    Kind.CHEAPER: _ORDERS[Cue.CHEAPEST],
    Kind.DEARER: _ORDERS[Cue.DEAREST],
    Kind.NEWER: _ORDERS[Cue.NEWEST],
    Kind.BIGGER: _ORDERS[Cue.BIGGEST],
    Kind.SMALLER: _ORDERS[Cue.SMALLEST],
}
_LIKELY = 0.5


def _order_in(message: Message) -> Order | None:
    """The first that is asked for. «ارخص بريوس» asks for an order, and «ارخص من 5000» does not."""
    thans = [start for start, _ in message.cues.get(Cue.THAN, ())]
    of_the_price = Cue.HOW_MUCH in message.cues and not any(word.text.isdecimal() for word in message.words)
    orders = _ORDERS | (_ORDERS_BY_PRICE if of_the_price else {})
    asked = [(end, cue) for cue in orders for _, end in message.cues.get(cue, ()) if end + 1 not in thans]
    return orders[min(asked)[1]] if asked else None


def _order_of_an_adjective(message: Message) -> Order | None:
    """«شقة كبيرة» gets the biggest first, unless it gives an area. The «كبيرة» of «حديقة كبيرة» is of no flat."""
    things = [s.span for s in message.reading.with_object if s.label in THINGS]
    for cue, order in _ORDERS_OF_ADJECTIVES.items():
        beside = (start - 1 == to or end + 1 == at for start, end in message.affirmed(cue) for at, to in things)
        if order.label not in message.labels and any(beside):
            return order
    return None


def search(message: Message, situation: Situation) -> list[Move] | None:
    last = situation.search if situation.topic == Topic.SEARCH and _may_follow(message) else None
    if last and _changes(message, last) and (refined := refine(message, situation)):
        return refined
    posts = posts_in(message, "want")[:MOST_SEARCHES]
    words = message.unread_words if len(posts) == 1 else ()
    replaces = last is not None and Cue.INSTEAD in message.cues
    order = _order_in(message) or _order_of_an_adjective(message)
    finds = [moves.Find(post, order, Cue.PRICED in message.cues, words) for post in posts]
    return [replace(finds[0], refines=replaces), *finds[1:]] if finds else None


def _may_follow(message: Message) -> bool:
    """A text that plainly wants a thing, with no sign of a change of mind, owes nothing to the last search."""
    whole = message.names_a_thing and message.reading.intent == "want" and len(message.reading.statements) > 1
    return not whole or Cue.INSTEAD in message.cues


def _changes(message: Message, last: Post) -> bool:
    """Whether the text alters the last search, rather than starts afresh."""
    reading, anchor = message.reading, last.domain.matching.anchor
    if not message.names_a_thing:
        thing, before = reading.object, last.reading.object
        implies_another = bool(thing and thing.source and before and thing.value != before.value)  # «دونمين بالازرق»
        return not (implies_another and reading.intent == "want" and message.chance(Kind.SEARCH) > _LIKELY)
    if reading.domain != last.domain_name:
        return False
    if Cue.INSTEAD in message.cues:
        return True
    if _repeats(message, last, ("obj", "mak", "mod")) and message.chance(Kind.DETAIL, Kind.CORRECT) > _LIKELY:
        return True
    # «طيب وسيراتو؟» keeps the budget; so does any name after a search that had none.
    if message.labels <= {*anchor} and not message.names_an_object:
        return reading.assumed or message.is_question
    return reading.assumed and not last.stated(*anchor)


def refine(message: Message, situation: Situation, order: Order | None = None) -> list[Move] | None:
    if not (last := situation.search):
        return None
    words = message.words_left_by(message.as_follow_up(last.reading)) if message.chance(Kind.DETAIL) > _LIKELY else ()
    post = amending.corrected(message, last) or (last if words else None)
    if _would_rather_buy(message) and trade.deals(post or last) == ["rent"] == trade.deals(last):
        budget = [] if post and post.number("pri") != last.number("pri") else [Override("pri"), Override("per")]
        post = (post or last).with_overrides(Override("pur", "sale"), *budget)
    return [replace(_again(message, situation, post, order), words=words)] if post else None


def _would_rather_buy(message: Message) -> bool:
    """Not in "rather rent than buy"."""
    thans = [end + 1 for _, end in message.cues.get(Cue.THAN, ())]
    return any(start not in thans for start, _ in message.affirmed(Cue.BUYING))


def _again(message: Message, situation: Situation, post: Post, order: Order | None = None) -> moves.Find:
    """The last search once more, changed, and in the order that it had unless another is asked for."""
    last = situation.state.search
    order = order or _order_in(message) or (last.order if last else None)
    return moves.Find(post, order, Cue.PRICED in message.cues or bool(last and last.priced_only), refines=True)


def reorder(message: Message, situation: Situation, kind: Kind) -> list[Move] | None:
    """Cheaper, dearer, newer, bigger, smaller, or only those with a price."""
    last, sorting = situation.search, Cue.SORT in message.cues
    order = (_order_in(message) if sorting or kind != Kind.CHEAPER else None) or _ORDERS_OF_KINDS.get(kind)
    if message.names_a_thing and not (last and _repeats(message, last)):
        found = search(message, situation) or []
        return [replace(move, order=move.order or order) for move in found if isinstance(move, moves.Find)] or None
    if not last:
        return [moves.Tell(Say.NO_SEARCH)] if message.command else None
    stated = message.as_follow_up(last.reading).statements
    adds_a_condition = any(s.op != "=" or s.label not in ("cls", "mak", "mod", "fea") for s in stated)
    if adds_a_condition and (refined := refine(message, situation, order)):
        return refined
    shown = [line.ad.facts for line in situation.lines_in_mind]
    if kind == Kind.CHEAPER and not sorting:
        return [moves.FindCheaper(last, min(_numbers(shown, "pri"), default=None))]
    if kind in (Kind.BIGGER, Kind.SMALLER) and "are" in last.domain.properties:
        last = _of_any_size(last, shown, bigger=kind == Kind.BIGGER)
    elif kind == Kind.NEWER and (years := [s.value for s in last.reading.statements if s.label == "yea"]):
        last = last.with_overrides(Override("yea", min(years), ">="))
    again = _again(message, situation, last, order)
    return [replace(again, priced_only=again.priced_only or kind == Kind.PRICED_ONLY)]


def _numbers(shown: list[Facts], label: str) -> list[float]:
    return [float(facts[label][0]) for facts in shown if label in facts]


def _of_any_size(last: Post, shown: list[Facts], bigger: bool) -> Post:
    """Without its area and rooms; but where no line gave an area, the rooms are all that tells the size."""
    rooms = _numbers(shown, "bed")
    if not rooms or _numbers(shown, "are"):
        return last.with_overrides(Override("are"), Override("bed"))
    bound = Override("bed", int(min(rooms)) + 1, ">=") if bigger else Override("bed", max(int(max(rooms)) - 1, 1), "<=")
    return last.with_overrides(Override("are"), bound)


def _repeats(message: Message, last: Post, labels: Collection[str] | None = None) -> bool:
    """Whether the text names only what the last search did: «في سوناتا ارخص؟»."""
    own = {(s.label, s.value) for s in (*last.reading.with_object, *last.reading.implied)}
    named = [s for s in message.reading.with_object if s.label != "cls"]
    repeated = ((s.label, s.value) in own for s in named if labels is None or s.label in labels)
    return message.reading.domain == last.domain_name and all(repeated)


def drop_condition(message: Message, situation: Situation) -> list[Move] | None:
    if not (last := situation.search):
        return None
    if isinstance(situation.question, AskedToNarrow):
        return refine(message, situation) or [moves.ShowMore()]
    topics = set(topics_in(message.words))
    later = message.as_follow_up(last.reading).statements
    for statement in later:
        if _is_own(last, label := statement.label):
            topics.add(f"{label}:{statement.concept}" if last.domain.properties[label].all else label)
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
        if not situation.open_searches:
            return [moves.Tell(Say.NO_SEARCHES)]
        if not chosen:
            return [moves.Tell(Say.NO_SUCH_SEARCH, numbers[0])]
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
