"""The first stage: a text and its situation give a short list of moves. Nothing here uses a database or words a reply.

A text is tried as an answer to our last question, then as an exact command, and then by its likely kinds. Each kind
proposes moves, or nothing if it makes no sense in the situation, and kinds that propose the same moves pool their
probability. Moves that change something need confidence; without it they become a question.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout
from gateway.conversation.understand import answers, commands, exact
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.meanings import MEANINGS, hint
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from schema.crl import Reading

_WORTH_TRYING = 0.03
_PLAIN = 0.9
_OUT_OF_PLACE = 0.3
"""What is left of a kind's probability when it makes no sense in the situation."""
_SURE_ENOUGH: dict[type[Move], float] = {
    moves.Publish: 0.6,
    moves.Amend: 0.65,
    moves.EndAds: 0.7,
    moves.CancelSearches: 0.5,
    moves.ReportLine: 0.55,
    moves.SetNotifications: 0.6,
    moves.Undo: 0.65,
    moves.Erase: 2,  # never without a question, unless by the exact command
}
"""The confidence that a move needs in order to be made without asking."""
_WORTH_ASKING = 0.2
_LIKELY_CLAUSE = 0.6
_SMALL_TALK = (Kind.CHAT, Kind.THANKS, Kind.YES, Kind.NO, Kind.AUTO_REPLY)


class Guess(NamedTuple):
    kind: Kind
    probability: float


@dataclass(frozen=True, slots=True)
class Understanding:
    moves: Sequence[Move]
    reading: Reading
    guesses: Sequence[Guess] = ()
    """The likeliest kinds, where the classifier was asked."""
    is_small_talk: bool = False


@dataclass(slots=True)
class _Proposal:
    kind: Kind
    moves: list[Move]
    probability: float


def understand(message: Message, situation: Situation) -> Understanding:
    if not message.words and not message.command:
        return Understanding([hint(message, situation)], message.reading)
    found = answers.answer(message, situation) if not message.taught else None
    if isinstance(found, answers.Again):
        found = MEANINGS[found.kind](found.message, found.situation) or [moves.Tell(Say.NOTHING_DONE)]
    if found:
        return Understanding(found, message.reading)
    command = message.command or (None if message.reading.domain or message.taught else commands.guess(message.words))
    if command and (found := exact.obey(message, command, situation)):
        return Understanding(found, message.reading, is_small_talk=command.name in (Name.THANKS, Name.YES, Name.NO))
    message.command = None
    guesses = [Guess(*item) for item in message.probabilities.items()][:3]
    found = _several_errands(message, situation) or _by_kind(message, situation)
    return Understanding(found, message.reading, guesses, bool(guesses) and guesses[0].kind in _SMALL_TALK)


def understand_over_limit(text: str) -> list[Move]:
    """Of a sender who is over the hourly limit, only the exact commands to opt out and to erase are heard."""
    command = commands.recognise(text[:200])
    heard: dict[Name, Move] = {
        Name.STOP: moves.SetNotifications(False),
        Name.ERASE: moves.Erase(),
    }
    return [heard[command.name]] if command and command.name in heard else []


def _several_errands(message: Message, situation: Situation) -> list[Move] | None:
    """«بعت الريو وبدي كامري»: two clauses that are each plainly an errand, the second a post."""
    for start in message.clause_starts[:3]:
        first, second = message.part(0, start), message.part(start + message.text.startswith("و", start))
        exchange = any(statement.concept == "exchange" for statement in message.reading.statements)
        if exchange or not second.names_a_thing or second.chance(Kind.SEARCH, Kind.OFFER) < _LIKELY_CLAUSE:
            continue
        ends = first.command or first.chance(Kind.SOLD, Kind.WITHDRAW, Kind.FOUND) >= _LIKELY_CLAUSE
        whole_post = (
            first.names_a_thing and first.reading.statements and first.chance(Kind.OFFER, Kind.SEARCH) >= _LIKELY_CLAUSE
        )
        if ends or (whole_post and second.reading.statements):
            afresh = replace(situation, state=replace(situation.state, topic=None), notified=None)
            done = [
                move
                for move in understand(first, situation).moves
                if not isinstance(move, moves.Tell | moves.NotUnderstood)
            ]
            return [*done, *_by_kind(second, afresh)]
    return None


def _by_kind(message: Message, situation: Situation) -> list[Move]:
    proposals: dict[object, _Proposal] = {}
    total = 1.0
    for kind, probability in message.probabilities.items():
        if probability < _WORTH_TRYING or any(proposal.probability >= _PLAIN for proposal in proposals.values()):
            break
        if proposed := MEANINGS[kind](message, situation):
            proposals.setdefault(_signature(proposed), _Proposal(kind, proposed, 0)).probability += probability
        else:
            total -= probability * (1 - _OUT_OF_PLACE)
    if not proposals:
        return [hint(message, situation)]
    best, *others = sorted(proposals.values(), key=lambda proposal: proposal.probability, reverse=True)
    if isinstance(best.moves[0], moves.NotUnderstood | moves.Tell) and best.kind in (Kind.CHAT, Kind.OTHER_GOODS):
        best = next((other for other in others[:1] if other.probability / total >= 1.5 * _WORTH_ASKING), best)
    confidence = best.probability / total
    if confidence < _WORTH_ASKING:
        return [hint(message, situation)]
    if confidence < max(_SURE_ENOUGH.get(type(move), 0) for move in best.moves):
        return [_asking(message, best, others)]
    return best.moves


def _signature(proposed: list[Move]) -> object:
    """Equal for moves that come to the same thing for the person."""
    first = proposed[0]
    if isinstance(first, moves.Tell | moves.Ask):
        return first.say
    if isinstance(first, moves.AskToPublish | moves.AskSellOrBuy):
        return moves.AskToPublish
    return tuple(map(type, proposed))


def _asking(message: Message, best: _Proposal, others: list[_Proposal]) -> Move:
    """The one short question that takes the place of a change that we are not sure of."""
    question = AskedAbout(best.kind, message.text)
    match next(move for move in reversed(best.moves) if type(move) in _SURE_ENOUGH):
        case moves.Publish(posts) if len(posts) == 1 and others and isinstance(others[0].moves[0], moves.Find):
            return moves.AskSellOrBuy(posts[0])
        case moves.Publish(posts):
            return moves.AskToPublish(posts)
        case moves.Amend(_, post):
            return moves.Ask(Say.CONFIRM_AMEND, question, (post,))
        case moves.EndAds(ads):
            return moves.Ask(Say.CONFIRM_DELETE if len(ads) == 1 else Say.CONFIRM_DELETE_MANY, question, ads)
        case moves.CancelSearches(searches):
            return moves.Ask(Say.CONFIRM_CANCEL, question, searches)
        case moves.ReportLine(line):
            return moves.Ask(Say.CONFIRM_REPORT, question, (line,))
        case moves.SetNotifications(on):
            return moves.Ask(Say.CONFIRM_START if on else Say.CONFIRM_STOP, question)
        case moves.Undo():
            return moves.Ask(Say.CONFIRM_UNDO, question)
        case _:
            return moves.Ask(Say.CONFIRM_ERASE, question)
