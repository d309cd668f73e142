"""«كم سعر سيفيك 2010»: the median and the range of live ads."""

from gateway.conversation import selling, wording
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher import search, trade
from matcher.market import Post
from matcher.query import Query
from matcher.said import number, said_of

QUESTIONS: dict[str, tuple[list[str], str | None]] = {
    "price": (["as_search", "as_sale_search"], None),
    "perhaps_price": (["as_search", "as_sale_search"], None),
    "rent_price": (["as_rent_search", "as_home_search"], None),
    "dunum_price": (["as_land_search"], "dunum"),
    "meter_price": (["as_land_search"], "meter"),
}
"""For each command: the sentences that may make its text a search with a deal, and what the price is per."""


async def going_price(turn: Turn, command: Command) -> Outcome | None:
    reader, (frames, unit) = turn.market.reader, QUESTIONS[command.name]
    if command.name == "perhaps_price" and not _is_question(Post.of(reader, [command.rest or "-"])):
        return None
    own = None if command.rest else await selling.last_ad(turn)  # «كم سعرها», after one's own ad
    about = command.rest or " ".join(said.text for said in (own.said if own else ()) if said.label != "pri")
    posts = (Post.of(reader, [wording.say(frame, text=about)]) for frame in frames)
    if not (post := next((post for post in posts if post and trade.deals(post)), None)):
        return None
    per = post.domain.prices.per.get(unit or "") or trade.period(post, 0, trade.deals(post))
    found, said = await search.prices(turn.market, Query(post, turn.person.owner), per), said_of(post)
    if not found:
        return Outcome("price", turn.confirm("no_prices", said, post.domain_name))
    low, median, high = map(number, (found.low, found.median, found.high))
    median = post.domain.properties["pri"].show.format(median) + (per.show if per else "")
    reply = turn.confirm("prices", said, post.domain_name, median=median, low=low, high=high, count=found.ads)
    return Outcome("price", reply)


def _is_question(rest: Post | None) -> bool:
    """«بكم لانسر» and «سعر اللانسر» ask; «بكم هايلكس 93» and «سعر اللانسر 4500» do not."""
    if not rest or not rest.reading.assumed or any(s.label == "pri" for s in rest.reading.statements):
        return False
    if not rest.domain.matching.anchor_required:
        return True
    return bool(rest.stated(rest.domain.matching.anchor[0])) and not trade.named_objects(rest)
