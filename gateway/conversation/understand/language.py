"""Which language a person gets: English if they write English, and Arabic if they write Arabic in either script."""

import re
from functools import cache
from pathlib import Path

from extraction.files import Source
from gateway.conversation.state import Language, State
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.message import Message
from schema.crl import is_within

_NAMES = ("mak", "mod", "gen", "loc", "lmk")
_ARABIZI_DIGIT = re.compile(r"[a-z][2356789][a-z]|^[23578][a-z]{3}|[a-z]{3}[237]$")
_ADDRESSED_TO_US = (Name.HELP, Name.GREETING)


@cache
def _english() -> frozenset[str]:
    return frozenset(Source.read(Path(__file__).with_name("english.txt")).without_comments.split())


def language_after(state: State, message: Message) -> Language | None:
    """Numbers, names and a one-word command such as "stop" are the same in any language, and change nothing."""
    if state.language_chosen:
        return state.language
    command = message.command
    if (
        state.language
        and command
        and not command.rest
        and command.name not in _ADDRESSED_TO_US
        and message.text.isascii()
    ):
        return state.language
    names = [statement.span for statement in message.reading.statements if statement.label in _NAMES]
    english = arabic = 0.0
    for word in message.words:
        if word.kind != "word" or is_within(word.start, names):
            continue
        if word.text in _english():
            english += 1
        elif not word.text.isascii() or _ARABIZI_DIGIT.search(word.text):
            arabic += 1.5
        elif _says_what_it_wants(message, word.text):  # more than the loan words in "matloob pickup diesel"
            arabic += 3
        elif len(word.text) > 2 and not _is_a_name(message, word.text):
            arabic += 0.7
    needed = 1 if state.language is None or command else 1.4
    if english - arabic >= needed or (state.language is None and english > arabic):
        return Language.ENGLISH
    return Language.ARABIC if arabic - english >= needed else state.language


def _says_what_it_wants(message: Message, word: str) -> bool:
    entry = message.reader.lexicon.entries.get(word)
    return entry is not None and any(sense.concept.key == "cue:want" for sense in entry.senses)


def _is_a_name(message: Message, word: str) -> bool:
    entry = message.reader.lexicon.entries.get(word)
    return entry is not None and any(sense.concept.label in _NAMES for sense in entry.senses)
