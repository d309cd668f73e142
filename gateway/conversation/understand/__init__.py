"""The first stage: a text and its situation give a short list of moves. Nothing here uses a database or words a reply.

A text is tried as an answer to our last question, then as an exact command, and then by its likely kinds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import Topic
from gateway.conversation.understand import answers, commands, exact
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.deciding import decide
from gateway.conversation.understand.meanings import MEANINGS, hint
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from schema.crl import Reading

_LIKELY_CLAUSE = 0.5
_MOST_CLAUSES = 3
_LONGEST_COMMAND = 200
_ONLY_SHOWS = (moves.AskAboutLines, moves.OpenLines, moves.ShowMore, moves.FindCheaper, moves.ReferToSeller)
_SMALL_TALK = (Kind.CHAT, Kind.THANKS, Kind.YES, Kind.NO, Kind.AUTO_REPLY)


class Guess(NamedTuple):
    kind: Kind
    probability: float


@dataclass(frozen=True, slots=True)
class Understanding:
    moves: Sequence[Move]
    reading: Reading
    guesses: Sequence[Guess] = ()
    """The likeliest kinds, where the classifier decided."""
    is_small_talk: bool = False


def understand(message: Message, situation: Situation) -> Understanding:
    if not message.words and not message.command:
        return Understanding([hint(message, situation)], message.reading)
    found = None if message.taught else answers.answer(message, situation)
    if isinstance(found, answers.Again):
        found = MEANINGS[found.kind](found.message, found.situation) or [moves.Tell(Say.NOTHING_DONE)]
    if found:
        return Understanding(found, message.reading)
    if (command := message.command) and (found := exact.obey(message, command, situation)):
        return Understanding(found, message.reading, is_small_talk=command.name in (Name.THANKS, Name.YES, Name.NO))
    message = message.as_free_text()
    found = _two_errands(message, situation) or decide(message, situation)
    if isinstance(found[0], moves.NotUnderstood) and situation.topic == Topic.SEARCH:
        found = _by_its_last_clause(message, situation) or found
    guesses = [Guess(*item) for item in message.probabilities.items()][:3]
    idle = isinstance(found[0], moves.Tell | moves.NotUnderstood | moves.Ignore)
    return Understanding(found, message.reading, guesses, idle and guesses[0].kind in _SMALL_TALK)


def understand_over_limit(text: str) -> list[Move]:
    """Of a sender who is over the hourly limit, only the exact commands to opt out and to erase are heard."""
    command = commands.recognise(text) if len(text) <= _LONGEST_COMMAND else None
    if command and command.name == Name.STOP:
        return [moves.SetNotifications(on=False)]
    return [moves.Erase()] if command and command.name == Name.ERASE else []


def _two_errands(message: Message, situation: Situation) -> list[Move] | None:
    """«بعت الريو وبدي كامري»: two clauses that are each plainly an errand, the second a post."""
    if any(statement.concept == "exchange" for statement in message.reading.statements):
        return None
    for start in message.clause_starts[:_MOST_CLAUSES]:
        first, second = message.part(0, start), message.part(start + message.text.startswith("و", start))
        if not _is_a_post(second) or _only_excludes(first):
            continue
        ends_something = first.command or first.chance(Kind.SOLD, Kind.WITHDRAW, Kind.FOUND) >= _LIKELY_CLAUSE
        if ends_something or (_is_a_post(first) and _says_enough(first) and _says_enough(second)):
            done = understand(first, situation).moves
            afresh = replace(situation, state=replace(situation.state, topic=None), notified=None)
            return [*(m for m in done if not isinstance(m, moves.Tell | moves.NotUnderstood)), *decide(second, afresh)]
    return None


def _by_its_last_clause(message: Message, situation: Situation) -> list[Move] | None:
    """A buyer's reasons come first, and their question last. Only what changes nothing is done on so little."""
    last = message.last_clause
    found = decide(last, situation) if last and last.words else []
    return found if found and isinstance(found[0], _ONLY_SHOWS) else None


def _is_a_post(clause: Message) -> bool:
    return clause.names_a_thing and clause.chance(Kind.SEARCH, Kind.OFFER) >= _LIKELY_CLAUSE


def _says_enough(clause: Message) -> bool:
    return bool(clause.labels - {"pur"})


def _only_excludes(clause: Message) -> bool:
    """«ما بدي كيا» belongs to the search that follows it."""
    return {statement.op for statement in clause.reading.statements} == {"!="}
