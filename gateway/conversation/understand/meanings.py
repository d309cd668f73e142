"""What a text of each kind asks for, in its situation. None means that such a text makes no sense there."""

from collections.abc import Callable
from functools import partial

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedWhose, Topic
from gateway.conversation.understand import amending, results, searching, selling
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import described, lines_named, own_named
from gateway.conversation.understand.situation import Situation

Meaning = Callable[[Message, Situation], list[Move] | None]
_SURELY_AUTOMATIC = 0.7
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
    opens_with_price = any(start == message.words[0].start for start, _ in message.cues.get(Cue.PRICE, ()))
    if situation.topic == Topic.AD and (amended := amending.add_detail(message, situation)):
        return amended
    if opens_with_price or ("pri" in message.labels and described(message, situation.live_ads, ("mod",))):
        amended = amending.add_detail(message, situation)
        if amended and not (situation.just_searched and isinstance(amended[0], moves.Ask)):
            return amended
    priced_thing = message.names_a_thing and "pri" in message.labels and message.reading.assumed
    if situation.topic == Topic.SEARCH and not priced_thing and (situation.just_searched or not message.names_a_thing):
        return searching.search(message, situation) if message.names_a_thing else searching.refine(message, situation)
    if not message.names_a_thing:
        return None
    return (
        searching.search(message, situation) if message.reading.intent == "want" else selling.offer(message, situation)
    )


def _offer(message: Message, situation: Situation) -> list[Move] | None:
    says_so = message.reading.intent == "sell" and not message.reading.assumed
    if says_so and message.names_a_thing:
        return selling.offer(message, situation)
    if message.reading.intent == "want" or (
        message.chance(Kind.OWNS) > 0.5 and Cue.MINE in message.cues and situation.topic != Topic.AD
    ):
        return selling.offer(message, situation)
    return _fragment(message, situation) or selling.offer(message, situation)


def _search(message: Message, situation: Situation) -> list[Move] | None:
    if message.reading.intent != "want" and situation.topic == Topic.AD and not message.names_a_thing:
        return _fragment(message, situation)
    return searching.search(message, situation)


def _correct(message: Message, situation: Situation) -> list[Move] | None:
    if situation.topic == Topic.SEARCH and not (message.command and situation.live_ads):
        return searching.search(message, situation) or searching.refine(message, situation)
    only_a_price = Cue.PRICE in message.cues and message.labels <= {"pri"}
    return (only_a_price and amending.reprice(message, situation)) or amending.correct(message, situation) or None


def _reprice(message: Message, situation: Situation) -> list[Move] | None:
    """After a search, «خليها 6000» moves the budget."""
    own = amending.reprice(message, situation)
    names_own = Cue.MINE in message.cues or own_named(message, situation.live_ads)
    if (
        situation.topic == Topic.SEARCH
        and not names_own
        and not (own and isinstance(own[0], moves.Amend) and Cue.PRICE in message.cues)
    ):
        return searching.refine(message, situation) or searching.change_budget(message, situation)
    return own


def _sold(message: Message, situation: Situation) -> list[Move] | None:
    """A seller's own ad, or a line that a buyer found to be sold. If it could be either, ask."""
    shown = situation.lines_in_mind if situation.topic == Topic.SEARCH and not situation.confirmed else []
    if not shown or Cue.MINE in message.cues:
        return selling.sold(message, situation)
    own = described(message, situation.ads)
    if not situation.ads or own == [] or (lines_named(message, situation) and not own):
        return results.report(message, situation, Kind.REPORT_SOLD)
    if own and not lines_named(message, situation):
        return selling.sold(message, situation)
    return [moves.Ask(Say.WHOSE, AskedWhose())]


def _report_sold(message: Message, situation: Situation) -> list[Move] | None:
    if situation.ads and (
        situation.topic != Topic.SEARCH
        or not message.chance(Kind.REPORT_SOLD) > 0.9
        or described(message, situation.ads)
    ):
        return _sold(message, situation) if message.chance(Kind.SOLD) > 0.1 else None
    return results.report(message, situation, Kind.REPORT_SOLD)


def _withdraw(message: Message, situation: Situation) -> list[Move] | None:
    about_a_search = (
        situation.topic == Topic.SEARCH and not own_named(message, situation.ads) and Cue.MINE not in message.cues
    )
    if about_a_search and not message.command and not situation.confirmed and message.chance(Kind.FOUND) > 0.1:
        return searching.found(message, situation)
    return selling.withdraw(message, situation)


def _small_talk(message: Message, situation: Situation, move: Move) -> list[Move]:
    return [moves.Ignore() if situation.state.small_talk >= _MOST_SMALL_TALK else move]


def _chat(message: Message, situation: Situation) -> list[Move] | None:
    return _small_talk(
        message,
        situation,
        moves.Tell(Say.NOT_FOR_US) if len(message.words) > 3 and message.reading.domain else hint(message, situation),
    )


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
    Kind.MEANT_BUY: lambda m, s: selling.meant_buy(m, s) or searching.search(m, s),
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
    Kind.FOUND: searching.found,
    Kind.MY_SEARCHES: _always(moves.ListSearches()),
    Kind.MEANT_SELL: lambda m, s: selling.meant_sell(m, s) or _offer(m, s),
    **{kind: partial(results.report, kind=kind) for kind in results.REPORTS},
    Kind.REPORT_SOLD: _report_sold,
    Kind.DETAIL: _fragment,
    Kind.CORRECT: _correct,
    Kind.UNDO: _undo,
    Kind.GOING_PRICE: results.going_price,
    Kind.FAIR_PRICE: results.fair_price,
    Kind.YES: _thanks,
    Kind.NO: lambda message, situation: _small_talk(message, situation, moves.Tell(Say.NOTHING_DONE)),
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
