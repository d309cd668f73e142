"""A speaker has all that it takes to word things in one language: its wordings, its names and its script."""

from extraction.reader import Reader
from gateway.common import phones
from gateway.common.settings import Settings
from gateway.conversation.replies import Days, Money, Phone, Value
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language
from gateway.conversation.word.catalog import Catalog
from gateway.conversation.word.names import Names, load_translations
from gateway.conversation.word.script import Gsm7, Script, Ucs2
from matcher.details import Detail

_SCRIPTS: dict[Language, Script] = {Language.ARABIC: Ucs2(), Language.ENGLISH: Gsm7()}


def number(value: float) -> str:
    return str(round(value)) if value >= 100 or value == int(value) else f"{value:.1f}"


class Speaker:
    def __init__(self, language: Language, catalog: Catalog, names: Names, reader: Reader, settings: Settings) -> None:
        self.language, self.names, self.reader = language, names, reader
        self.script = _SCRIPTS[language]
        self.budget = settings.limits.reply_parts
        self.region = settings.market.region
        self._catalog = catalog
        domains = catalog.wording(Say.AND).join(map(names.domain, reader.domains))
        common = {"service": catalog.wording(Say.SERVICE), "domains": domains}
        self._given = {name: common | names.examples(name).model_dump() for name in reader.domains}

    def say(self, say: Say, domain: str | None = None, /, **values: Value | str) -> str:
        """`domain` gives the examples; by default the first does."""
        given = self._given.get(domain or "") or next(iter(self._given.values()))
        worded = {name: self._value(value) for name, value in values.items()}
        return self._catalog.wording(say, values.get("count")).format_map(given | worded)

    def listed(self, names: list[str]) -> str:
        return self.say(Say.AND).join(dict.fromkeys(names))

    def phone(self, address: str) -> str:
        return phones.dialled(address, self.region)

    def price(self, domain: str, price: Detail) -> str:
        amount = self.names.price_form(domain, price.currency).format(number(float(price.value)))
        return amount + self.names.period(domain, price.per) if price.per else amount

    def _value(self, value: Value | str) -> str:
        match value:
            case str():
                return value
            case Days():
                return self.say(Say.DAYS, count=int(value.number) if value.number % 1 == 0 else value.number)
            case Money():
                return self.price(value.domain, value.price)
            case Phone():
                return self.phone(value.address)
            case list():
                return self.say(Say.COMMA).join(value)
            case _:
                return number(value)


class Speakers:
    """The wordings and names of every language, loaded once. A speaker is made anew when the dictionary changes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._catalogs = {language: Catalog(language, settings.wording.folder) for language in Language}
        self._translations = {
            language: load_translations(language, settings.dictionary.folders) for language in Language
        }
        self._latest: dict[Language, Speaker] = {}

    def of(self, language: Language | None, reader: Reader) -> Speaker:
        language = language or Language.ARABIC
        if language not in self._latest or self._latest[language].reader is not reader:
            names = Names(reader, language, self._translations[language])
            self._latest[language] = Speaker(language, self._catalogs[language], names, reader, self._settings)
        return self._latest[language]
