"""The figures by which the CATS paper describes a sublanguage, and how much of it the dictionary covers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from extraction.normalise import fold, folded_words
from extraction.reader import Reader


@dataclass
class Figures:
    posts: int = 0
    words: Counter[str] = field(default_factory=Counter)
    unknown: Counter[str] = field(default_factory=Counter)
    domains: Counter[str | None] = field(default_factory=Counter)

    @property
    def tokens(self) -> int:
        return self.words.total()

    def share(self, count: int) -> float:
        """A count as a share of all tokens."""
        return count / max(1, self.tokens)


def measure(reader: Reader, texts: Iterable[str]) -> Figures:
    figures = Figures()
    for text in texts:
        reading, words = reader.read(text), folded_words(text)
        figures.posts += 1
        figures.words.update(words)
        figures.domains[reading.domain] += 1
        for word in {fold(word) for word in reading.unknown}:
            figures.unknown[word] += max(1, words.count(word))
    return figures
