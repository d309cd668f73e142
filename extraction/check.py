"""Faults that loading lets through: spellings that clash, and rules that their own examples do not bear out."""

import re
from collections import defaultdict
from collections.abc import Iterator
from copy import copy

from extraction.concepts import COMMON, GRAMMAR_LABELS, Concept
from extraction.lexicon import Lexicon
from extraction.reader import Reader
from extraction.rules import Rule
from schema.crl import Reading

_LABEL = re.compile(r"[a-z]{3}")


def faults(reader: Reader) -> list[str]:
    return [*clashes(reader.lexicon), *dangling(reader.lexicon), *failed_examples(reader), *needless_patterns(reader)]


def clashes(lexicon: Lexicon) -> Iterator[str]:
    """Spellings listed for two concepts that nothing in a text could tell apart."""
    for key, entry in lexicon.entries.items():
        rivals: dict[tuple[object, ...], list[Concept]] = defaultdict(list)
        for concept, weak, generated in entry.senses:
            if not (weak or generated or concept.label in ("cue", "word")):
                rivals[concept.domain, concept.label, frozenset(concept.parents)].append(concept)
        for first, *others in rivals.values():
            for other in others:
                yield f"{other.where}: «{key}» means both {other.key} and {first.key} ({first.where})"


def dangling(lexicon: Lexicon) -> Iterator[str]:
    """Concepts that no text can reach, and denials of a concept that does not exist."""
    for concept in lexicon.concepts:
        denied = f"{concept.label}:{concept.id[1:]}"
        if concept.id.startswith("!") and denied not in lexicon.visible[concept.domain]:
            yield f"{concept.where}: {concept.key} denies {denied}, which is not defined"
        if not concept.spellings and (concept.label in GRAMMAR_LABELS or not concept.has_children):
            yield f"{concept.where}: {concept.key} has no spelling"
        if concept.label == "mod" and concept.domain != COMMON and not any(c.label == "mak" for c in concept.above):
            yield f"{concept.where}: {concept.key} has no make"


def failed_examples(reader: Reader) -> Iterator[str]:
    rules = {rule.where: rule for own in reader.rules.values() for rule in own.all}
    for rule in rules.values():
        for expected, examples in ((True, rule.text.yes), (False, rule.text.no)):
            for example in examples:
                text, _, claims = example.partition("=>")
                fired: list[str] = []
                reading = _read(reader, text, fired)
                if (rule.name in fired) != expected:
                    yield f"{rule.where}: {rule.name} {'misses' if expected else 'fires on'} «{text.strip()}»"
                elif wrong := [claim for claim in claims.split() if not holds(claim, reading)]:
                    yield f"{rule.where}: «{text.strip()}» lacks {' '.join(wrong)}: it gives {' '.join(facts(reading))}"


def needless_patterns(reader: Reader) -> Iterator[str]:
    """Shipped patterns that could be deleted with every example of their rule still reading the same.

    The judge turns nothing away meanwhile, or each new set of weights would make other patterns needless.
    """
    reader = copy(reader)
    reader.judge = copy(reader.judge)
    reader.judge.least_chance = 0
    shipped = {(rule.where, rule.pattern): rule for own in reader.rules.values() for rule in own.all if rule.shipped}
    for rule in shipped.values():
        lesser = _without_pattern(reader, rule)
        texts = [example.partition("=>")[0] for example in rule.text.yes]
        if all(facts(_read(lesser, text)) == facts(_read(reader, text)) for text in texts):
            yield f"{rule.where}: no example of {rule.name} needs the pattern {rule.pattern!r}"


def _without_pattern(reader: Reader, unwanted: Rule) -> Reader:
    lesser = copy(reader)
    lesser.rules = {
        name: rules.without(lambda rule: (rule.where, rule.pattern) == (unwanted.where, unwanted.pattern))
        for name, rules in reader.rules.items()
    }
    return lesser


def _read(reader: Reader, example: str, fired: list[str] | None = None) -> Reading:
    """In an example, `post | follow-up` is two messages, and only the rules that the second fires are noted."""
    post, _, follow_up = example.partition(" | ")
    return reader.amend(reader.read(post), follow_up, fired) if follow_up else reader.read(post, fired)


def facts(reading: Reading) -> list[str]:
    """A reading in the notation of examples: `want obj=saloon yea>=1999`, or `none`."""
    return [reading.intent or "none", *(f"{s.label}{s.op}{s.value}".replace(" ", "_") for s in reading.with_object)]


def holds(claim: str, reading: Reading) -> bool:
    """A claim is a fact, `-fact` for its absence, or `-label` for the absence of the whole label."""
    if not claim.startswith("-"):
        return claim in facts(reading)
    if _LABEL.fullmatch(claim[1:]):
        return not any(statement.label == claim[1:] for statement in reading.statements)
    return claim[1:] not in facts(reading)
