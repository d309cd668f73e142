"""The moves that are neither a seller's nor a buyer's: questions, fixed answers, and the person's own settings."""

from dataclasses import replace

from gateway.conversation import moves
from gateway.conversation.act import buying, selling
from gateway.conversation.act.turn import Effect, Outcome, Result, Turn
from gateway.conversation.moves import Line
from gateway.conversation.replies import Item, Listing, Note, Part, Summary, Thing, Value
from gateway.conversation.sayings import Say
from gateway.conversation.state import Muted, State
from matcher import ads, review, waiting
from matcher.ads import Ad
from matcher.post import Post
from matcher.waiting import Search


async def ask(turn: Turn, move: moves.Ask) -> Outcome:
    items = list(map(_item, move.about))
    part: Part = Note(move.say)
    if move.say in (Say.WHICH, Say.CONFIRM_DELETE_MANY):
        part = Listing(move.say, items)
    elif items:
        part = Summary(move.say, items[0].thing)
    return Outcome(Result.ASKED, turn.asking(move.question), [part])


def _item(about: Ad | Search | Line | Post) -> Item:
    match about:
        case Ad():
            return selling.item_of(about)
        case Search():
            return buying.item_of(about)
        case Line():
            return Item(about.number, Thing.of(about.ad))
        case _:
            return Item(None, Thing.of(about))


async def tell(turn: Turn, move: moves.Tell) -> Outcome:
    values: dict[str, Value] = {} if move.number is None else {"number": move.number}
    return Outcome(Result.HELP, turn.state, [Note(move.say, values, domain=move.domain)])


async def hint(turn: Turn, move: moves.NotUnderstood) -> Outcome:
    return Outcome(Result.NOT_UNDERSTOOD, turn.state, [Note(move.hint, domain=move.domain)])


async def ignore(turn: Turn, move: moves.Ignore) -> Outcome:
    return Outcome(Result.IGNORED, turn.state)


async def set_notifications(turn: Turn, move: moves.SetNotifications) -> Outcome:
    await waiting.pause(turn.tx, turn.owner.id, paused=not move.on)
    changes = [Muted(stopped=not move.on)] if move.on == turn.stopped else []
    if move.on:
        return Outcome(Result.START, turn.state, [Note(Say.STARTED)], changes, effects=[Effect.START])
    return Outcome(Result.STOP, turn.state, [Note(Say.STOPPED)], changes, effects=[Effect.STOP])


async def set_language(turn: Turn, move: moves.SetLanguage) -> Outcome:
    state = replace(turn.state, language=move.language, language_chosen=True)
    return Outcome(Result.LANGUAGE, state, [Note(Say.LANGUAGE_SET)])


async def call_operator(turn: Turn, move: moves.CallOperator) -> Outcome:
    return Outcome(Result.HUMAN, turn.state, [Note(move.say)], effects=[Effect.CALL_OPERATOR])


async def erase(turn: Turn, move: moves.Erase) -> Outcome:
    await ads.erase(turn.tx, turn.owner.id)
    await waiting.erase(turn.tx, turn.owner.id)
    await review.erase_reports(turn.tx, turn.owner.id)
    state = State(language=turn.state.language, seen=turn.state.seen)
    return Outcome(Result.ERASE, state, [Note(Say.ERASED)], effects=[Effect.ERASE])
