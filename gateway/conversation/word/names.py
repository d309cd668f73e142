"""The dictionary's names in a language. Arabic is the dictionary's own; another has a `names/` file in each domain."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import Field

from extraction.concepts import COMMON, Concept
from extraction.domain import Data
from extraction.files import Source
from extraction.load import SHIPPED
from extraction.reader import Reader
from extraction.spelling import NAME_LABELS
from gateway.conversation.state import Language


class PropertyNames(Data):
    name: str
    show: str = "{}"


class Examples(Data):
    question: str
    ad: str
    search: str


class Translation(Data):
    """One `names/LANGUAGE.toml`."""

    name: str | None = None
    wording: Examples | None = None
    properties: dict[str, PropertyNames] = Field(default_factory=dict)
    periods: dict[str, str] = Field(default_factory=dict)
    currencies: dict[str, str] = Field(default_factory=dict)
    concepts: dict[str, dict[str, str]] = Field(default_factory=dict)
    """By label, and then by id."""


Translations = dict[str, list[Translation]]
"""By domain, the operator's before the shipped one."""


def load_translations(language: Language, folders: Sequence[Path]) -> Translations:
    found: Translations = {}
    for root in (SHIPPED, *folders):
        for path in sorted(root.glob(f"*/names/{language}.toml")):
            source = Source.read(path)
            found.setdefault(path.parents[1].name, []).insert(0, source.validate(Translation, source.toml()))
    return found


class Names:
    """What is not translated keeps its Arabic, but for a concept, whose id or Latin spelling serves in English."""

    def __init__(self, reader: Reader, language: Language, translations: Translations) -> None:
        self._reader, self._language, self._translations = reader, language, translations

    def _of(self, domain: str) -> list[Translation]:
        return self._translations.get(domain, [])

    def domain(self, domain: str) -> str:
        return next((t.name for t in self._of(domain) if t.name), self._reader.domains[domain].name)

    def examples(self, domain: str) -> Examples:
        own = self._reader.domains[domain].wording
        translated = next((t.wording for t in self._of(domain) if t.wording), None)
        return translated or Examples(question=own.question, ad=own.ad, search=own.search)

    def property(self, domain: str, label: str) -> str:
        spec = self._reader.domains[domain].properties.get(label)
        return next(
            (t.properties[label].name for t in self._of(domain) if label in t.properties), spec.name if spec else label
        )

    def number_form(self, domain: str, label: str) -> str:
        """How a number is written with its unit."""
        spec = self._reader.domains[domain].properties.get(label)
        return next(
            (t.properties[label].show for t in self._of(domain) if label in t.properties), spec.show if spec else "{}"
        )

    def price_form(self, domain: str, currency: str | None) -> str:
        currencies, spec = self._reader.currencies, self._reader.domains[domain].properties.get("pri")
        if currency is None and self._language == Language.ARABIC and spec and spec.show != "{}":
            return spec.show
        currency = currency or currencies.home
        own = currencies.currencies[currency].show if currency in currencies.currencies else f"{{}} {currency}"
        return next((t.currencies[currency] for t in self._of(COMMON) if currency in t.currencies), own)

    def period(self, domain: str, per: str) -> str:
        basis = self._reader.domains[domain].prices.per.get(per)
        return next((t.periods[per] for t in self._of(domain) if per in t.periods), basis.show if basis else "")

    def concept(self, concept: Concept) -> str:
        for translation in self._of(concept.domain):
            if name := translation.concepts.get(concept.label, {}).get(concept.id):
                return name
        if self._language == Language.ARABIC:
            return concept.name
        latin = (text.lstrip("?") for text in (concept.value, *concept.spellings) if text.isascii())
        name = next(latin, concept.name).replace("_", " ").replace("!", "not ")
        return name.title() if concept.label in NAME_LABELS else name
