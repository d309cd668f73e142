"""Which lines, own ads or own searches a text names: by number, by ordinal, or by what they are."""

from collections.abc import Sequence
from typing import TypeVar

from extraction.statements import of_concept
from gateway.conversation.moves import Line
from gateway.conversation.understand.commands import ordinals_in
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from matcher.ads import Ad
from matcher.waiting import Search
from schema.crl import Reading, Statement, is_within

Own = TypeVar("Own", Ad, Search)
_NAMING = ("obj", "mak", "mod", "loc", "lmk", "col", "yea")
_FLOOR_OR_CIRCLE = ("flo", "loc", "lmk")
_LARGEST_NUMBER = 200
_SHORTEST_GUESS = 5


def _statements(message: Message, domain: str) -> list[Statement]:
    if domain not in message.reader.domains:
        return []
    later = message.as_follow_up(Reading("sell", domain))
    read = list(later.with_object)
    for label in {"obj", "col"} - {statement.label for statement in read}:
        read += _in_passing(message, domain, label)
    return [statement for statement in read if statement.op == "=" and not _is_a_wild_guess(message, statement)]


def _in_passing(message: Message, domain: str, label: str) -> list[Statement]:
    """«السيارة» and «البيضا» make no post, so the reader passes over them. They do name an ad."""
    if not (spec := message.reader.domains[domain].properties.get(label)):
        return []
    tokens = message.tokens if label == "obj" else message.tokens_without_articles
    concepts = [sense.concept for token in tokens if token.entry for sense in token.entry.senses]
    return [of_concept(c, spec) for c in concepts if (c.domain, c.label) == (domain, label)][:1]


def _is_a_wild_guess(message: Message, statement: Statement) -> bool:
    """In a sentence that is no post, a short word that is or resembles a name is likelier an ordinary word."""
    typed, no_post = message.text[slice(*statement.span)], message.reading.domain is None
    doubtful = statement.source.startswith("guess") or (statement.label in ("mak", "mod") and no_post)
    return doubtful and len(typed) < _SHORTEST_GUESS and "ال" not in typed[:3] and len(message.words) > 2


def _has(item: Ad | Search, statement: Statement) -> bool:
    stated = any((d.label, d.value) == (statement.label, statement.value) for d in item.details)
    if stated or isinstance(item, Search):
        return stated
    return (statement.concept or statement.value) in item.facts.get(statement.label, ())


def _is_of_its_sort(message: Message, item: Ad | Search, statement: Statement) -> bool:
    """«السيارة» names a pickup too, «البيت» a flat, and «الكيا» a search for a Rio."""
    concepts = message.reader.lexicon.visible[item.domain]
    named = concepts.get(f"{statement.label}:{statement.concept}")
    own = [concept for d in item.details if (concept := concepts.get(f"{d.label}:{d.concept or d.value}"))]
    if named and named.label == "obj":
        general = named.id == message.reader.domains[item.domain].object
        return general or any(concept.label == "obj" and concept.id in named.links.get("finds", ()) for concept in own)
    return any(named in concept.above for concept in own)


def fit(message: Message, item: Ad | Search, labels: Sequence[str] = _NAMING) -> int:
    """How many things the text says that name this item; or -1 if it says one that contradicts it."""
    score = 0
    for statement in _statements(message, item.domain):
        if statement.label not in labels:
            continue
        if _has(item, statement) or _is_of_its_sort(message, item, statement):
            score += 1
        elif statement.label in ("obj", "mak", "mod") or any(d.label == statement.label for d in item.details):
            return -1
    names_another_domain = "obj" in labels and message.names_a_thing and message.reading.domain != item.domain
    return -1 if names_another_domain and not score else score


def described(message: Message, items: Sequence[Own], labels: Sequence[str] = _NAMING) -> list[Own] | None:
    """Those that the text describes best. None if it describes nothing, and empty if it describes none of them."""
    scores = [fit(message, item, labels) for item in items]
    if (best := max(scores, default=0)) > 0:
        return [item for item, score in zip(items, scores, strict=True) if score == best]
    return None if min(scores, default=0) == 0 else [item for item, s in zip(items, scores, strict=True) if s == 0]


