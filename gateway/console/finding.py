"""Find ads by what was understood of them, by their words or by their seller, without reading the whole table."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from asyncpg import Record

from extraction import search_words, word_forms
from extraction.normalise import words
from extraction.reader import Reader
from gateway.console import browsing
from gateway.console.visit import Visit
from matcher.post import WORD
from schema.crl import Reading, Statement
from schema.sql import Connection, load_queries

ORDERS = ("newest", "cheapest", "dearest", "latest_year", "largest")
WINDOW = 50_000
"""How many ads a search looks through at a time, when its answers are too common to fetch them all."""
_FEW = 5000
_SQL = load_queries(__file__)
_FIRST_DAY, _LAST_DAY = date(1990, 1, 1), date(2200, 1, 1)
_COMPARISONS = {"=": "==", "~": "==", ">=": ">=", "<=": "<="}


class Understood(NamedTuple):
    reading: Reading
    path: str
    """A test of an ad's facts."""
    indexed: str
    """The part of that test which the index of facts can answer; empty if there is none."""


class Found(NamedTuple):
    rows: list[Record]
    understood: Reading | None
    has_next_page: bool
    older: int | None
    """The ad at which the next look starts, if this one did not reach the oldest."""


def understand(reader: Reader, text: str) -> Understood | None:
    """None if the text names nothing that the dictionary knows."""
    reading = reader.read_as(text, "want")
    if not reading.domain:  # a place or a colour alone makes no post
        readings = (reader.read_follow_up(Reading("want", domain), text) for domain in reader.domains)
        reading = max(readings, key=lambda reading: len(reading.statements))
        if not any(statement.concept for statement in reading.statements):
            return None
    choices: dict[object, list[str]] = defaultdict(list)
    bounds = []
    for statement in _conditions(reading):
        value = statement.concept if isinstance(statement.value, str) else statement.value
        test = f'$."{statement.label}" {_COMPARISONS[statement.op]} {json.dumps(value, ensure_ascii=False)}'
        if statement.op in (">=", "<="):
            bounds.append(test)
        else:
            needs_all = reader.domains[str(reading.domain)].properties[statement.label].all
            choices[test if needs_all else statement.label].append(test)
    for word in search_words.of_an_ad(reader, text, reading):
        choices[word] += [f'$."{WORD}" == {json.dumps(form, ensure_ascii=False)}' for form in word_forms.forms(word)]
    equalities = [f"({' || '.join(tests)})" for tests in choices.values()]
    return (
        Understood(reading, " && ".join(equalities + bounds), " && ".join(equalities)) if equalities + bounds else None
    )


def _conditions(reading: Reading) -> Iterator[Statement]:
    named = [reading.object] if reading.object and reading.object.source else []
    for statement in (*named, *reading.statements):
        if statement.op != "!=" and statement.label not in ("per", "cur"):
            yield statement


async def find(visit: Visit, db: Connection) -> Found:
    wanted, order = browsing.wanted(visit), visit.choice("order", ORDERS)
    understood = understand(visit.core.dictionary.reader, wanted.words) if words(wanted.words) else None
    understood = None if visit.value("match") == "words" else understood
    ids = await _all_candidates(db, wanted, understood)
    since, until = _midnight(visit, "since", _FIRST_DAY), _midnight(visit, "until", _LAST_DAY) + timedelta(1)
    start = await _SQL["place_of"].value(db, id=visit.number("before"))
    reach = {"since": since, "until": min(until, start or until), "before": visit.number("before") if start else 0}
    skipped = min(visit.number("page"), WINDOW // browsing.PAGE) * browsing.PAGE
    rows = await _SQL["find"].rows(
        db,
        **reach,
        ids=ids,
        window=WINDOW,
        path=understood.path if understood else None,
        words="" if understood else wanted.pattern,
        state=visit.value("state") or "live",
        domain=visit.value("domain"),
        source=visit.value("source"),
        lowest=visit.number("lowest") or None,
        highest=visit.number("highest") or None,
        now=visit.core.clock(),
        order=order,
        enough=skipped + browsing.PAGE + 1 if order == "newest" and ids is None else None,
        skipped=skipped,
        most=browsing.PAGE + 1,
    )
    has_next_page = len(rows) > browsing.PAGE
    stops_short = ids is None and (order != "newest" or not has_next_page)
    older = await _SQL["end_of_window"].value(db, **reach, window=WINDOW) if stops_short else None
    return Found(rows[: browsing.PAGE], understood.reading if understood else None, has_next_page, older)


async def _all_candidates(db: Connection, wanted: browsing.Wanted, understood: Understood | None) -> list[int] | None:
    """None if no index gives them, or if they are many."""
    if wanted.addresses:
        return await _SQL["of_owners"].column(db, owners=wanted.addresses)
    if not (understood and understood.indexed):
        return None
    await _SQL["prefer_index"].run(db)
    ids = await _SQL["with_facts"].column(db, path=understood.indexed, most=_FEW)
    return ids if len(ids) < _FEW else None


def _midnight(visit: Visit, name: str, default: date) -> datetime:
    """In UTC and with no zone, as the index of dates has it."""
    day = default
    with suppress(ValueError):
        day = min(max(date.fromisoformat(visit.value(name)), _FIRST_DAY), _LAST_DAY)
    return datetime.combine(day, time(), visit.core.settings.market.timezone).astimezone(UTC).replace(tzinfo=None)
