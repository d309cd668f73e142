"""Understand the answer to our question about a text that has not been published."""

from dataclasses import replace

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedToPublish
from gateway.conversation.understand import amending, selling
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from matcher.post import Content, Post

_LONGEST_NAME = 3
"""In words."""
_FACTS = (Kind.DETAIL, Kind.REPRICE, Kind.CORRECT, Kind.OFFER, Kind.OWNS)


def _declines(message: Message) -> bool:
    names = (Name.NO, Name.UNDO, Name.DELETE, Name.WITHDRAW, Name.FOUND)
    return message.says(names, Kind.NO, Kind.UNDO, Kind.WITHDRAW)


def _hesitates(message: Message) -> bool:
    """«لا بس بسأل عن البيع» and «يمكن ابيعها» speak of selling, and are no consent."""
    opens_with_no = any(start == message.words[0].start for start, _ in message.cues.get(Cue.DENIAL, ()))
    return opens_with_no or message.is_undecided or Cue.SECOND_THOUGHT in message.cues


def about_publishing(message: Message, situation: Situation, drafts: tuple[Content, ...]) -> list[Move] | None:
    """After "publish this?" or "selling or buying?"."""
    reader, yes = situation.reader, message.says([Name.YES], Kind.YES)
    if _declines(message):
        return [moves.Tell(Say.DRAFT_DROPPED)]
    if message.says([Name.BUYING], Kind.MEANT_BUY):
        return [moves.Find(post) for draft in drafts if (post := Post.read(reader, "want", draft))] or None
    if message.denies(Cue.SELLING):
        return [moves.Tell(Say.DRAFT_DROPPED)]
    posts = [post for draft in drafts if (post := Post.read(reader, "sell", draft))]
    stands_alone = message.names_a_thing and len(message.reading.statements) > 1 and not yes
    if not posts or stands_alone:
        return None
    if selling.wants_privacy(message):
        return [moves.AskToPublish(tuple(posts), wants_privacy=True)]
    consents = yes or (message.says([Name.SELLING], Kind.MEANT_SELL, Kind.OFFER, Kind.YES) and not _hesitates(message))
    adds_facts = len(posts) == 1 and message.is_free_text and (consents or message.says([Name.NUMBER], *_FACTS))
    fuller = amending.corrected(message, posts[0]) if adds_facts else None
    if consents:
        return selling.publish([fuller] if fuller else posts, situation)
    return _with_more_facts(message, situation, fuller) if fuller else None


def _with_more_facts(message: Message, situation: Situation, fuller: Post) -> list[Move] | None:
    """A bound shows a buyer, and a price from someone who said that it is theirs shows a seller.

    So does «السعر 300» after «شقة للايجار بخلدا», where a bare «300» may be a budget.
    """
    as_a_search = message.as_follow_up(replace(fuller.reading, intent="want"))
    if any(statement.op in ("<=", ">=") for statement in as_a_search.statements):
        search = Post.read(situation.reader, "want", fuller.content)
        return [moves.Find(search)] if search else None
    if fuller.number("pri") and (Cue.PRICE in message.cues or isinstance(situation.question, AskedToPublish)):
        return selling.publish([fuller], situation)
    return [moves.AskToPublish((fuller,))]


def completing(message: Message, situation: Situation, draft: str) -> list[Move] | None:
    """After "which make?" or "where?". A name that the dictionary lacks is kept, to be read again once it is taught."""
    if _declines(message):
        return [moves.Tell(Say.DRAFT_DROPPED)]
    post = Post.read(situation.reader, "sell", draft)
    if not post or not post.has_room_for(message.text) or not message.is_free_text:
        return None
    if message.names_a_thing and (message.reading.domain != post.domain_name or message.is_plain_search):
        return None
    later, short = message.as_follow_up(post.reading), len(message.words) <= _LONGEST_NAME
    gives_facts = bool(later.statements) and (short or message.chance(*_FACTS, Kind.SEARCH) > 0.3)
    gives_a_new_name = short and bool(message.unread_words) and message.says([], Kind.DETAIL, Kind.CHAT)
    if gives_facts or gives_a_new_name:
        return [moves.Publish((post.amended(message.text),), may_ask=gives_facts)]
    return None