def small_numbers(message: Message, domains: Sequence[str]) -> list[int]:
    """Numbers that may be those of lines or of own ads: not the 3 of «3 غرف», unless «رقم» stands before it."""
    if message.command and message.command.numbers:
        return list(message.command.numbers)
    read = [statement.span for domain in set(domains) for statement in _statements(message, domain)]
    marked = [end for _, end in message.cues.get(Cue.LINE_NUMBER, ())]
    numbers = []
    for word in message.words:
        if word.text.isdecimal() and 0 < int(word.text) <= _LARGEST_NUMBER:
            is_marked = any(0 <= word.start - end <= 2 for end in marked)
            if is_marked or (int(word.text) < 20 and not is_within(word.start, read)):
                numbers.append(int(word.text))
    return numbers


def ordinals(message: Message, domains: Sequence[str]) -> list[int]:
    """Not the «الثاني» of «الطابق الثاني»."""
    found = ordinals_in(message.words)
    statements = [statement for domain in set(domains) for statement in _statements(message, domain)] if found else []
    floors = [s.span for s in statements if s.label in _FLOOR_OR_CIRCLE and " " in message.text[slice(*s.span)]]
    return [number for word, number in found.items() if not is_within(word.start, floors)]


def own_named(message: Message, items: Sequence[Own], labels: Sequence[str] = _NAMING) -> list[Own] | None:
    """As `described`, but a number or "all" counts first."""
    for start, _ in message.cues.get(Cue.CONTRAST, ())[:1] if len(items) > 1 else ():
        if start and (before := own_named(message.part(0, start), items, labels)):
            return before
    domains = [item.domain for item in items]
    numbered = small_numbers(message, domains)
    if chosen := [item for item in items if item.number in numbered]:
        return chosen
    if (found := described(message, items, labels)) is not None and len(found) < len(items):
        return found
    numbered = ordinals(message, domains) if len(items) > 1 else []
    return [item for item in items if item.number in numbered] or _of_model(message, items) or found


def _of_model(message: Message, items: Sequence[Own]) -> list[Own]:
    """The reader takes «السول» for no name by itself, but it is one to the seller of a Soul."""
    named = {(item.domain, s.value) for item in items for s in _in_passing(message, item.domain, "mod")}
    return [item for item in items if any(d.label == "mod" and (item.domain, d.value) in named for d in item.details)]


def lines_named(message: Message, situation: Situation) -> list[Line]:
    """Empty if the text names none of them."""
    lines, page, told = situation.lines, situation.page, situation.notified_line
    domains, by_number = [line.ad.domain for line in lines], {line.number: line for line in lines}
    offset = (page[0].number or 1) - 1 if page else 0
    numbers = [offset + n if n <= len(page) else n for n in ordinals(message, domains)]
    numbers = numbers or small_numbers(message, domains)
    if chosen := [by_number[number] for number in dict.fromkeys(numbers) if number in by_number]:
        return chosen
    if told and numbers == [1]:
        return [told]
    if Cue.LAST_LINE in message.cues and page:
        return page[-1:]
    candidates = [*lines, *([told] if told and told.ad.id not in [line.ad.id for line in lines] else [])]
    sums = {int(word.text) for word in message.words if word.text.isdecimal() and len(word.text) > 2}
    by_sum = [line for line in candidates if not sums.isdisjoint(_figures(line.ad))]
    candidates = by_sum or candidates
    ads = described(message, [line.ad for line in candidates], _NAMING[1:])
    if ads and (by_sum or len(ads) < len(candidates) or len(ads) == 1) and fit(message, ads[0], _NAMING[1:]) > 0:
        return [line for line in candidates if line.ad in ads]
    return by_sum or _the_most(message, page) or _the_one_with(message, page)


def _the_one_with(message: Message, page: Sequence[Line]) -> list[Line]:
    """«المفروشة», "the furnished one". A question such as «مفروشة؟» is about every line."""
    if Cue.THE_ONE not in message.cues or len(page) < 2:
        return []
    having = [line for line in page if fit(message, line.ad, ("fea", "bed", "flo")) > 0]
    return having if len(having) == 1 else []


def _figures(ad: Ad) -> list[object]:
    return [detail.value for detail in ad.details if detail.label in ("yea", "pri", "are")]


def _the_most(message: Message, page: Sequence[Line]) -> list[Line]:
    """«الارخص», «الاحدث», «الاكبر»."""
    for cue, label, pick in (
        (Cue.CHEAPEST, "pri", min),
        (Cue.DEAREST, "pri", max),
        (Cue.NEWEST, "yea", max),
        (Cue.OLDEST, "yea", min),
        (Cue.BIGGEST, "are", max),
        (Cue.SMALLEST, "are", min),
    ):
        numbers = {float(line.ad.facts[label][0]): line for line in reversed(page) if label in line.ad.facts}
        if cue in message.cues and numbers:
            return [numbers[pick(numbers)]]
    return []
