"""Word a page of results: its title, as many whole lines as fit, and what follows them."""

from collections.abc import Sequence
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.domain import Domain
from gateway.conversation.replies import Results, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.word import things
from gateway.conversation.word.speaker import Speaker
from matcher.details import Detail
from matcher.post import LANDMARK, WORD
from matcher.query import Closeness, Gap
from matcher.search import Hit

_MOST_GAPS = 3
_LONGEST_LINE = 30
"""In characters, for an ad that has none of what a line usually shows."""


class WordedPage(NamedTuple):
    text: str
    listed: Sequence[Hit]
    spare: list[str]
    """Lines to add if they cost no part."""


def word_results(speaker: Speaker, results: Results, room: int, first_number: int) -> WordedPage:
    hits, left_over = results.page.hits, results.page.more
    texts = _line_texts(speaker, results)
    reasons = [_given_up(speaker, results.search.domain_name, hit.closeness) for hit in hits]
    phones = [speaker.phone(hit.owner) for hit in hits]
    while True:  # the title names what the listed ads give up, and so changes with the list
        mixed = len(set(reasons[: len(hits)])) > 1
        title = _title(speaker, results, reasons[0], mixed)
        lines = [
            " ".join(filter(None, [f"{first_number + at})", texts[at], f"({reasons[at]})" * mixed, phones[at]]))
            for at in range(len(hits))
        ]
        closing = results.promise or (Say.MORE if left_over else None)
        footer = speaker.say(closing) if closing else ""
        around = sum(speaker.script.length(line) + 1 for line in (title, footer) if line)
        if (count := speaker.script.fitting(lines, room - around)) == len(hits):
            break
        hits, left_over = hits[: len(hits) - 1 if mixed else count], True
    spare = [Say.MORE] * (left_over and closing != Say.MORE) + [Say.DETAILS_HINT]
    return WordedPage("\n".join(filter(None, [title, *lines, footer])), hits, list(map(speaker.say, spare)))


def _title(speaker: Speaker, results: Results, reason: str, mixed: bool) -> str:
    """Where the lines give up different things, each says its own."""
    if not reason:
        return speaker.say(results.title) if results.title else ""
    if results.first_number == 1:
        return speaker.say(Say.NEAR_MIXED) if mixed else speaker.say(Say.NEAR, why=reason)
    return speaker.say(Say.NEAR_MORE_MIXED) if mixed else speaker.say(Say.NEAR_MORE, why=reason)


def _line_texts(speaker: Speaker, results: Results) -> list[str]:
    """A line leaves out the object and the deal that were asked for, and adds the numbers that were."""
    search, domain = results.search, results.search.domain
    stated = search.reading.with_object
    asked = {(s.label, s.value) for s in stated if s.label in ("obj", "pur")}
    if len(asked) > 2:
        asked.clear()
    numbers = [s.label for s in stated if domain.properties[s.label].range]
    numbers += [results.order.label] if results.order else []
    labels = list(dict.fromkeys([*domain.wording.line, *numbers]))
    labels = [f"loc|{LANDMARK}" if label == "loc" else label for label in labels]
    naming, places, texts = {*domain.matching.anchor, LANDMARK}, search.stated("loc"), []
    for details in _in_one_period(results):
        if any(detail.label in naming for detail in details):
            offered = {(detail.label, detail.value) for detail in details}
            as_asked = {label for label, _ in asked & offered}
            details = [detail for detail in details if detail.label not in as_asked]
        thing = Thing(search.domain_name, _placed(speaker, search.domain_name, places, details))
        texts.append(
            " ".join(things.items(speaker, thing, labels)) or things.description(speaker, thing, _LONGEST_LINE)
        )
    return texts


def _placed(speaker: Speaker, domain: str, asked: list[Concept], details: list[Detail]) -> list[Detail]:
    """The ad's place that answers the search comes first. A little-known quarter takes its district's name."""
    concepts = speaker.reader.lexicon.visible[domain]
    for detail in details if asked else ():
        place = concepts.get(f"loc:{detail.concept}") if (detail.label, detail.op) == ("loc", "=") else None
        if place and (around := next((c for c in (place, *place.above) if c in asked), None)):
            district, quarter = map(speaker.names.concept, (around, place))
            if around.parents and not place.near and district not in quarter:
                detail = detail._replace(text=f"{district} {quarter}")
            return [detail, *details]
    return details


def _in_one_period(results: Results) -> list[list[Detail]]:
    """On a page that mixes periods, a rent for several months is shown by the month, and every rent says its period."""
    periods, hits = results.search.domain.prices.per, results.page.hits
    used = {detail.per for hit in hits for detail in hit.details if detail.label == "pri"}
    month = next((name for name, basis in periods.items() if basis.months == 1), None)
    used -= {name for name, basis in periods.items() if basis.units}
    if len(used - {month}) + (month in used and None not in used) < 2 or month is None:
        return [hit.details for hit in hits]

    def monthly(detail: Detail, is_rent: bool) -> Detail:
        months = periods[detail.per].months if detail.per in periods else 1 if is_rent else None
        if detail.label != "pri" or detail.text or not months or months < 1:
            return detail
        return detail._replace(value=round(float(detail.value) / months), per=month)

    rents = [_is_rent(results.search.domain, hit.details) for hit in hits]
    return [[monthly(d, is_rent) for d in hit.details] for hit, is_rent in zip(hits, rents, strict=True)]


def _is_rent(domain: Domain, details: list[Detail]) -> bool:
    """Whether a price that names no period is a rent. A cheap plot is still for sale."""
    deals = {detail.value for detail in details if detail.label == "pur"}
    sold = any(detail.label == "obj" and detail.value in domain.matching.sold_unless_stated for detail in details)
    low = any(detail.label == "pri" and float(detail.value) < domain.prices.rent_below for detail in details)
    return low and ("rent" in deals if deals else not sold)


def _given_up(speaker: Speaker, domain: str, closeness: Closeness | None) -> str:
    if closeness is None:
        return ""
    phrases = [
        speaker.say(say, labels=speaker.listed([_gap_name(speaker, domain, gap) for gap in gaps[:_MOST_GAPS]]))
        for say, gaps in ((Say.UNSTATED, closeness.silent), (Say.DIFFERS, closeness.missed))
        if gaps
    ]
    return speaker.say(Say.COMMA).join(phrases)


def _gap_name(speaker: Speaker, domain: str, gap: Gap) -> str:
    if gap.wish is None:
        return speaker.names.property(domain, "loc" if gap.label == LANDMARK else gap.label)
    if gap.label == WORD:
        return gap.wish
    return things.value_text(speaker, domain, Detail(gap.label, "=", gap.wish, concept=gap.wish))
