"""The searcher's side: results and their pages, one ad in full, waiting searches, and the going price."""

import re
from datetime import UTC, datetime, timedelta

from gateway.common import phones
from gateway.conversation import wording
from gateway.conversation.choosing import choose, listing
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher import ads, search, waiting
from matcher.ads import Ad
from matcher.market import Post
from matcher.query import Query
from matcher.said import said_of
from matcher.search import Hit, Page
from schema.crl import Reading

_SHORTEST_LINE = 33
"""Bounds how many results are worth fetching for one reply."""
_MOST_SHOWN = 200
_DIGITS_OF_A_PHONE = 6
"""With four more that pass for a price or a year."""
_LAST_NOTICE = """
    SELECT ad_id, created_at FROM outgoing WHERE address = $1 AND kind IN ('match', 'update') AND state <> 'queued'
    ORDER BY address DESC, id DESC LIMIT 1
"""


def _page_size(turn: Turn) -> int:
    return wording.room(turn.budget) // _SHORTEST_LINE


async def find(turn: Turn, post: Post) -> Outcome:
    query = Query(post, turn.person.owner)
    page = await search.find(turn.market, query, _page_size(turn))
    turn.speak_of("search")
    turn.memory.update({"search": list(post.texts), "asked_at": turn.market.now.timestamp(), "shown": []})
    turn.memory.pop("waiting", None)
    promise = ""
    if not page.hits or page.hits[0].closeness:
        life = timedelta(turn.settings.searches.days)
        turn.memory["waiting"] = await waiting.wait(turn.market, query, life, paused=turn.person.stopped)
        promise = wording.say("will_not_tell" if turn.person.stopped else "will_tell")
    if not page.hits:
        return Outcome("none", turn.confirm("nothing", said_of(post), post.domain_name, promise), post.reading)
    return _results(turn, query, page, "near", post.reading, promise)


async def refine(turn: Turn, post: Post) -> Outcome:
    """The narrower search takes the place of the one before it."""
    own = await waiting.owned(turn.market, turn.person.address)
    await waiting.cancel(turn.market, [s.id for s in own if s.number == turn.memory.get("waiting") and not s.keep])
    return await find(turn, post)


def last_search(turn: Turn) -> Post | None:
    return Post.of(turn.market.reader, turn.memory["search"]) if "search" in turn.memory else None


async def more(turn: Turn, command: Command) -> Outcome:
    if not (post := last_search(turn)):
        return turn.reply(command.name, "no_search")
    query, shown = Query(post, turn.person.owner), turn.memory["shown"]
    asked_at = datetime.fromtimestamp(turn.memory["asked_at"], UTC)
    page = await search.find(turn.market, query, _page_size(turn), shown=shown, asked_at=asked_at)
    if not page.hits or len(shown) >= _MOST_SHOWN:
        return turn.reply(command.name, "no_more")
    return _results(turn, query, page, "near_more")._replace(name=command.name)


def _results(
    turn: Turn, query: Query, page: Page, near_title: str, reading: Reading | None = None, promise: str = ""
) -> Outcome:
    shown, hits, left_over = turn.memory["shown"], page.hits, page.more
    lines = _lines(turn, query, hits, len(shown) + 1)
    while True:  # the title names what the listed ads give up, and so shortens with the list
        title = wording.say(near_title, why=_given_up(query, hits)) if hits[0].closeness else ""
        footer = wording.say("more") if left_over and not promise else promise
        count = wording.fitting(lines[: len(hits)], title, footer, budget=turn.budget)
        if count == len(hits):
            break
        hits, left_over = hits[: count if not title else len(hits) - 1], True
    shown += [hit.ad_id for hit in hits]
    spare = [wording.say("more")] * (left_over and bool(promise)) + [wording.say("details_hint")]
    reply = wording.compose(title, *lines[:count], footer, budget=turn.budget, spare=spare)
    detail: dict[str, object] = {"ads": [hit.ad_id for hit in hits]}
    if not (near := [hit.closeness for hit in hits if hit.closeness]):
        return Outcome("exact", reply, reading, detail=detail)
    detail |= {
        "silent": sorted({label for closeness in near for label in closeness.silent}),
        "missed": sorted({label for closeness in near for label in closeness.missed}),
        "steps": [step.model_dump(exclude_defaults=True) for step in query.steps_to(near[-1].level)],
    }
    return Outcome("near", reply, reading, detail={key: value for key, value in detail.items() if value})


