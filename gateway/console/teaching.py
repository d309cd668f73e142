"""The teaching pages: unknown words, a lesson's form and preview, and the lessons in force."""

import asyncio
import gc
import io
import zipfile
from functools import partial
from typing import NamedTuple

from aiohttp import web

from extraction.files import DataError
from extraction.reader import Reader
from gateway.console import lessons, suggestions
from gateway.console.lessons import LessonError
from gateway.console.naming import Fact, Naming
from gateway.console.visit import Visit
from gateway.conversation.state import Language
from gateway.conversation.word.speaker import Speaker
from gateway.process.dictionary import Lesson, lessons_in_force, word_files
from schema.crl import Reading
from schema.sql import load_queries

_FIELDS = ("action", "phrase", "concept", "kind", "name", "id", "parent")
_SQL = load_queries(__file__)
_LISTED, _PREVIEWED = 40, 100


class _Shown(NamedTuple):
    text: str
    before: list[Fact]
    after: list[Fact]


def _explained(visit: Visit, speaker: Speaker, lesson: Lesson) -> str:
    if concept := lessons.concept_of(speaker.reader, lesson):
        return lessons.described(speaker.reader, speaker.names, concept)
    return visit.say("ordinary_word") if lesson.label == "word" else lesson.entry.partition("|")[0]


def _facts(visit: Visit, speaker: Speaker, reading: Reading) -> list[Fact]:
    return [*Naming(speaker, reading).facts(), *(Fact(visit.say("unknown_word"), word) for word in reading.unknown)]


async def _material(visit: Visit) -> tuple[Reader, list[str]]:
    async with visit.core.database.browsing() as db:
        return await visit.core.dictionary.current(db), await _SQL["recent_texts"].column(db)


async def browse(visit: Visit) -> web.Response:
    reader, texts = await _material(visit)
    unknown = await asyncio.to_thread(suggestions.unknown_phrases, reader, texts, _LISTED)
    taught = await _SQL["latest_lessons"].rows(visit.core.database)
    speaker = visit.speaker
    return visit.render(
        "teach",
        unknown=unknown,
        taught=taught,
        meanings=await _SQL["latest_meanings"].rows(visit.core.database),
        reference=lessons.reference,
        described=partial(lessons.described, speaker.reader, speaker.names),
        explained=lambda row: _explained(visit, speaker, Lesson(row["domain"], row["label"], row["entry"])),
    )


async def form(visit: Visit, problem: str | None = None) -> web.Response:
    reader, names = visit.speaker.reader, visit.speaker.names
    concepts = sorted(lessons.described(reader, names, concept) for concept in lessons.teachable(reader))
    return visit.render(
        "lesson", 400 if problem else 200, problem=problem, concepts=concepts, kinds=lessons.kinds(reader, names)
    )


async def _rehearse(visit: Visit, reader: Reader) -> tuple[Lesson, Reader]:
    """The lesson that the form asks for, and the dictionary as it would be with it."""
    action, phrase, concept, *new = map(visit.value, _FIELDS)
    names = visit.speaker.names
    if action == "attach":
        lesson = lessons.attach(reader, names, phrase, concept)
    else:
        lesson = lessons.create(reader, names, phrase, *new) if action == "create" else lessons.ignore(phrase)
    dictionary = visit.core.dictionary
    await asyncio.to_thread(gc.collect)  # the last rehearsal's dictionary, before another is built
    return lesson, await asyncio.to_thread(dictionary.build, [*dictionary.lessons, lesson])


async def preview(visit: Visit) -> web.Response:
    reader, texts = await _material(visit)
    try:
        lesson, taught = await _rehearse(visit, reader)
    except (LessonError, DataError) as error:
        return await form(visit, str(error))
    changes = await asyncio.to_thread(lessons.changes, reader, taught, texts)
    now, then = visit.speaker, visit.core.speakers.of(Language(visit.language), taught)
    return visit.render(
        "preview",
        explanation=_explained(visit, then, lesson),
        changes=[
            _Shown(c.text, _facts(visit, now, c.before), _facts(visit, then, c.after)) for c in changes[:_PREVIEWED]
        ],
        changed=len(changes),
        read=len(texts),
        fields=_FIELDS,
    )


async def teach(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        reader = await visit.core.dictionary.current(db)
    try:
        lesson, _ = await _rehearse(visit, reader)
    except (LessonError, DataError) as error:
        return await form(visit, str(error))
    async with visit.core.database.browsing() as db:
        phrase, now = visit.value("phrase"), visit.core.clock()
        await _SQL["teach"].run(db, now=now, operator=visit.operator_name, phrase=phrase, **lesson._asdict())
        await visit.audit(db, "teach", f"[{lesson.label}] {lesson.entry}")
    return visit.redirect("teach")


async def undo(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        if row := await _SQL["undo"].row(db, id=visit.number("id")):
            await visit.audit(db, "undo", f"[{row['label']}] {row['entry']}")
    return visit.redirect("teach")


async def export(visit: Visit) -> web.Response:
    """Word files, laid out as a dictionary folder."""
    async with visit.core.database.browsing() as db:
        files = word_files(await lessons_in_force(db))
        await visit.audit(db, "export_lessons")
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for source in files.values():
            archive.writestr(source.name, visit.text(source.text))
    headers = {"Content-Disposition": 'attachment; filename="lessons.zip"'}
    return web.Response(body=data.getvalue(), content_type="application/zip", headers=headers)
