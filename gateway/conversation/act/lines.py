"""The moves about ads that a buyer was shown: opening them, asking about them and reporting them."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.conversation import moves
from gateway.conversation.act.turn import Outcome, Result, Turn
from gateway.conversation.moderation import HoldReason
from gateway.conversation.moves import Line
from gateway.conversation.replies import (
    Answer,
    Answers,
    FullAd,
    Item,
    Listing,
    Note,
    Notification,
    NotificationKind,
    Part,
    Summary,
    Thing,
)
from gateway.conversation.sayings import Say
from gateway.conversation.state import Reported, State
from matcher import review, waiting
from matcher.details import Detail
from matcher.review import REPORTS_TO_ACT, ReportKind

_MOST_OPENED = 3
_MOST_HIDDEN = 50


def _about(turn: Turn, result: Result, lines: Sequence[Line], reply: Sequence[Part]) -> Outcome:
    """A line spoken of by itself is the one that the next question means."""
    if not lines:
        return Outcome(result, turn.state, [Note(Say.GONE)])
    state: State = turn.state
    if state.search and len(lines) == 1:
        state = replace(state, search=replace(state.search, opened=lines[0].ad.id))
    return Outcome(result, state, reply, detail={"ads": [line.ad.id for line in lines]})


def _live(lines: Sequence[Line]) -> list[Line]:
    return [line for line in lines if line.ad.live]


async def open_lines(turn: Turn, move: moves.OpenLines) -> Outcome:
    lines = _live(move.lines)[:_MOST_OPENED]
    reply: list[Part] = [FullAd(ad, number if lines[1:] else None) for number, ad in lines]
    return _about(turn, Result.DETAILS, lines, [*[Note(Say.ALL_IT_SAYS)] * move.unanswered, *reply])


async def answer(turn: Turn, move: moves.AskAboutLines) -> Outcome:
    lines = _live(move.lines)
    answers = [_answer(turn, line, move) for line in lines]
    unanswered = any(not one.details and not one.verdict for one in answers)
    return _about(
        turn, Result.ANSWERED, lines, [Answers(answers), *[Note(Say.ASK_THE_SELLER, optional=True)] * unanswered]
    )


def _answer(turn: Turn, line: Line, move: moves.AskAboutLines) -> Answer:
    if not move.topics:
        return Answer(line.number, line.ad, [], Say.STILL_LISTED if move.understood else None)
    details: list[Detail] = []
    verdict = None
    for topic in move.topics:
        label, _, concept = topic.partition(":")
        found = [detail for detail in line.ad.details if detail.label == label and concept in ("", detail.concept)]
        if concept and found:
            verdict = Say.YES if found[0].op == "=" else Say.NO
        elif concept and (found := _rivals(turn, line, topic)):
            verdict = Say.NO
        elif concept and concept in line.ad.facts.get(label, ()):
            found, verdict = [Detail(label, "=", concept, concept=concept)], Say.YES
        details += found
    return Answer(line.number, line.ad, details, verdict if len(move.topics) == 1 else None)


def _rivals(turn: Turn, line: Line, key: str) -> list[Detail]:
    """What the ad says that excludes a concept: manual for automatic, or another colour."""
    concepts = turn.tx.reader.lexicon.visible.get(line.ad.domain, {})
    if not (asked := concepts.get(key)):
        return []
    said = [detail for detail in line.ad.details if detail.label == asked.label and detail.op == "="]
    if not turn.tx.reader.domains[line.ad.domain].properties[asked.label].all:
        return said
    group = asked.trait("group")
    return [d for d in said if group and (c := concepts.get(f"{d.label}:{d.concept}")) and c.trait("group") == group]


async def refer_to_seller(turn: Turn, move: moves.ReferToSeller) -> Outcome:
    lines = _live(move.lines)
    items = [Item(number, Thing.of(ad), seller=ad.owner.id) for number, ad in lines]
    return _about(turn, Result.ANSWERED, lines, [Listing(Say.CALL_THE_SELLER, items)])


async def report(turn: Turn, move: moves.ReportLine) -> Outcome:
    """One report only hides the ad from its reporter. Several ask the seller or, for a scam, hold the ad."""
    ad, last = move.line.ad, turn.state.search
    if move.line.number is None:  # the notification closed their search, and was of no use
        await waiting.reopen_answered(turn.tx, turn.owner.id, ad.id)
    await waiting.mark_told(turn.tx, turn.owner.id, [ad.id])
    tally, kind = await review.report(turn.tx, ad.id, turn.owner, move.kind), None
    if tally and move.kind == ReportKind.SCAM and tally.scams >= REPORTS_TO_ACT:
        kind = NotificationKind.HELD if await review.hold(turn.tx, [ad.id], HoldReason.REPORTS) else None
    elif tally and tally.reports == REPORTS_TO_ACT:
        kind = NotificationKind.REPORTED
    hidden = (*turn.state.hidden, ad.id)[-_MOST_HIDDEN:]
    return Outcome(
        Result.REPORTED,
        replace(turn.state, hidden=hidden, search=last and replace(last, opened=None)),
        [Summary(Say.REPORTED, Thing.of(ad)), Note(Say.UNDO_HINT, optional=True)],
        changes=[Reported(ad.id)],
        notifications=[Notification(ad.owner.id, kind, ad.id)] if kind else [],
        detail={"ads": [ad.id]},
    )
