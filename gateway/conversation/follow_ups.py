"""Tell whether a text adds to the sender's last ad or search, or stands by itself."""

from dataclasses import replace

from extraction.normalise import words
from gateway.conversation import buying, commands, selling
from gateway.conversation.turn import Outcome, Turn
from matcher.ads import Ad
from matcher.market import Post
from schema.crl import Reading

_LONGEST, _LONGEST_NAME = 12, 3
"""In words."""
_MOST_REFINEMENTS = 8
_LARGEST_CHANGE = 3
"""A price that differs by more than this factor is likelier a discount or a slip than the new price."""


async def follow_up(turn: Turn, text: str, reading: Reading, asked: bool) -> Outcome | None:
    """`asked`: we have just asked for the last ad's make or place."""
    if not asked and _names_a_thing(turn, reading):
        return await _about_own_ad(turn, text, reading) if reading.assumed else None
    search = buying.last_search(turn) if turn.topic == "search" else None
    if turn.topic == "ad" or commands.states_price(text):
        ad = await selling.last_ad(turn)
        post = Post.of(turn.market.reader, ad.texts) if ad else None
        if ad and post and adds_to(turn, post.reading, text, reading, asked):
            if _as_a_seller_would(turn, post.reading, text):
                return await selling.amend(turn, ad, text)
            if not search:
                return turn.reply("not_understood", "amend_hint")
    if search and len(search.texts) <= _MOST_REFINEMENTS and adds_to(turn, search.reading, text, reading):
        return await buying.refine(turn, Post.of(turn.market.reader, [*search.texts, text]) or search)
    return None


def adds_to(turn: Turn, earlier: Reading, text: str, alone: Reading, asked: bool = False) -> bool:
    """Whether the text says more about an earlier post, rather than something new or nothing."""
    if alone.domain and (_names_a_thing(turn, alone) or len(alone.statements) > 3):
        things = {reading.object.value for reading in (alone, earlier) if reading.object and reading.object.source}
        if not (asked and (alone.intent, alone.domain) == (earlier.intent, earlier.domain) and len(things) < 2):
            return False
    elif alone.domain and (
        alone.domain != earlier.domain or (alone.intent == "want" and _is_new(turn, alone, earlier))
    ):
        return False
    count, later = len(words(text)), turn.market.reader.read_follow_up(earlier, text)
    if asked:  # an answer that names what the dictionary lacks is kept too, to be read again once it is taught
        return bool(later.statements) or (bool(later.unknown) and count <= _LONGEST_NAME)
    return count <= _LONGEST and len(later.unknown) < len(later.statements)


def _names_a_thing(turn: Turn, reading: Reading) -> bool:
    """Whether the text could stand as a post of its own."""
    if not reading.domain:
        return False
    matching = turn.market.reader.domains[reading.domain].matching
    stated = reading.object is not None and reading.object.source.startswith(("entry", "guess"))
    return stated or (matching.anchor_required and any(s.label in matching.anchor for s in reading.statements))


def _is_new(turn: Turn, search: Reading, earlier: Reading) -> bool:
    """Whether a search that only implies its object («دونمين بالازرق») still starts afresh."""
    anchor, thing = turn.market.reader.domains[str(search.domain)].matching.anchor, search.object
    other_thing = bool(thing and thing.source and earlier.object and thing.value != earlier.object.value)
    return earlier.intent == "sell" or other_thing or any(s.label in anchor for s in search.statements)


def _as_a_seller_would(turn: Turn, ad: Reading, text: str) -> bool:
    """No bound («معي 3000»), and no wild leap of the price («نزل السعر 200»)."""
    reader = turn.market.reader
    if any(s.op in ("<=", ">=") for s in reader.read_follow_up(replace(ad, intent="want"), text).statements):
        return False
    later = reader.read_follow_up(ad, text).statements
    prices = [float(s.value) for s in (*ad.statements, *later) if s.label == "pri"]
    new_terms = any(s.label in ("pur", "per") for s in later)
    return new_terms or max(prices, default=0) <= _LARGEST_CHANGE * min(prices, default=0)


async def _about_own_ad(turn: Turn, text: str, reading: Reading) -> Outcome | None:
    """With no word for selling, «اللانسر صارت 4200» reprices the sender's Lancer, and «سيفيا» completes their Kia."""
    matching = turn.market.reader.domains[str(reading.domain)].matching
    labels = {statement.label for statement in reading.statements}
    if not matching.anchor_required or matching.anchor[0] not in labels or not labels <= {*matching.anchor, "pri"}:
        return None

    def names(ad: Ad) -> set[object]:
        return {said.value for said in ad.said if said.label in matching.anchor}

    own = [ad for ad in await selling.live_ads(turn) if names(ad)]
    stated, implied = ({s.value for s in said} for said in (reading.statements, reading.implied))
    if "pri" in labels and len(meant := [ad for ad in own if names(ad) & stated - implied]) == 1:
        return await selling.amend(turn, meant[0], text)
    last = next((ad for ad in own if turn.topic == "ad" and ad.id == turn.memory.get("ad")), None)
    return await selling.amend(turn, last, text) if last and names(last) <= implied else None
