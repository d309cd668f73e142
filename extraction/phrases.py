"""Find listed phrases in a text, whatever their spelling variants and clitics."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

from extraction.normalise import Word, folded_words
from extraction.spelling import stems
from schema.crl import Span

Group = TypeVar("Group")
_SHORTEST_STEM = 3


class _Listed(NamedTuple, Generic[Group]):
    group: Group
    rest: list[str]
    """The phrase's words after its first."""


class Phrases(Generic[Group]):
    def __init__(self, groups: Mapping[Group, Iterable[str]]) -> None:
        self._by_first_word: dict[str, list[_Listed[Group]]] = {}
        for group, phrases in groups.items():
            for first, *rest in filter(None, map(folded_words, phrases)):
                self._by_first_word.setdefault(first, []).append(_Listed(group, rest))

    def find(self, words: Sequence[Word]) -> dict[Group, list[Span]]:
        """Where the phrases of each group stand in the text, in its order."""
        found: dict[Group, list[Span]] = {}
        for at, word in enumerate(words):
            for form in _forms(word.text):
                for group, rest in self._by_first_word.get(form, ()):
                    if [following.text for following in words[at + 1 : at + 1 + len(rest)]] == rest:
                        found.setdefault(group, []).append((word.start, words[at + len(rest)].end))
        return found


@lru_cache(maxsize=4096)
def _forms(word: str) -> set[str]:
    return {word, *(stem for _, stem in stems(word) if len(stem) >= _SHORTEST_STEM)}
