"""The reader: the stages in their order, from a text to its reading."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from extraction.bounds import read_bounds
from extraction.context import choose_domain, enter_domain
from extraction.currencies import Currencies
from extraction.engine import Rules
from extraction.judge import JUDGED_DOMAINS, Judge, Verdict
from extraction.lexicon import Entry, Lexicon
from extraction.lookup import Finder
from extraction.money import currency_of, note_currencies, with_one_price, without_false_prices, without_idle_currency
from extraction.numbers import read_numbers
from extraction.statements import (
    candidates_of,
    chosen,
    implied_by,
    in_one_governorate,
    of_concept,
    still_true,
    within_the_city,
    without_impossible,
    without_rival_cities,
)
from extraction.tokens import Parse, Token
from schema.crl import Intent, Reading, Statement

_ENOUGH_EVIDENCE = 2
_LONG_AD = 100
"""In characters."""


class Reader:
    """Reads posts with one dictionary. The same text always gives the same reading."""

    def __init__(
        self, lexicon: Lexicon, rules: Mapping[str, Rules], currencies: Currencies, judge: Judge, version: str
    ) -> None:
        self.lexicon = lexicon
        self.domains = lexicon.domains
        self.rules = rules
        self.currencies = currencies
        self.judge = judge
        self.version = version
        """Changes whenever a data file or a stage does."""
        self.finder = Finder(lexicon)

    def read(self, text: str, fired: list[str] | None = None) -> Reading:
        """Read one post. `fired` collects the names of the rules that took part."""
        tokens = self.finder.tokens(text)
        name = choose_domain(tokens, self.domains)
        if name is None:
            return Reading(unknown=_unknown(text, tokens))
        reading = self._read_in(name, text, tokens, fired)
        if reading.domain or self._names_a_thing(name, tokens):
            return reading
        # Only slight words chose the domain («حوض» is a car part too), so another may make sense of the post.
        others = (
            self._read_in(other, text, self.finder.tokens(text), fired) for other in self.domains if other != name
        )
        return next((other for other in others if other.domain), reading)

    def read_as(self, text: str, intent: Intent, alone: Reading | None = None) -> Reading:
        """Read a post whose intent is known from outside its text. `alone` is its reading by itself, if at hand."""
        reading = alone or self.read(text)
        if reading.domain is None or reading.intent == intent:
            return reading
        return self._read_in(reading.domain, text, self.finder.tokens(text), None, intent)

    def read_follow_up(self, earlier: Reading, text: str, fired: list[str] | None = None) -> Reading:
        """Read a fragment («السعر 4500») as said of an earlier post. It holds only what the fragment says."""
        if not earlier.domain or not earlier.intent:
            return Reading()
        for labels in (("obj", "pur"), ("obj",)):
            tokens = self.finder.tokens(text)
            context = [s for s in earlier.with_object if s.label in labels]
            known = {f"{s.label}:{s.value}" for s in context}
            _prefer_places_of(earlier, tokens)
            post = Parse(tokens, facts=frozenset({"follow_up", "obj", *known}))
            self._open(earlier.domain, text, post, earlier.intent, fired)
            statements = self._finish(earlier.domain, post, earlier.intent, context, fired)
            if all(f"pur:{s.value}" in known for s in statements if s.label == "pur"):
                break  # otherwise it changes the deal, and its numbers are read again without the old one
        statements = [s for s in statements if s.label != "obj" or s.source.startswith("entry")]
        if not any(s.label == "cur" for s in earlier.statements):  # or else «دينار» is news, and ends that currency
            statements = without_idle_currency(statements, self.currencies.home)
        thing = next((s for s in statements if s.label == "obj"), None)
        said = tuple(s for s in statements if s.label != "obj")
        return Reading(earlier.intent, earlier.domain, thing, said, unknown=_unknown(text, tokens))

    def amend(self, earlier: Reading, text: str, fired: list[str] | None = None) -> Reading:
        """The earlier post with a follow-up laid over it: new values replace old ones, and features add up."""
        later = self.read_follow_up(earlier, text, fired)
        if not later.domain or not later.intent:
            return earlier
        return self.revise(replace(earlier, unknown=earlier.unknown + later.unknown), later.with_object)

    def revise(self, earlier: Reading, said: Sequence[Statement] = (), without: Collection[str] = ()) -> Reading:
        """The earlier post with these statements laid over it, and with nothing left under the labels `without`."""
        if not earlier.domain or not earlier.intent:
            return earlier
        domain, concepts = self.domains[earlier.domain], self.lexicon.visible[earlier.domain]
        # An object with no source was only implied, and is implied afresh by what the post now says.
        named = [earlier.object] if earlier.object and earlier.object.source else []
        before = [statement for statement in (*named, *earlier.statements) if statement.label not in without]
        statements = without_impossible([*still_true(before, said, domain, concepts), *said], concepts)
        return self._reading(earlier.intent, earlier.domain, statements, earlier.unknown)

    def _names_a_thing(self, name: str, tokens: list[Token]) -> bool:
        properties = self.domains[name].properties
        labels = {s.concept.label for t in tokens if t.entry for s in t.entry.view(name).senses if not s.weak}
        return any(properties[label].evidence >= _ENOUGH_EVIDENCE for label in labels & properties.keys())

    def _read_in(
        self, name: str, text: str, tokens: list[Token], fired: list[str] | None, known: Intent | None = None
    ) -> Reading:
        post = self._open(name, text, Parse(tokens), known, fired)
        if post.rejected:
            return Reading(unknown=_unknown(text, tokens))
        verdict = Verdict(post.intent, post.assumed, None) if post.intent else self.judge.hear(post.tokens)
        intent = verdict.intent
        post.intend(intent, verdict.assumed)
        statements = self._finish(name, post, intent, fired=fired)
        properties = self.domains[name].properties
        evidence = sum([properties[s.label].evidence for s in statements])
        if evidence < _ENOUGH_EVIDENCE or (
            name in JUDGED_DOMAINS and not self.judge.is_post(verdict, statements, len(post.tokens))
        ):
            return Reading(unknown=_unknown(text, tokens))
        concepts = self.lexicon.visible[name]
        statements = without_impossible(statements, concepts)
        # A search may offer a choice of cities: «حي نزال او الزرقاء».
        if "loc" in properties and (intent == "sell" or not any("or" in token.tags for token in tokens)):
            statements = within_the_city(statements, concepts, properties["loc"])
        if intent == "sell" and len(text) > _LONG_AD:
            statements = in_one_governorate(statements, concepts, self.domains[name])
        return self._reading(intent, name, statements, _unknown(text, tokens), post.assumed)

    def _open(self, name: str, text: str, post: Parse, intent: Intent | None, fired: list[str] | None = None) -> Parse:
        """The stages that need no intent. `intent` is the one known from outside the text, if any."""
        if intent:
            post.intend(intent)
        enter_domain(post.tokens, name, self.finder.guesser)
        post.tokens = read_bounds(read_numbers(post.tokens, text), text)
        if spec := self.domains[name].properties.get("cur"):
            note_currencies(post.tokens, spec)
        self.rules[name].open(post, fired)
        return post

    def _finish(
        self, name: str, post: Parse, intent: Intent, context: Sequence[Statement] = (), fired: list[str] | None = None
    ) -> list[Statement]:
        """The post's statements in the order of its text. `context` is what earlier messages said of the thing."""
        self.rules[name].finish(post, fired)
        if post.rejected:
            return []
        domain = self.domains[name]
        candidates = without_false_prices(candidates_of(post, domain, intent), context, domain, self.currencies)
        kept = chosen(with_one_price(candidates) if intent == "sell" else candidates, domain, intent)
        return sorted([*(c.statement for c in kept), *currency_of(kept)], key=lambda statement: statement.span[0])

    def _reading(
        self, intent: Intent, name: str, statements: list[Statement], unknown: tuple[str, ...], assumed: bool = False
    ) -> Reading:
        domain, concepts = self.domains[name], self.lexicon.visible[name]
        statements = without_idle_currency(statements, self.currencies.home)
        things = [s for s in statements if s.label == "obj" and s.op == "="]
        said = [s for s in statements if s.label != "obj"]
        implied = implied_by([*things[:1], *said], concepts, intent)
        if intent == "sell":
            implied = without_rival_cities(implied, said, concepts)
        if len(things) > 1 and intent == "want":
            said = [s for s in statements if s is not things[0]]  # «شقة او استوديو»: the others are alternatives
        # «سيارة» gives way to a word that says more: «سيارة بكب».
        things = sorted(things, key=lambda s: s.concept == domain.object) if intent == "sell" else things
        things += [s for s in implied if s.label == "obj"]
        if not things and domain.object:
            things.append(of_concept(concepts[f"obj:{domain.object}"], domain.properties["obj"]))
        return Reading(intent, name, things[0] if things else None, tuple(said), implied, unknown, assumed)


def _prefer_places_of(earlier: Reading, tokens: list[Token]) -> None:
    """After a post about Mafraq, «الحي الجنوبي» is Mafraq's, unless the follow-up names another place."""
    known = {s.concept for s in (*earlier.statements, *earlier.implied) if s.label == "loc"}
    places = [t for t in tokens if t.entry and any(sense.concept.label == "loc" for sense in t.entry.senses)]
    entry = places[0].entry if len(places) == 1 else None
    if entry and (own := [sense for sense in entry.senses if any(c.id in known for c in sense.concept.above)]):
        others = [sense for sense in entry.senses if sense.concept.label != "loc"]
        places[0].entry = Entry([*own, *others], entry.words)


def _unknown(text: str, tokens: list[Token]) -> tuple[str, ...]:
    lacking = [t for t in tokens if t.entry is None and not t.senses and len(t.text) > 1 and t.text.isalpha()]
    return tuple(dict.fromkeys([text[token.start : token.end] for token in lacking]))
