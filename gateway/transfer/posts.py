"""Make an ad of a row. The cells become its text, and those whose column settles their meaning override that text."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from extraction.concepts import COMMON, Concept
from extraction.normalise import folded_words
from extraction.reader import Reader
from extraction.spelling import key_of
from gateway.transfer import cells, columns
from gateway.transfer.columns import FIELDS
from gateway.transfer.remarks import Remark, Unreadable
from gateway.transfer.rows import Cell, Row
from matcher.post import LONGEST_TEXT, Content, Override, Post
from schema.crl import Reading

_FREE_TEXT = ("title", "text", "notes", "status")
_OWN_LINE = ("text", "notes")
_WITH_A_PRICE = ("cur", "per")
_PLAIN_NUMBER = re.compile(r"-?\d{1,12}(\.\d{1,2})?")
_FIELD = re.compile(r"([a-z]{3})(!?=)(.*)")


class RowPost(NamedTuple):
    post: Post
    notes: list[Remark]


def post_of(reader: Reader, row: Row) -> RowPost:
    if row.problem:
        raise Unreadable(row.problem.key)
    told = _told(row)
    if not (text := _text(told)):
        raise Unreadable("no_text")
    if len(text) > LONGEST_TEXT:
        raise Unreadable("long_text", most=LONGEST_TEXT)
    texts = (text, *filter(None, cells.text_in(row.value("amendments")).split("\n")))
    reading = reader.read(text)
    settled = [cell for cell in told if cell.field not in _FREE_TEXT]
    names = _names(reader, settled)
    domain = next((c.domain for c in names if c.domain != COMMON and c.label != "lmk"), reading.domain)
    if not domain and settled and (named := reader.read(row.sheet).object):  # a sheet of «شقق» needs no such column
        return post_of(reader, Row("", row.line, [Cell("type", "", named.name), *row.cells]))
    exported = _exported_overrides(row)
    if exported and cells.plain(row.value("domain")) in reader.domains:
        domain = cells.plain(row.value("domain"))
    if not domain:
        raise Unreadable("lost_letters" if "??" in text or "\ufffd" in text else "not_understood")
    if reading.intent == "want" and not exported and not any(c.label in ("obj", "mak", "mod") for c in names):
        raise Unreadable("a_search")
    overrides = [Override(c.label, c.id) for c in names if c.key in reader.lexicon.visible[domain]]
    overrides += [override for cell in settled for override in _numbers(reader, domain, cell)]
    overrides += _strays(reader, Reading("sell", domain), reading, told, overrides) if settled else []
    content = Content(texts, tuple(dict.fromkeys([*exported, *overrides])), domain)
    if not (post := Post.read(reader, "sell", content, reading)):
        raise Unreadable("not_understood")
    return RowPost(post, list(_unknown_names(post, settled)))


def written(overrides: Sequence[Override]) -> str:
    """For the `fields` column of an export: `mod=rio; yea=2012; col=`."""
    return "; ".join(f"{o.label}{o.op}{'' if o.value is None else _quoted(o.value)}" for o in overrides)


def _quoted(value: object) -> str:
    """The Peugeot "206" is a name, not a number."""
    return f'"{value}"' if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value) else str(value)


def _exported_overrides(row: Row) -> list[Override]:
    overrides = []
    for item in filter(str.strip, cells.plain(row.value("fields")).split(";")):
        if not (found := _FIELD.fullmatch(item.strip())):
            raise Unreadable("bad_fields", text=item[:30])
        label, op, text = found.groups()
        value = _whole(float(text)) if _PLAIN_NUMBER.fullmatch(text) else text.strip('"') or None
        overrides.append(Override(label, value, "!=" if op == "!=" else "="))
    return overrides


def _whole(number: float) -> int | float:
    return int(number) if float(number).is_integer() else number


def _told(row: Row) -> list[Cell]:
    """The cells that go into the ad's text, in the order of columns.toml."""
    told = []
    for name, field in FIELDS.items():
        if name in _FREE_TEXT or field.names or field.says[0] != "{}":
            told += [cell for cell in row.cells if cell.field == name and any(map(str.isalnum, str(cell.value)))]
    return [cell for cell in told if cell.field != "status" or not _says_available(cell)]


