"""Find the words of a text that state nothing to the reader, and by which a search can still be narrowed."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, takewhile

from extraction.clues import THINGS
from extraction.concepts import COMMON, GRAMMAR_LABELS, Concept
from extraction.files import Source
from extraction.load import SHIPPED
from extraction.normalise import folded_words
from extraction.qualities import qualities_in
from extraction.reader import Reader
from extraction.tokens import Token
from extraction.word_forms import SHORTEST, forms
from schema.crl import Reading, Span, is_within

_INFLECTED = re.compile("(?:ب[يتن])?(...+?)(?:ها|هم|كم|ني|لي|لنا|نا|وا|و|ت)?")
_ARABIZI = re.compile("[a-z]{2,}(?:[2357][a-z]+)+", re.IGNORECASE)
_LONGEST_WORD = 20
_LONGEST_JOINT = 4
"""In words: «او تكون العمارة فيها»."""
_FAR = "cue:far"
_DENYING = {"cue:without", "cue:is_not", "cue:free", _FAR}
"""The cues that turn the next word round."""
_WITHIN_A_DENIAL = {"cue:for", "cue:the_rest", "cue:imported", "cue:any_at_all", "cue:away", "cue:being", "cue:on"}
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
_QUALIFIED = {"mak", "mod", "gen", "fea", "con", "cue:part", "cue:without"}
"""A number after one of these says more of what is wanted. After «احنا» or «عندي» it is part of a story."""
_WANTING, _REASON = {"cue:want", "cue:seek"}, "cue:reason"
_LONGEST_REASON = 3
"""In words."""
_OPTIONAL = "cue:optional"
_LONGEST_WAIVER = 3
"""In tokens."""
_WITH = {"cue:along", "cue:for"}
_ALWAYS_TELLING = ("col", "fea", "con")
"""A word of these labels still says something where a rule took its statement away: the «بيج» of «فرش بيج»."""


def of_a_search(reader: Reader, text: str, tokens: Sequence[Token], reading: Reading) -> list[str]:
    """As typed: what could be a condition, and is no statement of this reading of the text."""
    stated = [statement.span for statement in reading.statements]
    waived, story = list(_waived(tokens)), _story(tokens)
    wished = [t for t in tokens if not is_within(t.start, waived) and (t.entry or t not in story)]
    return _Unread(reader, text, wished, reading, [*stated, *waived], story).all()


def numbers_of_a_search(text: str, tokens: Sequence[Token], reading: Reading) -> list[str]:
    """Each number that has no label, with what it counts or else the word before it: «10 بارات», «بطارية 24»."""
    spans, found = [statement.span for statement in reading.with_object], []
    for before, number, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if not (digits := _in_digits(number)) or is_within(number.start, spans) or "glued" in number.tags | after.tags:
            continue
        bounded = not _BOUNDS.isdisjoint(_concepts(before))
        if after.text.isalpha() and (bounded or _GAUGE in _concepts(after)):
            found.append(f"{digits} {text[after.start : after.end]}")
        elif "digits" in number.tags and not _QUALIFIED.isdisjoint(_concepts(before) | _labels(before)):
            found.append(text[before.start : number.end])
    return found


def _in_digits(token: Token) -> str | None:
    spelled = (key.removeprefix("num:") for key in _concepts(token) if key.startswith("num:"))
    return token.text if "digits" in token.tags else next(spelled, None)


def of_an_ad(reader: Reader, text: str, reading: Reading) -> list[str]:
    """All that a search might ask for. It may be words that this ad's statements were read from."""
    return _Unread(reader, text, reader.finder.tokens(text), reading).all()


class _Unread:
    def __init__(
        self,
        reader: Reader,
        text: str,
        tokens: Sequence[Token],
        reading: Reading,
        stated: Sequence[Span] = (),
        story: Sequence[Token] = (),
    ) -> None:
        self._text, self._tokens, self._stated, self._story = text, tokens, stated, story
        self._domain = reading.domain
        self._naming_cues = reader.domains[reading.domain].matching.naming_cues if reading.domain else frozenset()
        self._read = {(s.label, s.concept) for s in (*reading.with_object, *reading.implied)}
        narrowing = [token.start for token in tokens if _NARROWS in _concepts(token)]
        self._qualities = {
            name: spans
            for name, spans in qualities_in(text).items()
            if spans[0][0] in narrowing or not is_within(spans[0][0], stated)
        }

    def all(self) -> list[str]:
        """The listed qualities by their names, and then single words. Each comes with the words that deny it."""
        return list(dict.fromkeys([*self._named_qualities(), *self._words()]))

    def _named_qualities(self) -> Iterator[str]:
        for name, spans in self._qualities.items():
            at = next((at for at, token in enumerate(self._tokens) if at and token.start == spans[0][0]), 0)
            yield _denial_of(self._text, self._tokens, at) + name

    def _words(self) -> Iterator[str]:
        taken = [span for spans in self._qualities.values() for span in spans]
        arabizi, denial = list(_ARABIZI.finditer(self._text)), ""
        for at, (before, token) in enumerate(pairwise(self._tokens), 1):
            if self._states_nothing(token, before):
                runs_on = token.text.startswith("و") or not _OR.isdisjoint(_concepts(before))  # «بدون ضربات او حوادث»
                denial = _denial_of(self._text, self._tokens, at) or (_running_on(denial) if runs_on else "")
                # A phrase that states nothing, such as «نمرة ارض», may hold a word that does.
                parts = [word for word in token.words if self._states_nothing(word, before)] if token.words else [token]
                typed = [self._text[part.start : part.end] for part in parts if not is_within(part.start, taken)]
                words = (word for part in typed for word in part.split() if _may_narrow(word))
                yield from (denial + (_arabizi_at(arabizi, token.start) or word) for word in words)
            elif _OR.isdisjoint(_concepts(token)):
                denial = ""

    def _states_nothing(self, token: Token, before: Token) -> bool:
        """Whether the dictionary lacks the word, or knows it and yet the reader took nothing from it."""
        if token.entry is None:
            return "glued" not in token.tags or not before.text.isalpha()  # or it is an ending: «بلكونتها»
        senses = token.entry.view(self._domain).senses if self._domain else token.entry.senses
        concepts = [sense.concept for sense in senses]
        if any(concept.key == _NARROWS for concept in concepts) or (concepts and all(map(_is_ordinary, concepts))):
            return True
        if _IMPORTED in _concepts(before) and any(concept.label == "cou" for concept in concepts):
            return True
        if (
            token in self._story
            or is_within(token.start, self._stated)
            or any((c.label, c.id) in self._read for c in concepts)
        ):
            return False
        if not concepts or any(concept.label == "cue" and concept.value in self._naming_cues for concept in concepts):
            return "with:ل" not in token.tags  # «للمزرعة» tells what it is for
        labels = {sense.concept.label for sense in senses if not sense.weak} - set(GRAMMAR_LABELS)
        comes_with_it = "obj" in labels and not _WITH.isdisjoint(_concepts(before))  # «ارض مع بيت»
        return self._domain is not None and (comes_with_it or not labels.isdisjoint(_ALWAYS_TELLING))


