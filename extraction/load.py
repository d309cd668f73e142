"""Build a reader from data folders. This is the only part of extraction that touches the disk."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import RootModel

from extraction.concepts import COMMON, parse_words
from extraction.currencies import Currencies
from extraction.domain import Domain, Property
from extraction.engine import Rules
from extraction.files import DataError, Source
from extraction.judge import Judge
from extraction.lexicon import Lexicon, Sense, tags_of
from extraction.patterns import Vocabulary
from extraction.reader import Reader
from extraction.rules import Rule, parse_rules

SHIPPED = Path(__file__).with_name("data")
_OPENING_FILES = "10"
"""Rule files whose names sort before this run before the intent is settled, as do all rules that decide it."""
_KINDS = ("words/*.txt", "rules/*.toml", "domain.toml", "terms.toml", "currencies.toml", "filler.txt", "names/*.toml")


def load(
    folders: Sequence[Path] = (),
    domains: Sequence[str] | None = None,
    more_words: Mapping[str, Source] | None = None,
    judge: Judge | None = None,
) -> Reader:
    """Load the shipped data, then `folders` laid out like it, then `more_words` by domain.

    `domains` names those to switch on; by default each domain's own `enabled` decides.
    """
    for folder in folders:
        if not folder.is_dir():
            raise DataError(f"{folder}: no such dictionary folder")
    roots = [SHIPPED, *folders]
    *_, money = _sources(roots, COMMON, "currencies.toml")
    currencies = money.validate(Currencies, money.toml())
    described: dict[str, Source] = {}
    specs: dict[str, Domain] = {}
    for path in (path for root in roots for path in sorted(root.glob("*/domain.toml"))):
        name = path.parent.name
        described[name] = _source(path)
        specs[name] = _domain(described[name], specs.get(name), currencies)
    if unknown := set(domains or ()) - specs.keys():
        raise DataError(f"there is no domain {min(unknown)!r}; there are {', '.join(specs)}")
    for folder in folders:
        _refuse_strays(folder, [COMMON, *specs])
    specs = {name: spec for name, spec in specs.items() if (name in domains if domains else spec.enabled)}

    words = [(name, source) for name in (COMMON, *specs) for source in _sources(roots, name, "words/*.txt")]
    words += [(name, source) for name, source in (more_words or {}).items() if name in (COMMON, *specs)]
    lexicon = Lexicon(specs, (line for name, source in words for line in parse_words(source, name)))
    for name, spec in specs.items():
        if spec.object and f"obj:{spec.object}" not in lexicon.visible[name]:
            raise DataError(f"{described[name].where('object')}: no word file defines the object {spec.object!r}")

    rule_files = {name: list(_sources(roots, name, "rules/*.toml")) for name in (COMMON, *specs)}
    term_files = {name: list(_sources(roots, name, "terms.toml")) for name in (COMMON, *specs)}
    rules = {
        name: _rules(lexicon, name, rule_files[COMMON], rule_files[name], term_files[COMMON] + term_files[name])
        for name in specs
    }
    judge = judge or Judge.load()

    digest = hashlib.sha256((money.text + judge.version).encode())
    stages = [Source.read(path) for path in sorted([*SHIPPED.parent.glob("*.py"), *SHIPPED.glob(f"{COMMON}/*.txt")])]
    descriptions, word_files = [described[name] for name in specs], [source for _, source in words]
    for group in (stages, descriptions, word_files, *rule_files.values(), *term_files.values()):
        digest.update("\0".join(source.text for source in group).encode())
    return Reader(lexicon, rules, currencies, judge, digest.hexdigest()[:16])


def _domain(source: Source, replaced: Domain | None, currencies: Currencies) -> Domain:
    """A description keeps the properties of the one that it replaces, whose words and rules still name them."""
    domain = source.validate(Domain, source.toml())
    inherited = dict(replaced.properties) if replaced else {}
    if "pri" in domain.properties:
        inherited.setdefault("cur", Property(name=currencies.name))
    lacking = {label: spec for label, spec in inherited.items() if label not in domain.properties}
    return domain.model_copy(update={"properties": domain.properties | lacking})


def _refuse_strays(folder: Path, domains: list[str]) -> None:
    """A file in the wrong place would otherwise be passed over in silence."""
    read = {path for name in domains for kind in _KINDS for path in (folder / name).glob(kind)}
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in (".txt", ".toml") and path not in read and path.parent != folder:
            raise DataError(f"{path}: not loaded from here; use {' or '.join(_KINDS)} under {', '.join(domains)}")
    if not read and any(folder.glob("*.txt")):
        raise DataError(f"{folder}: word files go under DOMAIN/words, such as cars/words")


def _source(path: Path) -> Source:
    shipped = path.is_relative_to(SHIPPED)
    return Source.read(path, str(path.relative_to(SHIPPED) if shipped else path), shipped)


def _sources(roots: list[Path], domain: str, pattern: str) -> Iterator[Source]:
    return (_source(path) for root in roots for path in sorted((root / domain).glob(pattern)))


def _rules(lexicon: Lexicon, domain: str, common: list[Source], own: list[Source], term_files: list[Source]) -> Rules:
    """Common and own rules run as one list, ordered by file name."""
    concepts, properties = lexicon.visible[domain], lexicon.domains[domain].properties
    cues = {concept.value for concept in concepts.values() if concept.label == "cue"}
    terms: dict[str, str] = {}
    for source in term_files:
        terms |= source.validate(RootModel[dict[str, str]], source.toml()).root
    vocabulary = Vocabulary(tags_of(map(Sense, concepts.values())), cues, properties, terms)
    opening, rest = list[Rule](), list[Rule]()
    for source in sorted(common + own, key=_file_name):
        for rule in parse_rules(source, vocabulary._replace(lenient=source in common), concepts):
            (opening if rule.text.intent or _file_name(source) < _OPENING_FILES else rest).append(rule)
    return Rules(opening, rest)


def _file_name(source: Source) -> str:
    return Path(source.name).name