def _lines(turn: Turn, query: Query, hits: list[Hit], first: int) -> list[str]:
    """A line leaves out the object and the deal that were asked for, and adds the numbers that were."""
    domain, reading, region = query.post.domain, query.post.reading, turn.settings.market.region
    asked = {(s.label, s.value) for s in (reading.object, *reading.statements) if s and s.label in ("obj", "pur")}
    if len(asked) > 2:
        asked.clear()
    numbers = [s.label for s in reading.statements if domain.properties[s.label].range]
    labels, anchor = list(dict.fromkeys(domain.wording.line + numbers)), domain.matching.anchor
    lines = []
    for number, hit in enumerate(hits, first):
        news, named = [], False
        for item in hit.said:
            if (item[0], item[2]) not in asked:
                news.append(item)
                named = named or item[0] in anchor
        text = " ".join(wording.items(news if named else hit.said, domain, labels))
        lines.append(f"{number}) {text} {phones.dialled(hit.owner, region)}")
    return lines


def _given_up(query: Query, hits: list[Hit]) -> str:
    properties, near = query.post.domain.properties, [hit.closeness for hit in hits if hit.closeness]
    missed = list(dict.fromkeys(label for closeness in near for label in closeness.missed))
    silent = list(dict.fromkeys(label for closeness in near for label in closeness.silent))
    phrases = [
        wording.say(
            key, labels=wording.listed(properties[gap].name if gap in properties else gap for gap in labels[:3])
        )
        for key, labels in (("unstated", silent), ("differs", missed))
        if labels
    ]
    return wording.say("comma").join(phrases)


async def details(turn: Turn, command: Command) -> Outcome:
    """With no number, the ad last told of, or else the first result."""
    shown, number = turn.memory.get("shown", []), command.numbers[0] if command.numbers else 1
    ad_id = shown[number - 1] if 1 <= number <= len(shown) else None
    if not command.numbers or (number == 1 and not shown):
        notice = await turn.market.db.fetchrow(_LAST_NOTICE, turn.person.address)
        if notice and (not shown or notice["created_at"].timestamp() >= turn.memory["asked_at"]):
            ad_id = notice["ad_id"]
    if ad_id is None:
        return turn.reply("details", "no_such_result")
    if not (ad := (await ads.live(turn.market, [ad_id])).get(ad_id)):
        return turn.reply("details", "gone")
    region = turn.settings.market.region
    phone = phones.dialled(ad.owner.id, region)
    original, *later = (_publishable(turn, ad, text) for text in ad.texts)
    # The latest amendment corrects the original, so it is the last thing to be cut.
    tail = wording.shorten(wording.say("comma").join(later[-3:]), wording.room(1)) + "\n" if later else ""
    text = wording.shorten(original, wording.room(turn.budget) - wording.length(tail + phone) - turn.budget)
    return Outcome("details", f"{text}\n{tail}{phone}", detail={"ads": [ad_id]})


def _publishable(turn: Turn, ad: Ad, text: str) -> str:
    """Without contacts. Digits that were read as nothing go too, if together they could make up a phone number."""
    text = " ".join(phones.without_contacts(text, turn.settings.market.region).split())
    spans = [s.span for s in turn.market.reader.read_follow_up(Reading("sell", ad.domain), text).statements]
    unread = [run for run in re.finditer(r"\d+", text) if not any(start <= run.start() < end for start, end in spans)]
    if sum(len(run[0]) for run in unread) >= _DIGITS_OF_A_PHONE:
        for run in reversed(unread):
            text = f"{text[: run.start()]}…{text[run.end() :]}"
    return text


async def keep(turn: Turn, command: Command) -> Outcome:
    post = last_search(turn)
    if command.numbers:
        own = await waiting.owned(turn.market, turn.person.address)
        chosen = choose(turn, command, own, "no_searches", "no_such_search")
        if isinstance(chosen, Outcome):
            return chosen
        post = Post.of(turn.market.reader, chosen[0].texts)
    if not post:
        return turn.reply(command.name, "no_search")
    days, person = turn.settings.searches.days, turn.person
    if not command.numbers and "waiting" not in turn.memory:
        await waiting.mark_told(turn.market, person.address, turn.memory["shown"])
    await waiting.wait(turn.market, Query(post, person.owner), timedelta(days), keep=True, paused=person.stopped)
    after = wording.say("will_not_tell") if person.stopped else ""
    reply = turn.confirm("keeping", said_of(post), post.domain_name, after, days=f"{days:g}")
    return Outcome(command.name, reply)


async def my_searches(turn: Turn, command: Command) -> Outcome:
    own = await waiting.owned(turn.market, turn.person.address)
    turn.memory["question"] = command.name
    return Outcome(command.name, listing(turn, "my_searches", own)) if own else turn.reply(command.name, "no_searches")


async def cancel(turn: Turn, command: Command) -> Outcome:
    own = await waiting.owned(turn.market, turn.person.address)
    chosen = choose(turn, command, own, "no_searches", "no_such_search")
    if isinstance(chosen, Outcome):
        return chosen
    await waiting.cancel(turn.market, [search.id for search in chosen])
    if chosen[1:]:
        return turn.reply(command.name, "cancelled_many", count=len(chosen))
    return Outcome(command.name, turn.confirm("cancelled", chosen[0].said, chosen[0].domain))
