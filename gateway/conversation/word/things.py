"""Put what an ad or a search says into words."""

from collections.abc import Iterable, Sequence

from extraction.concepts import Concept
from gateway.conversation.replies import Thing
from gateway.conversation.sayings import Say
from gateway.conversation.word.speaker import Speaker, number
from matcher.details import Detail
from matcher.post import LANDMARK, WORD

_OPERATORS = {"!=": Say.NOT, ">=": Say.AT_LEAST, "<=": Say.AT_MOST, "~": Say.ABOUT_NUMBER}
_CHOICES = ("obj", "mak", "mod", "col")
_VALUES_IN_A_HEADLINE, _VALUES_IN_ALL = 3, 12


def detail_text(speaker: Speaker, domain: str, detail: Detail) -> str:
    concepts = speaker.reader.lexicon.visible[domain]
    if detail.op == "!=" and (denial := concepts.get(f"{detail.label}:!{detail.concept}")):
        return speaker.names.concept(denial)  # «فارغة», which says "not furnished" in one word
    text = value_text(speaker, domain, detail)
    if detail.op == "=":
        return speaker.say(Say.NEAR_LANDMARK, what=text) if detail.label == LANDMARK else text
    spec = speaker.reader.domains[domain].properties.get(detail.label)
    return speaker.say(Say.WITHOUT if detail.op == "!=" and spec and spec.all else _OPERATORS[detail.op], what=text)


def value_text(speaker: Speaker, domain: str, detail: Detail) -> str:
    """The concept's name, or the number with its unit."""
    if detail.text is not None:
        return detail.text
    if detail.label == "pri":
        return speaker.price(domain, detail)
    # A number too may have a name: floor 0 is the ground floor.
    concept = speaker.reader.lexicon.visible[domain].get(f"{detail.label}:{detail.concept or detail.value}")
    if concept:
        return _concept_text(speaker, concept)
    if isinstance(detail.value, str):
        return detail.value
    return speaker.names.number_form(domain, detail.label).format(number(detail.value))


def _concept_text(speaker: Speaker, concept: Concept) -> str:
    """«206», «E200» and «الفئة الخامسة» (5_series) mean little alone, so they take their make's name."""
    name = speaker.names.concept(concept)
    if concept.label == "mod" and (concept.name[0].isascii() or concept.value[0].isdigit()):
        make = next((above for above in concept.above if above.label == "mak"), None)
        return f"{speaker.names.concept(make)} {name}" if make else name
    return name


def items(speaker: Speaker, thing: Thing, labels: Iterable[str], most: int = 1) -> list[str]:
    """What a thing has under these labels, in their order. `a|b` is the first of the two that it has."""
    by_label: dict[str, list[Detail]] = {}
    for detail in thing.details:
        by_label.setdefault(detail.label, []).append(detail)
    shown: list[str] = []
    for choice in labels:
        for label in choice.split("|"):
            if label in by_label:
                shown += _of_one_label(speaker, thing.domain, by_label[label][:most], shown[-1] if shown else "")
                break
    return list(dict.fromkeys(shown))


def _of_one_label(speaker: Speaker, domain: str, details: Sequence[Detail], before: str) -> list[str]:
    """A year after a number says that it is one («520 موديل 2003»), and a second name that it is a choice."""
    first, *others = details
    texts = [detail_text(speaker, domain, first)]
    if first.label == "yea" and texts[0].isdecimal() and before.rpartition(" ")[2].isdecimal():
        texts[0] = speaker.say(Say.MODEL_YEAR, what=texts[0])
    for detail in others:
        text = detail_text(speaker, domain, detail)
        texts.append(speaker.say(Say.OR, what=text) if detail.label in _CHOICES and detail.op == "=" else text)
    return texts


def line_labels(speaker: Speaker, domain: str) -> Sequence[str]:
    return speaker.reader.domains[domain].wording.line


def headline(speaker: Speaker, thing: Thing) -> str:
    """A thing in a few words; or, if its domain has been switched off, that domain's name."""
    if thing.domain not in speaker.reader.domains:
        return thing.domain
    return " ".join(items(speaker, thing, line_labels(speaker, thing.domain)))


def description(speaker: Speaker, thing: Thing, room: int, always: int | None = None) -> str:
    """The headline's items (or the first `always` of them), then as many others as fit in `room`."""
    if not (domain := speaker.reader.domains.get(thing.domain)):
        return thing.domain
    line = domain.wording.line
    covered = {choice.split("|")[0] for choice in line} | set(line[0].split("|"))
    lead = items(speaker, thing, line, _VALUES_IN_A_HEADLINE)
    shown = lead[:always]
    if room > 0:
        others = [label for label in (*domain.properties, WORD) if label not in covered]
        for item in dict.fromkeys([*lead, *items(speaker, thing, others, _VALUES_IN_ALL)]):
            if item not in shown and speaker.script.length(" ".join([*shown, item])) <= room:
                shown.append(item)
    return " ".join(shown)
