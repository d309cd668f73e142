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
from gateway.conversation.understand import amending, results, selling
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import lines_named, own_named
from gateway.conversation.understand.situation import Situation
from matcher.post import Content, Post
from matcher.review import ReportKind

_LIKELY = 0.5
_SHORT = 5
"""The most words of an answer that only names something."""
_ABOUT_LINES = {Kind.OPEN_LINE, Kind.FAIR_PRICE, *results.REPORTS}


class Again(NamedTuple):
    """The earlier text that we asked about, to be understood now that its kind and its subject are settled."""

    message: Message
    situation: Situation
    kind: Kind


def _says(message: Message, name: Name, *kinds: Kind) -> bool:
    if message.command and not message.command.rest:
        return message.command.name == name
    return message.chance(*kinds) >= _LIKELY


def answer(message: Message, situation: Situation) -> list[Move] | Again | None:
    """None if the text is about something else."""
    question, news = situation.question, situation.news
    if question is None and not news:
        return None
    yes, no = _says(message, Name.YES, Kind.YES), _says(message, Name.NO, Kind.NO)
    match question:
        case AskedSellOrBuy(draft):
            return _about_drafts(message, situation, (Content((draft,)),), yes)
        case AskedToPublish(drafts):
            return _about_drafts(message, situation, drafts, yes)
        case AskedAnchor(draft) if draft is not None:
            return _completing(message, situation, draft)
        case AskedAnchor() if (
            message.command is None and message.chance(Kind.DETAIL, Kind.OWNS, Kind.OFFER, Kind.SEARCH) > _LIKELY
        ):
            return amending.add_detail(message, situation) if message.reading.intent != "want" else None
        case AskedPrice() if yes and (
            doubted := [ad for ad in situation.live_ads if ad.id == situation.state.ad_id and ad.price_doubted]
        ):
            return [moves.ConfirmPrice(doubted[0])]
        case AskedPrice() if message.command and message.command.name == Name.NUMBER:
            return amending.add_detail(message, situation) or amending.reprice(message, situation)
        case AskedWhich(errand):
            return [moves.Tell(Say.NOTHING_DONE)] if no else _choosing(message, situation, errand)
        case AskedAbout():
            return [moves.Tell(Say.NOTHING_DONE)] if no else _settling(message, situation, question, yes)
        case AskedWhose() if yes or (Cue.MINE in message.cues and len(message.words) <= _SHORT):
            return selling.on_own_ads(message, situation, Errand.SOLD)
        case AskedWhose() if no or (len(message.words) <= _SHORT and lines_named(message, situation)):
            lines = lines_named(message, situation) or situation.lines_in_mind
            asking = moves.Ask(Say.WHICH_LINE, AskedAbout(Kind.REPORT_SOLD, message.text))
            return [moves.ReportLine(lines[0], ReportKind.SOLD) if len(lines) == 1 else asking]
        case AskedToNarrow() if no or (Cue.ANYTHING in message.cues and not message.reading.statements):
            return [moves.ShowMore()]
    if yes and news:
        if news.kind in (NotificationKind.REMINDER, NotificationKind.REPORTED):
            return [moves.RenewAds((news.ad,))] if news.ad.live else None
        return results.open_line(message, situation) if news.search_id else None
    return None


def _declines(message: Message) -> bool:
    if message.command and not message.command.rest:
        return message.command.name in (Name.NO, Name.UNDO, Name.DELETE, Name.WITHDRAW, Name.FOUND)
    return message.chance(Kind.NO, Kind.UNDO, Kind.WITHDRAW) >= _LIKELY