def _arabizi_at(words: Sequence[re.Match[str]], at: int) -> str | None:
    """A digit that stands for a letter splits an Arabizi word into tokens, so the whole of "ra2eesi" is found again."""
    return next((word[0] for word in words if word.start() <= at < word.end()), None)


def _is_ordinary(concept: Concept) -> bool:
    """The common ordinary words are those of any conversation."""
    return concept.label == "word" and concept.domain != COMMON


def _denial_of(text: str, tokens: Sequence[Token], at: int) -> str:
    """The words that deny a token, and a space; or else nothing."""
    for before, first in reversed(list(pairwise(tokens[max(0, at - _LONGEST_DENIAL - 1) : at]))):
        if not _DENYING.isdisjoint(_concepts(first)):
            not_far = _FAR in _concepts(first) and not _DENYING.isdisjoint(_concepts(before))
            return "" if not_far else text[first.start : tokens[at - 1].end] + " "
        if _WITHIN_A_DENIAL.isdisjoint(_concepts(first)):
            break
    return ""


def _running_on(denial: str) -> str:
    """What «مش وارد امريكي ولا مضروبة» carries to its last word: «مش», without «وارد»."""
    return denial.split()[0] + " " if denial else ""


def _waived(tokens: Sequence[Token]) -> Iterator[Span]:
    """Where a search says what it can do without: «مش شرط خليجي», «ديزل او بنزين ما بتفرق»."""
    for at, token in enumerate(tokens):
        if _OPTIONAL in _concepts(token):
            ends_a_choice = at > 3 and not _OR.isdisjoint(_concepts(tokens[at - 2]))
            after = takewhile(lambda following: "line" not in following.tags, tokens[at + 1 : at + 1 + _LONGEST_WAIVER])
            yield tokens[at - 3 if ends_a_choice else at].start, [token, *after][-1].end


def _story(tokens: Sequence[Token]) -> list[Token]:
    """The tokens of a search that tell who asks and why: before «بدي», and just after «لاني»."""
    wanting = next((at for at, token in enumerate(tokens) if not _WANTING.isdisjoint(_concepts(token))), 0)
    names_a_thing = any(not THINGS.isdisjoint(_labels(token)) for token in tokens[:wanting])
    story = set() if names_a_thing else set(range(1, wanting))
    for at, token in enumerate(tokens):
        if _REASON in _concepts(token):
            story.update(range(at + 1, at + 1 + _LONGEST_REASON))
    return [token for at, token in enumerate(tokens) if at in story]


def offers_a_choice(reader: Reader, between: str) -> bool:
    """Whether the few words between two statements open with "or"."""
    if not 0 < len(between.split()) <= _LONGEST_JOINT:
        return False
    return "cue:or" in _concepts(reader.finder.tokens(between)[1])


def _may_narrow(word: str) -> bool:
    return SHORTEST <= len(word) <= _LONGEST_WORD and word.isalpha() and not _is_filler(word)


def _is_filler(word: str) -> bool:
    """«بتشوفها» and «شوفو» are filler because «شوف» is."""
    stems = [inflected[1] for form in forms(word) if (inflected := _INFLECTED.fullmatch(form))]
    return not _filler().isdisjoint((*forms(word), *stems))


def _concepts(token: Token) -> set[str]:
    return {sense.concept.key for sense in token.entry.senses} if token.entry else set()


def _labels(token: Token) -> set[str]:
    return {sense.concept.label for sense in token.entry.senses if not sense.weak} if token.entry else set()


@cache
def _filler() -> frozenset[str]:
    text = Source.read(SHIPPED / "common" / "filler.txt").without_comments
    return frozenset(forms(word)[0] for word in folded_words(text))