def _says_available(cell: Cell) -> bool:
    return columns.phrase_of(cell.value) in columns.AVAILABLE


def _worded(cell: Cell, in_english: bool) -> str:
    english, arabic = FIELDS[str(cell.field)].says
    return (english if in_english else arabic).format(cells.text_in(cell.value))


def _is_english(told: Sequence[Cell]) -> bool:
    return all(cells.plain(cell.value).isascii() for cell in told)


def _text(told: Sequence[Cell]) -> str:
    text, in_english = "", _is_english(told)
    comma = ", " if in_english else "، "
    for cell in told:
        gap = "\n" if cell.field in _OWN_LINE else " " if FIELDS[str(cell.field)].names else comma
        text += (gap if text else "") + _worded(cell, in_english)
    return text


def _names(reader: Reader, settled: Sequence[Cell]) -> list[Concept]:
    """Of the concepts that a cell may name, the one that agrees with the other cells: Mazda's 3, Irbid's «الروضة»."""
    choices = [options for cell in settled for options in _options(reader, cell)]
    chosen = []
    for options in choices:
        others = [concept for rest in choices if rest is not options for concept in rest]
        agreeing = [c for c in options if any(other in c.above or c in other.above for other in others)]
        kin = ("mak",) if options[0].label == "mod" else ("loc",) if options[0].local else ()
        if agreeing or (len(options) == 1 and not any(other.label in kin for other in others)):
            chosen.append((agreeing or options)[0])
    return chosen


def _options(reader: Reader, cell: Cell) -> Iterator[list[Concept]]:
    """For each name in the cell, what it can mean in that column."""
    if not (labels := FIELDS[str(cell.field)].names):
        return
    text = cells.plain(cell.value)
    whole = reader.lexicon.entries.get(key_of(folded_words(text)))
    for entry in [whole] if whole else [token.entry for token in reader.finder.tokens(text)]:
        senses = [sense for sense in entry.senses if sense.concept.label in labels] if entry else []
        senses = [sense for sense in senses if whole or not sense.weak]
        if senses:
            label = min((sense.concept.label for sense in senses), key=labels.index)
            yield [sense.concept for sense in senses if sense.concept.label == label]


def _numbers(reader: Reader, domain: str, cell: Cell) -> list[Override]:
    field, text = FIELDS[str(cell.field)], cells.plain(cell.value)
    if not field.number or not (spec := reader.domains[domain].properties.get(field.number)):
        return []
    label, implied = field.number, [Override(*item) for item in field.implies.items()]
    if (written_number := cells.number_in(cell.value)) is not None:
        if (number := spec.fit(written_number)) is not None:
            return [Override(label, _whole(number)), *implied]
    else:
        said = reader.read_follow_up(Reading("sell", domain), _worded(cell, _is_english([cell]))).statements
        if any(statement.label == label for statement in said):
            wanted = (label, *_WITH_A_PRICE) if label == "pri" else (label,)
            return [*(Override(s.label, s.concept or s.value) for s in said if s.label in wanted), *implied]
    if re.search("[1-9]|^#", text):  # or a formula's error, such as #REF!
        raise Unreadable("bad_number", text=text[:30], column=cell.heading)
    return [Override(label), *implied]  # «على السوم», or a zero


def _strays(
    reader: Reader, blank: Reading, whole: Reading, told: Sequence[Cell], overrides: Sequence[Override]
) -> list[Override]:
    """Removes the numbers that the text seems to state only because a cell of another column stands in it."""
    free = reader.read_follow_up(blank, _text([cell for cell in told if cell.field in _FREE_TEXT]))
    backed = {statement.label for statement in free.statements} | {override.label for override in overrides}
    numbers = {statement.label for statement in whole.statements if statement.concept is None}
    return [Override(label) for label in sorted(numbers - backed)]


def _unknown_names(post: Post, settled: Sequence[Cell]) -> Iterator[Remark]:
    for cell in settled:
        text = cells.plain(cell.value)
        if FIELDS[str(cell.field)].names and set(text.split()) <= set(post.reading.unknown):
            yield Remark("unknown_name", text=text[:30], column=cell.heading)
