"""Word a whole reply. Each part first takes the least room that it can, and those that can say more share the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gateway.conversation.replies import (
    AnchorQuestion,
    Answer,
    Answers,
    FullAd,
    Item,
    Listing,
    Note,
    Part,
    Results,
    Summary,
    Thing,
)
from gateway.conversation.sayings import Say
from gateway.conversation.word import things
from gateway.conversation.word.full_ad import word_full_ad
from gateway.conversation.word.results import word_results
from gateway.conversation.word.speaker import Speaker
from matcher.search import Hit

_MOST_ITEMS = 20
_SEARCH_LINE = 40
"""The room for one search in a list."""

_Elastic = Results | Listing | FullAd | Answers


@dataclass(slots=True)
class Worded:
    text: str = ""
    listed: list[Hit] = field(default_factory=list)
    """The results that there was room for, in the order of their line numbers."""


def word_reply(speaker: Speaker, reply: Sequence[Part]) -> Worded:
    script, worded = speaker.script, Worded()
    parts = [part for part in reply if not (isinstance(part, Note) and part.optional)]
    spare = [_sentence(speaker, part) for part in reply if isinstance(part, Note) and part.optional]
    texts = ["" if isinstance(part, _Elastic) else _sentence(speaker, part) for part in parts]
    elastic = [(at, part) for at, part in enumerate(parts) if isinstance(part, _Elastic)]
    for done, (at, part) in enumerate(elastic):
        used = sum(script.length(text) + 1 for text in texts if text)
        room = (script.room(speaker.budget) - used) // (len(elastic) - done)
        if isinstance(part, Results):
            page = word_results(speaker, part, room, part.first_number + len(worded.listed))
            texts[at], spare = page.text, page.spare
            worded.listed += page.listed
        elif isinstance(part, Listing):
            texts[at] = _listing(speaker, part, room)
        elif isinstance(part, Answers):
            lines = [_answer(speaker, answer) for answer in part.answers]
            texts[at] = "\n".join(lines[: script.fitting(lines, room)])
        else:
            texts[at] = word_full_ad(speaker, part, room)
    summaries = [(at, part) for at, part in enumerate(parts) if isinstance(part, Summary)]
    if len(summaries) == 1 and not elastic:
        [(at, summary)] = summaries
        texts[at] = _full_summary(speaker, summary, script.length("\n".join(texts)))
    worded.text = script.compose(texts, speaker.budget, spare)
    return worded


def _sentence(speaker: Speaker, part: Note | AnchorQuestion | Summary) -> str:
    if isinstance(part, AnchorQuestion):
        return speaker.names.examples(part.domain).question
    if isinstance(part, Summary):
        return speaker.say(part.say, what=things.description(speaker, part.thing, 0), **part.values)
    return speaker.say(part.say, part.domain, **part.values)


def _full_summary(speaker: Speaker, summary: Summary, shortest_reply: int) -> str:
    """It takes no more parts than the reply needs with only the thing's headline."""
    script = speaker.script
    parts = script.parts(shortest_reply)
    around = shortest_reply - script.length(things.description(speaker, summary.thing, 0))
    room = script.room(min(parts, speaker.budget)) - around
    what = things.description(speaker, summary.thing, room, None if parts <= speaker.budget else 1)
    return speaker.say(summary.say, what=what, **summary.values)


def _listing(speaker: Speaker, listing: Listing, room: int) -> str:
    script, title, total = speaker.script, speaker.say(listing.title), len(listing.items)
    lines = [_item(speaker, item) for item in listing.items[:_MOST_ITEMS]]
    room -= script.length(title) + 1
    if script.fitting(lines, room) == total:
        return "\n".join([title, *lines])
    count = script.fitting(lines, room - script.length(speaker.say(Say.OTHERS, count=total)) - 1)
    return "\n".join([title, *lines[:count], speaker.say(Say.OTHERS, count=total - count)])


def _item(speaker: Speaker, item: Item) -> str:
    what = (
        things.description(speaker, item.thing, _SEARCH_LINE, 1)
        if item.is_search
        else things.headline(speaker, item.thing)
    )
    after = [speaker.say(item.mark) if item.mark else "", speaker.phone(item.seller) if item.seller else ""]
    return " ".join(filter(None, [f"{item.number})" if item.number else "", what, *after]))


def _answer(speaker: Speaker, answer: Answer) -> str:
    ad = answer.ad
    says = " ".join(things.detail_text(speaker, ad.domain, detail) for detail in answer.details)
    if answer.verdict or not says:
        says = speaker.say(answer.verdict or Say.NOT_STATED, what=says)
    name = f"{answer.number})" if answer.number else f"{things.headline(speaker, Thing.of(ad))}:"
    return f"{name} {says}{speaker.say(Say.COMMA)}{speaker.phone(ad.owner.id)}"
