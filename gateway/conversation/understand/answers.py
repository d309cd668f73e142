"""Understand a text as the answer to the question that we have just asked."""

from dataclasses import replace
from typing import NamedTuple

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.replies import NotificationKind
from gateway.conversation.sayings import Say
from gateway.conversation.state import (
    AskedAbout,
    AskedAnchor,
    AskedPrice,
    AskedSellOrBuy,
    AskedToNarrow,
    AskedToPublish,
    AskedWhich,
    AskedWhose,
    Errand,
)
from gateway.conversation.understand import amending, drafts, repricing, results, selling
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import lines_named, own_named
from gateway.conversation.understand.situation import Situation
from matcher.post import Content
from matcher.review import ReportKind

_SHORT = 5
"""The most words of an answer that only names something."""
_ABOUT_LINES = {Kind.OPEN_LINE, Kind.FAIR_PRICE, *results.REPORTS}
_ABOUT_OWN_ADS = {Kind.REPRICE, Kind.CORRECT, Kind.DETAIL}


class Again(NamedTuple):
    """The earlier text that we asked about, to be understood now that its kind and its subject are settled."""

    message: Message
    situation: Situation
    kind: Kind


def answer(message: Message, situation: Situation) -> list[Move] | Again | None:
    """None if the text is about something else."""
    question = situation.question
    if question is None and not situation.news:
        return None
    yes, no = message.says([Name.YES], Kind.YES), message.says([Name.NO], Kind.NO)
    match question:
        case AskedSellOrBuy(draft):
            return drafts.about_publishing(message, situation, (Content((draft,)),))
        case AskedToPublish(contents):
            return drafts.about_publishing(message, situation, contents)
        case AskedAnchor(str(draft)):
            return drafts.completing(message, situation, draft)
        case AskedAnchor() if message.says([], Kind.DETAIL, Kind.OWNS, Kind.OFFER, Kind.SEARCH):
            return amending.add_detail(message, situation) if message.reading.intent != "want" else None
        case AskedPrice():
            return _about_the_price(message, situation, yes)
        case AskedWhich() | AskedAbout() if no:
            return [moves.Tell(Say.NOTHING_DONE)]
        case AskedWhich(errand):
            return _choosing(message, situation, errand)
        case AskedAbout():
            return _settling(message, situation, question, yes)
        case AskedWhose():
            return _whose(message, situation, yes, no)
        case AskedToNarrow() if no or (Cue.ANYTHING in message.cues and not message.reading.statements):
            return [moves.ShowMore()]
    return _to_a_notification(message, situation) if yes else None


def _to_a_notification(message: Message, situation: Situation) -> list[Move] | None:
    """A buyer's yes opens the ad, and a seller's says that theirs still stands."""
    if not (news := situation.news):
        return None
    if news.kind in (NotificationKind.REMINDER, NotificationKind.REPORTED):
        return [moves.RenewAds((ad,)) for ad in situation.ads if ad.id == news.ad.id] or None
    return results.open_line(message, situation) if news.search_id else None


def _about_the_price(message: Message, situation: Situation, yes: bool) -> list[Move] | None:
    if yes:
        doubted = [ad for ad in situation.live_ads if ad.id == situation.state.ad_id and ad.price_doubted]
        return repricing.reprice(message, situation) or [moves.ConfirmPrice(ad) for ad in doubted] or None
    if message.command and message.command.name == Name.NUMBER:
        return amending.add_detail(message, situation) or repricing.reprice(message, situation)
    return None


def _only_names_something(message: Message) -> bool:
    command = message.command
    is_another_command = command is not None and command.name not in (Name.NUMBER, Name.ALL)
    return len(message.words) <= _SHORT and not is_another_command and not message.is_plain_search


def _whose(message: Message, situation: Situation, yes: bool, no: bool) -> list[Move] | None:
    short = len(message.words) <= _SHORT
    if yes or (short and Cue.MINE in message.cues):
        return selling.on_own_ads(message, situation, Errand.SOLD)
    named = lines_named(message, situation) if short else []
    if not (no or named):
        return None
    lines = named or situation.lines_in_mind
    if len(lines) == 1:
        return [moves.ReportLine(lines[0], ReportKind.SOLD)]
    return [moves.Ask(Say.WHICH_LINE, AskedAbout(Kind.REPORT_SOLD, message.text))]


def _choosing(message: Message, situation: Situation, errand: Errand) -> list[Move] | None:
    command = message.command
    if not _only_names_something(message):
        return None
    if errand == Errand.CANCEL:
        own = situation.open_searches
        chosen = own if command and command.everything else own_named(message, own)
        return [moves.CancelSearches(tuple(chosen))] if chosen and (command or len(chosen) == 1) else None
    if command or Cue.ALL in message.cues or (own_named(message, situation.ads) and message.reading.intent != "want"):
        return selling.on_own_ads(message, situation, errand)
    return None


def _settling(message: Message, situation: Situation, question: AskedAbout, yes: bool) -> Again | None:
    """The earlier text is understood again, in a situation that holds only the ad or the line that was chosen."""
    earlier, settled = Message(situation.reader, question.text), replace(situation, confirmed=True)
    if yes:
        return Again(earlier, settled, question.kind)
    if not _only_names_something(message):
        return None
    if question.kind in _ABOUT_LINES:
        lines, last = lines_named(message, situation), situation.state.search
        if len(lines) != 1 or not last:
            return None
        state = replace(situation.state, search=replace(last, opened=lines[0].ad.id))
        return Again(earlier, replace(settled, lines=lines, state=state, notified=None), question.kind)
    ads = own_named(message, situation.live_ads) if question.kind in _ABOUT_OWN_ADS else None
    return Again(earlier, replace(settled, ads=ads), question.kind) if ads and len(ads) == 1 else None
