"""Concepts, and the word files that define them (docs/dictionary.md gives the format)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from extraction.files import DataError, Source
from extraction.normalise import ascii_digits, visible
from schema.crl import Statement

COMMON = "common"
"""The folder whose words and rules every domain shares."""

GRAMMAR_LABELS = frozenset({"cue", "num", "ord", "word"})
"""Labels that guide the reading and give no statement."""

TRAITS = frozenset({"same", "near", "finds", "includes", "usual", "count", "group", "firm", "lacks", "years"})
"""Links that describe a concept. Every other link names a concept that it implies."""

_ID = re.compile(r"!?-?\w[\w .'+-]*(@[\w .'+-]+)?")
_LABEL = re.compile(r"[a-z]{3}|word")


@dataclass(eq=False, slots=True)
class Concept:
    label: str
    id: str
    name: str
    domain: str
    where: str
    spellings: list[str]
    """As written; a weak one starts with `?`."""
    links: dict[str, list[str]]
    named: bool
    """False for a line that gives nothing but spellings: it may add them to a concept defined earlier."""
    keys: list[str] = field(default_factory=list, repr=False)
    """Its spellings as they are looked up."""
    parents: list["Concept"] = field(default_factory=list, repr=False)
    above: tuple["Concept", ...] = field(default=(), repr=False)
    """All that it implies, nearest first."""
    names_above: tuple["Concept", ...] = field(default=(), repr=False)
    """Those of them that are makes, models or places."""
    twins: set["Concept"] = field(default_factory=set, repr=False)
    near: set["Concept"] = field(default_factory=set, repr=False)
    statement: Statement | None = field(default=None, repr=False)
    """What it states, once that has been worked out."""
    has_children: bool = False
    local: bool = False
    """A place whose name any city may use («حي الجامعة», «الروضة»), so that it yields to the city in the text."""

    @property
    def key(self) -> str:
        return f"{self.label}:{self.id}"

    @property
    def value(self) -> str:
        return self.id.partition("@")[0]

    @property
    def tops(self) -> list["Concept"]:
        """The top of each hierarchy of its own label that it is in: a district's governorate."""
        return [c for c in (self, *self.above) if c.label == self.label and not c.parents]

    @property
    def years(self) -> range | None:
        """The model years of a generation or a feature, from `years=2011,2015`."""
        first, *rest = self.links.get("years") or [""]
        return range(int(first), int(rest[-1] if rest else first) + 1) if first else None

    def trait(self, name: str) -> str | None:
        values = self.links.get(name)
        return values[0] if values else None


def parse_words(source: Source, domain: str) -> Iterator[Concept]:
    label, shared = "", dict[str, list[str]]()
    for number, raw in enumerate(visible(source.text).split("\n"), 1):
        line, where = raw.strip(), f"{source.name}:{number}"
        if not line or line.startswith("#"):
            continue
        if line.startswith("["):
            label, _, links = (part.strip() for part in line.strip("[]").partition("|"))
            if not line.endswith("]") or not _LABEL.fullmatch(label):
                raise DataError(f"{where}: a section looks like [mod] or [mod | mak=kia]")
            shared = _parse_links(links, where)
        elif not label:
            raise DataError(f"{where}: a section such as [mod] must come before the first entry")
        elif label == "word":
            yield Concept(label, "word", "word", domain, where, _parse_list(line), {}, named=False)
        else:
            yield _parse_entry(line, label, shared, domain, where)


def _parse_entry(line: str, label: str, shared: dict[str, list[str]], domain: str, where: str) -> Concept:
    columns = [column.strip() for column in line.split("|")]
    if len(columns) > 4:
        raise DataError(f"{where}: an entry has at most four columns: id | name | spellings | links")
    id_, name, others, own = columns + [""] * (4 - len(columns))
    if not _ID.fullmatch(id_):
        raise DataError(f"{where}: the id {id_!r} must be letters, digits, spaces and _, with @ before a qualifier")
    links = dict(shared)
    for key, ids in _parse_links(own, where).items():
        links[key] = list(dict.fromkeys([*links.get(key, ()), *ids]))
    value = id_.partition("@")[0].replace("_", " ")
    spellings = _parse_list(others)
    # A name's own id is a spelling of it (lancer, خلدا); an English id of anything else (top, new) is not.
    own_names = [name] if name else []
    if label in ("mak", "mod") or not (name or value.isascii()):
        own_names.append(value)
    spellings += [text for text in own_names if f"?{text}" not in (*spellings, name)]
    return Concept(label, id_, name.lstrip("?") or value, domain, where, spellings, links, bool(name or links))


def _parse_list(text: str) -> list[str]:
    return [item.strip().replace("؟", "?") for item in re.split("[,،]", text) if item.strip()]


def _parse_links(text: str, where: str) -> dict[str, list[str]]:
    links: dict[str, list[str]] = {}
    for link in filter(str.strip, re.split("[;؛]", text)):
        key, equals, ids = (part.strip() for part in link.partition("="))
        if not equals or not _parse_list(ids):
            raise DataError(f"{where}: the link {link.strip()!r} should look like mak=kia or near=a,b")
        links.setdefault(key, []).extend(_parse_list(ascii_digits(ids)))
    return links