def _about_drafts(message: Message, situation: Situation, drafts: tuple[Content, ...], yes: bool) -> list[Move] | None:
    reader = situation.reader
    if _declines(message):
        return [moves.Tell(Say.DRAFT_DROPPED)]
    if _says(message, Name.BUYING, Kind.MEANT_BUY):
        searches = filter(None, (Post.read(reader, "want", draft) for draft in drafts))
        return [moves.Find(post) for post in searches] or None
    posts = [post for draft in drafts if (post := Post.read(reader, "sell", draft))]
    if not posts or (message.names_a_thing and message.reading.statements[1:] and not yes):
        return None
    if selling.wants_privacy(message):
        return [moves.AskToPublish(tuple(posts), wants_privacy=True)]
    consents = yes or _says(message, Name.SELLING, Kind.MEANT_SELL, Kind.OFFER, Kind.YES)
    adds = consents or message.chance(Kind.DETAIL, Kind.REPRICE, Kind.CORRECT, Kind.OFFER, Kind.YES) >= _LIKELY
    added = amending.corrected(message, posts[0]) if len(posts) == 1 and adds and message.is_free_text else None
    as_a_search = message.as_follow_up(replace(posts[0].reading, intent="want")).statements
    if added and any(s.op in ("<=", ">=") for s in as_a_search) and not consents:
        search = Post.read(reader, "want", added.content)
        return [moves.Find(search)] if search else None
    # A seller who answers with their price has said that it is an offer.
    if consents or (added and added.number("pri") and isinstance(situation.question, AskedToPublish)):
        return selling.publish([added] if added else posts, situation)
    return [moves.AskToPublish((added,))] if added else None


def _completing(message: Message, situation: Situation, draft: str) -> list[Move] | None:
    """An answer that names what the dictionary lacks is kept too, to be read again once that word is taught."""
    if _declines(message):
        return [moves.Tell(Say.DRAFT_DROPPED)]
    post = Post.read(situation.reader, "sell", draft)
    if not post or not post.has_room_for(message.text) or not message.is_free_text:
        return None
    if message.names_a_thing and (message.reading.domain != post.domain_name or message.is_plain_search):
        return None
    later = message.as_follow_up(post.reading)
    fitting = message.chance(Kind.DETAIL, Kind.OFFER, Kind.OWNS, Kind.SEARCH, Kind.CORRECT, Kind.REPRICE)
    short = len(message.words) <= 3
    if (later.statements and (fitting > 0.3 or short)) or (
        later.unknown and short and message.chance(Kind.DETAIL, Kind.CHAT) > _LIKELY
    ):
        return [moves.Publish((post.amended(message.text),), may_ask=bool(later.statements))]
    return None


def _choosing(message: Message, situation: Situation, errand: Errand) -> list[Move] | None:
    command = message.command
    if (
        len(message.words) > _SHORT
        or (command and command.name not in (Name.NUMBER, Name.ALL))
        or message.is_plain_search
    ):
        return None
    if errand == Errand.CANCEL:
        own = situation.open_searches
        chosen = own if command and command.everything else own_named(message, own)
        return [moves.CancelSearches(tuple(chosen))] if chosen and (command or len(chosen) == 1) else None
    if command or Cue.ALL in message.cues or (own_named(message, situation.ads) and message.reading.intent != "want"):
        return selling.on_own_ads(message, situation, errand)
    return None


def _settling(message: Message, situation: Situation, question: AskedAbout, yes: bool) -> Again | None:
    earlier, settled = Message(situation.reader, question.text), replace(situation, confirmed=True)
    if yes:
        return Again(earlier, settled, question.kind)
    if len(message.words) > _SHORT or not message.is_free_text or message.is_plain_search:
        return None
    if question.kind in _ABOUT_LINES:
        lines = lines_named(message, situation)
        last = situation.state.search
        if len(lines) != 1 or not last:
            return None
        state = replace(situation.state, search=replace(last, opened=lines[0].ad.id))
        return Again(earlier, replace(settled, lines=lines, state=state, notified=None), question.kind)
    ads = own_named(message, situation.live_ads)
    chooses = question.kind in (Kind.REPRICE, Kind.CORRECT, Kind.DETAIL)
    return Again(earlier, replace(settled, ads=ads), question.kind) if ads and len(ads) == 1 and chooses else None
