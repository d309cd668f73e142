"""Words that state nothing to the reader, normalised so that a search can still be narrowed by them."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

from extraction.concepts import COMMON
from extraction.files import Source
from extraction.load import SHIPPED
from extraction.normalise import fold, folded_words
from extraction.qualities import qualities_in, quality_ending
from extraction.reader import Reader
from extraction.tokens import Token
from schema.crl import Reading, Span, is_within

_SHORTEST, _LONGEST = 3, 20
_LONGEST_JOINT = 4
"""In words: «او تكون العمارة فيها»."""
_ARTICLE = re.compile("^(?:و?[بعفك]?ال|و?لل)(?=...)")
_ENDING = re.compile("(?<=...)[هs]$")
_ONE_LETTER_CLITICS = "وبل"
_DENYING = {"cue:without", "cue:is_not", "cue:free"}
"""The cues that turn the next word round."""
_WITHIN_A_DENIAL = {"cue:for", "cue:the_rest", "cue:imported", "cue:any_at_all"}
"""What may stand between the two, as in «ما عليها اي رهن» and «مش وارد امريكي»."""
_LONGEST_DENIAL = 3
"""In tokens."""
_OR = {"cue:or", "cue:nor"}
_IMPORTED = "cue:imported"
"""The «كوري» of «وارد كوري» is no make's country, so the reader drops it."""
_NARROWS = "cue:narrows"
"""A word that says more than the reader takes from it: «دوبلكس» is a flat, but not any flat."""
_GAUGE = "cue:gauge"
"""A unit that no property is counted in: «سلندر»."""
_BOUNDS = {"cue:at_least", "cue:at_most", "cue:than"}
_WANT, _REASON = "cue:want", "cue:reason"
_THINGS = ("obj:", "mak:", "mod:")
_LONGEST_REASON = 3
"""In words."""
_SORT_OF_LANDMARK = "cue:landmark"
"""«مسجد» or «مدرسة» alone places nothing, but a buyer may ask for one nearby."""


@lru_cache(maxsize=8192)
def forms(phrase: str) -> tuple[str, ...]:
    """A word without its article and feminine ending, and again without a first letter that may be a clitic.

    A denied word («بدون حوادث») has forms of its own, which start with `!`.
    """
    if quality := quality_ending(phrase):
        return (quality,) if phrase == quality else (f"!{quality}",)
    denial, _, word = phrase.rpartition(" ")
    if denial[:1].isdecimal():
        return (fold(phrase),)  # «10 بارات», which no ad's words hold
    folded, mark = fold(word), "!" if denial else ""
    stem = _ENDING.sub("", _ARTICLE.sub("", folded))
    may_be_clitic = stem[:1] in _ONE_LETTER_CLITICS and len(stem) > _SHORTEST and not _ARTICLE.match(folded)
    return (mark + stem, mark + stem[1:]) if may_be_clitic else (mark + stem,)


def opposites(phrase: str) -> tuple[str, ...]:
    """Of a denied word, the forms that affirm it."""
    return tuple(form[1:] for form in forms(phrase) if form.startswith("!"))


def unread(reader: Reader, text: str, tokens: Sequence[Token] = (), stated: Sequence[Span] = ()) -> list[str]:
    """The words of a text, as typed, that the reader makes nothing of and that could be a condition.

    Those are the listed qualities, by their names, and then the words that the dictionary lacks and a domain's ordinary
    words («خليجي»), but no filler. `tokens` are the text's own, if they are at hand. A quality that starts within the
    spans `stated` is left out.
    """
    tokens = tokens or reader.finder.tokens(text)
    spans_of = {name: spans for name, spans in qualities_in(text).items() if not is_within(spans[0][0], stated)}
    starting_at = {spans[0][0]: name for name, spans in spans_of.items()}
    taken = [span for spans in spans_of.values() for span in spans]
    qualities, found, denial = {name: name for name in spans_of}, [], ""
    for at, (before, token) in enumerate(pairwise(tokens), 1):
        origin = _IMPORTED in _concepts(before) and any(key.startswith("cou:") for key in _concepts(token))
        if name := starting_at.get(token.start):
            qualities[name] = _denial_of(text, tokens, at) + name
        elif origin or _states_nothing(token):
            runs_on = token.text.startswith("و") or not _OR.isdisjoint(_concepts(before))  # «بدون ضربات او حوادث»
            denial = _denial_of(text, tokens, at) or (denial if runs_on else "")
            # A phrase that states nothing, such as «نمرة ارض», may hold a word that does.
            parts = [word for word in token.words if _states_nothing(word)] if token.words else [token]
            words = [word for t in parts if not is_within(t.start, taken) for word in text[t.start : t.end].split()]
            found += [denial + word for word in words if _may_narrow(word)]
        elif _OR.isdisjoint(_concepts(token)):
            denial = ""
    return list(dict.fromkeys([*qualities.values(), *found]))


