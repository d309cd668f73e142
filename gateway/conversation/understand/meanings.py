"""What a text of each kind asks for, in its situation. None means that such a text makes no sense there."""

from collections.abc import Callable
from functools import partial

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedPrice, AskedWhose, Topic
from gateway.conversation.understand import amending, repricing, results, searching, selling
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import described, lines_named, own_named
from gateway.conversation.understand.situation import Situation

Meaning = Callable[[Message, Situation], list[Move] | None]
_POSSIBLE, _SURELY_AUTOMATIC = 0.1, 0.7
_MOST_SMALL_TALK = 2
"""Chat and thanks get a reply this many times in a row, and then none, so that two machines cannot talk for ever."""


def hint(message: Message, situation: Situation) -> moves.NotUnderstood:
    """It fits what the person was doing."""
    if situation.topic == Topic.AD and situation.live_ads:
        return moves.NotUnderstood(Say.HINT_AFTER_AD)
    if situation.topic == Topic.SEARCH:
        return moves.NotUnderstood(Say.HINT_AFTER_RESULTS if situation.lines_in_mind else Say.HINT_AFTER_SEARCH)
    return moves.NotUnderstood(Say.HINT, message.reading.domain)


def _always(move: Move) -> Meaning:
    return lambda message, situation: [move]


def _fragment(message: Message, situation: Situation) -> list[Move] | None:
    """A few facts with no verb: of the last ad, of the last search, or of a new thing."""
    if situation.topic == Topic.AD and (amended := amending.add_detail(message, situation)):
        return amended
    if _states_own_price(message, situation) and (amended := amending.add_detail(message, situation)):
        unsure = situation.just_searched and isinstance(amended[0], moves.Ask)
        if not unsure:
            return amended
    if not message.names_a_thing:
        return searching.refine(message, situation) if situation.topic == Topic.SEARCH else None
    priced_like_an_ad = "pri" in message.labels and message.reading.assumed
    if message.reading.intent == "want" or (situation.just_searched and not priced_like_an_ad):
        return searching.search(message, situation)
    return selling.offer(message, situation)


def _states_own_price(message: Message, situation: Situation) -> bool:
    """«السعر 4500» and «اللانسر صارت 4200» are a seller's words, however long ago the ad was sent."""
    opens_with_price = any(start == message.words[0].start for start, _ in message.cues.get(Cue.PRICE, ()))
    return opens_with_price or bool("pri" in message.labels and described(message, situation.live_ads, ("mod",)))


def _offer(message: Message, situation: Situation) -> list[Move] | None:
    their_own = (Cue.MINE in message.cues or Cue.OWNING in message.cues) and situation.topic != Topic.AD
    if message.reading.intent == "want" or (message.names_a_thing and (message.says_it_sells or their_own)):
        return selling.offer(message, situation)
    return _fragment(message, situation) or selling.offer(message, situation)


def _search(message: Message, situation: Situation) -> list[Move] | None:
    if message.reading.intent != "want" and situation.topic == Topic.AD and not message.names_a_thing:
        return _fragment(message, situation)
    return searching.search(message, situation)


def _meant_buy(message: Message, situation: Situation) -> list[Move] | None:
    return selling.meant_buy(message, situation) or searching.search(message, situation)


def _meant_sell(message: Message, situation: Situation) -> list[Move] | None:
    return selling.meant_sell(message, situation) or _offer(message, situation)


def _correct(message: Message, situation: Situation) -> list[Move] | None:
    if situation.topic == Topic.SEARCH and not (message.command and situation.live_ads):
        return searching.search(message, situation) or searching.refine(message, situation)
    if not situation.ads and message.names_a_thing and message.reading.intent == "want":
        return searching.search(message, situation)  # «باجيرو 2012 مش ابيض», with nothing to correct
    only_a_price = Cue.PRICE in message.cues and message.labels <= {"pri"}
    if only_a_price:
        return repricing.reprice(message, situation) or amending.correct(message, situation)
    awaited = isinstance(situation.question, AskedPrice)
    return amending.correct(message, situation) or (repricing.reprice(message, situation) if awaited else None)


def _speaks_of_own_ad(message: Message, situation: Situation) -> bool:
    return Cue.MINE in message.cues or bool(own_named(message, situation.ads))


def _reprice(message: Message, situation: Situation) -> list[Move] | None:
    """After a search, «خليها 6000» moves the budget."""
    repriced = repricing.reprice(message, situation)
    fits_own_ad = bool(repriced and isinstance(repriced[0], moves.Amend) and Cue.PRICE in message.cues)
    if situation.topic == Topic.SEARCH and not (fits_own_ad or _speaks_of_own_ad(message, situation)):
        return searching.refine(message, situation) or searching.change_budget(message, situation)
    return repriced


def _sold(message: Message, situation: Situation) -> list[Move] | None:
    """A seller's own ad, or a line that a buyer found to be sold. If it could be either, ask."""
    shown = situation.lines_in_mind if situation.topic == Topic.SEARCH and not situation.confirmed else []
    if not shown or Cue.MINE in message.cues:
        return selling.sold(message, situation)
    own, line = described(message, situation.ads), lines_named(message, situation)
    if not situation.ads or own == [] or (line and not own):
        return results.report(message, situation, Kind.REPORT_SOLD)
    return selling.sold(message, situation) if own and not line else [moves.Ask(Say.WHOSE, AskedWhose())]


