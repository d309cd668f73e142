"""The dictionary in use: the data files, with the lessons that operators taught laid over them."""

import asyncio
import gc
import re
from collections.abc import Sequence
from typing import NamedTuple

import structlog

from extraction.files import DataError, Source
from extraction.load import load
from extraction.reader import Reader
from gateway.common.settings import Settings
from gateway.conversation.kinds import Kind
from gateway.conversation.understand.message import phrase_key
from schema.sql import Connection, load_queries

_SQL = load_queries(__file__)

log = structlog.get_logger()


class Lesson(NamedTuple):
    domain: str
    label: str
    entry: str
    """One line of a word file."""


def word_files(lessons: Sequence[Lesson]) -> dict[str, Source]:
    """The lessons as one word file a domain, two lines a lesson."""
    texts: dict[str, str] = {}
    for domain, label, entry in lessons:
        texts[domain] = texts.get(domain, "") + f"[{label}]\n{entry}\n"
    return {domain: Source(f"{domain}/words/taught.txt", text) for domain, text in texts.items()}


async def lessons_in_force(db: Connection) -> list[Lesson]:
    return [Lesson(**row) for row in await _SQL["lessons"].rows(db)]


class Dictionary:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.dictionary
        self._loading = asyncio.Lock()
        self._revision = self._meanings_revision = 0
        self.reader = self.build([])
        self.lessons: list[Lesson] = []
        self.meanings: dict[str, Kind] = {}
        """What operators have taught whole texts to mean."""

    def build(self, lessons: Sequence[Lesson]) -> Reader:
        return load(self._settings.folders, self._settings.domains, word_files(lessons))

    async def current(self, db: Connection) -> Reader:
        """The reader, loaded again first if the lessons have changed."""
        [revisions] = await _SQL["revisions"].rows(db)
        if revisions["meanings"] > self._meanings_revision:
            taught = [row for row in await _SQL["meanings"].rows(db) if row["kind"] in list(Kind)]
            self.meanings = {phrase_key(row["phrase"]): Kind(row["kind"]) for row in taught}
            self._meanings_revision = revisions["meanings"]
        revision = revisions["lessons"]
        if revision > self._revision:
            async with self._loading:
                if revision > self._revision:
                    lessons = await lessons_in_force(db)
                    self.reader = await asyncio.to_thread(self._build_what_loads, lessons)
                    self.lessons, self._revision = lessons, revision
                    gc.collect()  # concepts refer to each other, so only this frees the old dictionary
        return self.reader

    def _build_what_loads(self, lessons: list[Lesson]) -> Reader:
        """Leave out, with a warning, a lesson that newer data files contradict."""
        while True:
            try:
                return self.build(lessons)
            except DataError as error:
                if not (found := re.match(r"([^/]+)/words/taught\.txt:(\d+)", str(error))):
                    log.error("dictionary_not_reloaded", error=str(error))
                    return self.reader
                log.warning("lesson_left_out", error=str(error))
                lessons.remove([lesson for lesson in lessons if lesson.domain == found[1]][(int(found[2]) - 1) // 2])