def _denial_of(text: str, tokens: Sequence[Token], at: int) -> str:
    """The words that deny a token, and a space; or else nothing."""
    for first in reversed(tokens[max(0, at - _LONGEST_DENIAL) : at]):
        if not _DENYING.isdisjoint(_concepts(first)):
            return text[first.start : tokens[at - 1].end] + " "
        if _WITHIN_A_DENIAL.isdisjoint(_concepts(first)):
            break
    return ""


def without_the_story(tokens: Sequence[Token]) -> list[Token]:
    """A search's tokens, less the unknown words that tell who asks and why: before «بدي», and just after «لاني»."""
    wanting = next((at for at, token in enumerate(tokens) if _WANT in _concepts(token)), 0)
    names_a_thing = any(key.startswith(_THINGS) for token in tokens[:wanting] for key in _concepts(token))
    story = set() if names_a_thing else set(range(1, wanting))
    for at, token in enumerate(tokens):
        if _REASON in _concepts(token):
            story.update(range(at + 1, at + 1 + _LONGEST_REASON))
    return [token for at, token in enumerate(tokens) if at not in story or token.entry]


def unread_bounds(text: str, tokens: Sequence[Token], reading: Reading) -> list[str]:
    """Each number that is bounded or gauges something, and has no label. «فوق 10 بارات» gives «10 بارات»."""
    spans = [statement.span for statement in reading.statements]
    return [
        f"{digits} {text[unit.start : unit.end]}"
        for bound, number, unit in zip(tokens, tokens[1:], tokens[2:], strict=False)
        if (digits := _in_digits(number)) and unit.text.isalpha() and not is_within(number.start, spans)
        if _GAUGE in _concepts(unit) or ("digits" in number.tags and _BOUNDS & _concepts(bound))
    ]


def _in_digits(token: Token) -> str | None:
    spelled = (key.removeprefix("num:") for key in _concepts(token) if key.startswith("num:"))
    return token.text if "digits" in token.tags else next(spelled, None)


def offers_a_choice(reader: Reader, between: str) -> bool:
    """Whether the few words between two statements open with "or"."""
    if not 0 < len(between.split()) <= _LONGEST_JOINT:
        return False
    return "cue:or" in _concepts(reader.finder.tokens(between)[1])


def _states_nothing(token: Token) -> bool:
    if token.entry is None:
        return True
    concepts = [sense.concept for sense in token.entry.senses]
    ordinary = all(c.key == _SORT_OF_LANDMARK or (c.label == "word" and c.domain != COMMON) for c in concepts)
    return ordinary or any(concept.key == _NARROWS for concept in concepts)


def _may_narrow(word: str) -> bool:
    return _SHORTEST <= len(word) <= _LONGEST and word.isalpha() and _filler().isdisjoint(forms(word))


def _concepts(token: Token) -> set[str]:
    return {sense.concept.key for sense in token.entry.senses} if token.entry else set()


@cache
def _filler() -> frozenset[str]:
    text = re.sub("#.*", "", Source.read(SHIPPED / "common" / "filler.txt").text)
    return frozenset(forms(word)[0] for word in folded_words(text))
