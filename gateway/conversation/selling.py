"""The seller's side: posting, completing, amending, listing, renewing and ending ads."""

from collections.abc import Sequence
from datetime import timedelta

from gateway.conversation import notices, wording
from gateway.conversation.choosing import choose, listing
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher import ads
from matcher.ads import Ad
from matcher.market import Post
from matcher.said import said_of
from matcher.waiting import Match

_MOST_AMENDMENTS = 20


def lacks_anchor(post: Post) -> bool:
    return not post.stated(*post.domain.matching.anchor)


async def post_ad(turn: Turn, post: Post, may_ask: bool = True) -> Outcome:
    """An ad that lacks its anchor gets one question. If it says nothing else either, it waits for the answer."""
    turn.speak_of("ad")
    question = post.domain.wording.question if may_ask and lacks_anchor(post) else ""
    if question:
        turn.memory["question"] = "anchor"
        if not post.reading.unknown and all(statement.label == "pur" for statement in post.reading.statements):
            turn.memory["draft"] = post.texts[0]
            return Outcome("asked", wording.compose(question, budget=turn.budget), post.reading)
    posted = await ads.post_ad(turn.market, turn.person.owner, post, timedelta(turn.settings.ads.days))
    return _confirm(turn, "posted" if posted.new else "repeated", post, *posted[:2], posted.matches, question)


async def live_ads(turn: Turn) -> list[Ad]:
    return [ad for ad in await ads.owned(turn.market, turn.person.address) if ad.live]


async def last_ad(turn: Turn) -> Ad | None:
    return _last_of(turn, await live_ads(turn))


def _last_of(turn: Turn, live: list[Ad]) -> Ad | None:
    return next((ad for ad in live if ad.id == turn.memory.get("ad")), live[0] if live else None)


async def amend(turn: Turn, ad: Ad, text: str) -> Outcome | None:
    if len(ad.texts) > _MOST_AMENDMENTS or not (post := Post.of(turn.market.reader, [*ad.texts, text])):
        return None
    turn.speak_of("ad")
    return _confirm(turn, "amended", post, ad.id, ad.number, await ads.amend(turn.market, ad, post))


async def amend_on_request(turn: Turn, command: Command) -> Outcome | None:
    """«تعديل …» is believed whatever it changes. After a search it is left to narrow that."""
    own = await live_ads(turn)
    if turn.topic == "search" and not command.numbers and not own:
        return None
    chosen = choose(turn, command._replace(rest=""), own, "no_ads", "no_such_ad") if command.numbers or not own else []
    if isinstance(chosen, Outcome):
        return chosen
    ad = chosen[0] if chosen else _last_of(turn, own)
    post = Post.of(turn.market.reader, ad.texts) if ad else None
    says_more = post and turn.market.reader.read_follow_up(post.reading, command.rest).statements
    return (await amend(turn, ad, command.rest) if ad and says_more else None) or turn.reply(
        "not_understood", "amend_hint"
    )


def _confirm(
    turn: Turn, name: str, post: Post, ad_id: int, number: int, matches: Sequence[Match], question: str = ""
) -> Outcome:
    turn.memory["ad"] = ad_id
    said, seller = said_of(post), turn.person.owner
    buyers = sum(match.owner.sandbox == seller.sandbox for match in matches)
    waited = wording.say("buyers", count=buyers) if buyers else ""
    reply = turn.confirm(name, said, post.domain_name, waited, question, number=number)
    told = notices.of_matches(turn.settings, post.domain, ad_id, seller.id, said, matches)
    return Outcome(name, reply, post.reading, told, {"ad": ad_id})


async def my_ads(turn: Turn, command: Command) -> Outcome:
    own = await ads.owned(turn.market, turn.person.address)
    turn.memory["question"] = command.name
    return Outcome(command.name, listing(turn, "my_ads", own)) if own else turn.reply(command.name, "no_ads")


async def end(turn: Turn, command: Command) -> Outcome:
    chosen = choose(turn, command, await ads.owned(turn.market, turn.person.address), "no_ads", "no_such_ad")
    if isinstance(chosen, Outcome):
        return chosen
    sold, [ad, *others] = command.name == "sold", chosen
    turn.memory["ended"] = [ad.id for ad in chosen]
    await ads.end(turn.market, turn.memory["ended"], "sold" if sold else "deleted")
    if turn.topic == "ad":
        del turn.memory["topic"]  # a later fragment must not amend some other ad
    name = "sold" if sold else "delete"
    if others:
        return turn.reply(name, "deleted_many", count=len(chosen))
    headline = [said for said in ad.said if said.label not in ("fea", "con", "col")]
    reply = turn.confirm("sold" if sold else "deleted", headline, ad.domain, number=ad.number)
    return Outcome(name, wording.compose(reply, budget=turn.budget, spare=[wording.say("undo_hint")]))


async def undo(turn: Turn, command: Command) -> Outcome:
    restored = await ads.restore(turn.market, turn.memory.pop("ended", []), timedelta(turn.settings.ads.days))
    return turn.reply(command.name, "restored" if restored else "nothing_to_undo")


async def renew(turn: Turn, command: Command) -> Outcome:
    chosen = choose(turn, command, await ads.owned(turn.market, turn.person.address), "no_ads", "no_such_ad")
    if isinstance(chosen, Outcome):
        return chosen
    for ad in chosen:
        await ads.renew(turn.market, ad.id, ad.live, timedelta(turn.settings.ads.days))
    days, [ad, *others] = f"{turn.settings.ads.days:g}", chosen
    if others:
        return turn.reply(command.name, "renewed_many", days=days, count=len(chosen))
    return Outcome(command.name, turn.confirm("renewed", ad.said, ad.domain, number=ad.number, days=days))
