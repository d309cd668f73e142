"""Several things in one text: «مازدا 3 ب 9800 وداستر 2018 ب 8900» is two ads, each with its own price."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from extraction.concepts import Concept
from extraction.reader import Reader
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from matcher import trade
from matcher.post import Content, Override, Post
from schema.crl import Intent, Reading

_LONGEST_TEXT = 600
_MOST_CUTS = 16
_JOINT = re.compile(r"(?<=\s)(?:و(?=\w)|و |and |w |also |\+ )|(?<=[\n،؛;])\s*|(?<=[,./])\s+|(?<=\s)[1-9][-)]\s")
_SUM = re.compile(r"\d{3,}|الف|الاف|\dk")
_YEAR = re.compile(r"(?!2000)(?:19|20)\d\d")
_NAMES = ("obj", "mak", "mod", "loc")
_DISTINGUISHING = ("yea", "loc", "lmk", "bed", "are")


def posts_in(message: Message, intent: Intent) -> list[Post]:
    """One post for each thing, or none if the text is about no domain."""
    whole = Post.read(message.reader, intent, message.text, message.reading)
    if whole is None:
        return []
    exchange = any(statement.concept == "exchange" for statement in whole.reading.statements)
    if len(message.text) > _LONGEST_TEXT or exchange or not (cuts := _cuts(message, whole)) or _is_one_thing(message):
        return [whole]
    posts: list[Post] = []
    start = 0
    for cut, next_cut in pairwise([*cuts, len(message.text)]):
        if not _may_open_a_thing(message, cut, next_cut):
            continue
        before = _post(message.reader, intent, message.text[start:cut], posts[-1] if posts else None)
        if not before or not _opens_a_thing(before, message.text[cut:next_cut]):
            continue
        after = _post(message.reader, intent, message.text[cut:], before)
        besides = message.has_cue_within(Cue.BESIDES, cut, cut + 1) and before.stated("mod")
        if after and ((besides and after.stated("mod")) or _are_two_things(before, after)):
            posts.append(before)
            start = cut
    last = _post(message.reader, intent, message.text[start:], posts[-1]) if posts else None
    return [*posts, last] if last else [whole]


def _names(message: Message, start: int, end: int) -> list[Concept]:
    entries = [token.entry for token in message.tokens if token.entry and start <= token.start < end]
    return [sense.concept for entry in entries for sense in entry.senses if sense.concept.label in _NAMES]


def _is_one_thing(message: Message) -> bool:
    """Trying a cut means reading the text again, which took a third of all the time spent on real posts."""
    things = {name for name in _names(message, 0, len(message.text)) if name.label != "loc"}
    sorts = Counter(thing.label for thing in things)
    several = max(sorts.values(), default=0) > 1 or len({thing.domain for thing in things}) > 1
    return not several and sum(not _YEAR.fullmatch(found) for found in _SUM.findall(message.text)) < 2


def _may_open_a_thing(message: Message, start: int, end: int) -> bool:
    return bool(_names(message, start, end) or _SUM.search(message.text, start, end))


def _cuts(message: Message, whole: Post) -> list[int]:
    """Where another thing may start: at «و» or a mark, or at a name just after a number."""
    text = message.text
    cuts = {joint.end() if joint[0].strip() == "" else joint.start() for joint in _JOINT.finditer(text)}
    if len(_SUM.findall(text)) > 2:
        cuts.update(_names_after_numbers(message, whole))
    return sorted(cut for cut in cuts if 0 < cut < len(text))[:_MOST_CUTS]


def _names_after_numbers(message: Message, whole: Post) -> Iterator[int]:
    names = [s for s in whole.reading.statements if s.label in ("mak", "mod")]
    ends = [s.span[1] for s in names]
    for statement in names[1:]:
        if not any(0 <= statement.span[0] - end <= 1 for end in ends):  # not the model after its own make
            yield statement.span[0]


def _opens_a_thing(before: Post, piece: str) -> bool:
    """Whether the words up to the next cut name a thing, or what tells one from the thing before."""
    reader = before.reader
    alone = reader.read(piece)
    if alone.domain and alone.domain != before.domain_name:
        thing = alone.object  # «… بسعر 16700 معرض الواحة» ends with the dealer's name, and offers no shop
        after_its_price = thing and any(s.label == "pri" and s.span[0] < thing.span[0] for s in alone.statements)
        return thing is not None and (bool(thing.source) or bool(alone.statements)) and not after_its_price
    later = reader.read_follow_up(Reading("sell", before.domain_name), piece)
    labels = {statement.label for statement in later.statements}
    names = later.object is not None or not labels.isdisjoint(before.domain.matching.anchor)
    return names or ("pri" in labels and not labels.isdisjoint(_DISTINGUISHING))


def _post(reader: Reader, intent: Intent, piece: str, before: Post | None) -> Post | None:
    """A piece takes from the thing before it the object, the deal and the name or place that it leaves out."""
    text = re.sub(r"^(?:و |and |w |also |\+ |[1-9][-)]\s)", "", piece.strip(" \n,،؛;./"))
    alone = reader.read_as(text, intent)
    if before is None or (alone.domain not in (None, before.domain_name) and alone.object and alone.statements):
        return Post.read(reader, intent, text, alone)
    later = reader.read_follow_up(Reading(intent, before.domain_name), text)
    stated = {statement.label for statement in later.with_object}
    anchor, overrides = before.domain.matching.anchor, []
    if stated.isdisjoint((*anchor, "lmk")):
        overrides += [Override(concept.label, concept.id) for concept in before.stated(*anchor)]
    if "obj" not in stated and not before.domain.object:
        overrides += [Override("obj", concept.id) for concept in trade.named_objects(before)[:1]]
    if "pur" not in stated and (deals := before.stated("pur")):
        price = next((float(s.value) for s in later.statements if s.label == "pri"), None)
        ceiling = before.domain.prices.rent_below
        if price is None or not ceiling or (price < ceiling) == (deals[0].id == "rent"):
            overrides.append(Override("pur", deals[0].id))
    return Post.read(reader, intent, Content((text,), tuple(overrides), before.domain_name), alone)


def _are_two_things(first: Post, rest: Post) -> bool:
    """Each has a price of its own, or else each is plainly whole: a model with its year, or another domain's thing."""
    if first.domain_name != rest.domain_name:
        return all(post.stated(*post.domain.matching.anchor) or post.number("pri") for post in (first, rest))
    if first.number("pri") and rest.number("pri"):
        return True
    models = [post.stated("mod") for post in (first, rest)]
    if all(models) and models[0][0] is not models[1][0] and models[1][0] not in models[0][0].twins:
        return bool(first.number("yea") and rest.number("yea"))
    things = [trade.named_objects(post)[:1] for post in (first, rest)]
    places = [[s for s in post.reading.statements if s.label == "loc" and s.span[1]] for post in (first, rest)]
    return all(things) and things[0] != things[1] and all(places) and places[0][0].value != places[1][0].value