def _report_sold(message: Message, situation: Situation) -> list[Move] | None:
    can_only_be_own = situation.topic == Topic.AD and not situation.lines_in_mind
    may_be_own = situation.ads and (message.chance(Kind.SOLD) > _POSSIBLE or can_only_be_own)
    return _sold(message, situation) if may_be_own else results.report(message, situation, Kind.REPORT_SOLD)


def _withdraw(message: Message, situation: Situation) -> list[Move] | None:
    """«بطلت» ends a search as well as an ad."""
    after_a_search = situation.topic == Topic.SEARCH and not (message.command or situation.confirmed)
    may_end_it = not situation.ads or (
        message.chance(Kind.FOUND) > _POSSIBLE and not _speaks_of_own_ad(message, situation)
    )
    return (searching.found if after_a_search and may_end_it else selling.withdraw)(message, situation)


def _found(message: Message, situation: Situation) -> list[Move] | None:
    """From a seller who is looking for nothing, words that end something end the ad."""
    ends_an_ad = situation.topic == Topic.AD and message.chance(Kind.WITHDRAW, Kind.SOLD) > _POSSIBLE
    return (selling.withdraw if ends_an_ad and not situation.open_searches else searching.found)(message, situation)


def _small_talk(message: Message, situation: Situation, move: Move) -> list[Move]:
    return [moves.Ignore() if situation.state.small_talk >= _MOST_SMALL_TALK else move]


def _chat(message: Message, situation: Situation) -> list[Move] | None:
    """Someone whose chat named a car or a flat is told that nothing was published."""
    names_a_thing = message.names_a_thing and situation.topic is None
    return _small_talk(message, situation, moves.Tell(Say.NOT_FOR_US) if names_a_thing else hint(message, situation))


def _no(message: Message, situation: Situation) -> list[Move] | None:
    return _small_talk(message, situation, moves.Tell(Say.NOTHING_DONE))


def _thanks(message: Message, situation: Situation) -> list[Move] | None:
    return _small_talk(message, situation, moves.Tell(Say.THANKS))


def _auto_reply(message: Message, situation: Situation) -> list[Move] | None:
    return [moves.Ignore()] if message.chance(Kind.AUTO_REPLY) >= _SURELY_AUTOMATIC else _chat(message, situation)


def _musing(message: Message, situation: Situation) -> list[Move] | None:
    return [moves.Tell(Say.MUSING, domain=message.reading.domain)]


def _undo(message: Message, situation: Situation) -> list[Move] | None:
    return [moves.Undo()] if situation.state.changes or message.command else None


MEANINGS: dict[Kind, Meaning] = {
    Kind.OFFER: _offer,
    Kind.OWNS: _offer,
    Kind.MUSING: _musing,
    Kind.SOLD: _sold,
    Kind.WITHDRAW: _withdraw,
    Kind.REPRICE: _reprice,
    Kind.SECOND_AD: selling.second_ad,
    Kind.MEANT_BUY: _meant_buy,
    Kind.RENEW: selling.renew,
    Kind.MY_ADS: _always(moves.ListAds()),
    Kind.HIDE_NUMBER: selling.hide_number,
    Kind.SEARCH: _search,
    Kind.MORE: searching.more,
    **{
        kind: partial(searching.reorder, kind=kind)
        for kind in (Kind.CHEAPER, Kind.DEARER, Kind.NEWER, Kind.BIGGER, Kind.SMALLER, Kind.PRICED_ONLY)
    },
    Kind.OPEN_LINE: results.open_line,
    Kind.ASK_LINE: results.ask_line,
    Kind.BID: results.bid,
    Kind.DROP_CONDITION: searching.drop_condition,
    Kind.KEEP: searching.keep,
    Kind.FOUND: _found,
    Kind.MY_SEARCHES: _always(moves.ListSearches()),
    Kind.MEANT_SELL: _meant_sell,
    **{kind: partial(results.report, kind=kind) for kind in results.REPORTS},
    Kind.REPORT_SOLD: _report_sold,
    Kind.DETAIL: _fragment,
    Kind.CORRECT: _correct,
    Kind.UNDO: _undo,
    Kind.GOING_PRICE: results.going_price,
    Kind.FAIR_PRICE: results.fair_price,
    Kind.YES: _thanks,
    Kind.NO: _no,
    Kind.GREETING: _always(moves.Tell(Say.GREETING)),
    Kind.THANKS: _thanks,
    Kind.ABOUT: _always(moves.Tell(Say.ABOUT)),
    Kind.HELP: _always(moves.Tell(Say.HELP)),
    Kind.COST: _always(moves.Tell(Say.COST)),
    Kind.HUMAN: _always(moves.CallOperator()),
    Kind.COMPLAINT: _always(moves.CallOperator(Say.COMPLAINT)),
    Kind.STOP: _always(moves.SetNotifications(on=False)),
    Kind.START: _always(moves.SetNotifications(on=True)),
    Kind.ERASE: _always(moves.Erase()),
    Kind.OTHER_GOODS: _always(moves.Tell(Say.OTHER_GOODS)),
    Kind.CHAT: _chat,
    Kind.AUTO_REPLY: _auto_reply,
}
