"""«تراجع»: take back what the person's last change was, and say what that is. An undoing is not itself undone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from gateway.conversation import moves
from gateway.conversation.act import anyone, buying, selling
from gateway.conversation.act.turn import Outcome, Result, Turn
from gateway.conversation.replies import Note, Part, Summary, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.state import (
    Amended,
    Cancelled,
    Change,
    Ended,
    Muted,
    Published,
    Renewed,
    Reported,
    Searched,
    Topic,
)
from matcher import ads, review, waiting
from matcher.ads import Ad, AdState
from matcher.post import Post
from matcher.query import Query


async def undo(turn: Turn, move: moves.Undo) -> Outcome:
    done = Outcome(Result.UNDO, replace(turn.state, changes=()))
    for change in reversed(turn.state.changes):
        one = await _undo(replace(turn, state=done.state), change)
        reply = [*(part for part in one.reply if part not in done.reply), *done.reply]
        done = Outcome(Result.UNDO, one.state, reply, effects=[*done.effects, *one.effects])
    return done if done.reply else replace(done, reply=[Note(Say.NOTHING_TO_UNDO)])


async def _undo(turn: Turn, change: Change) -> Outcome:
    tx, state = turn.tx, turn.state
    match change:
        case Published():
            live = [ad for ad in await ads.by_id(tx, change.ad_ids) if ad.state in (AdState.LIVE, AdState.HELD)]
            await ads.end(tx, [ad.id for ad in live], sold=False)
            state = replace(state, topic=None) if state.topic == Topic.AD else state
            return Outcome(Result.UNDO, state, _about_ads(live, Say.UNPUBLISHED, Say.UNPUBLISHED_MANY))
        case Ended():
            restored = await ads.restore(tx, change.ad_ids, turn.ad_life)
            return Outcome(Result.UNDO, state, _about_ads(restored, Say.RESTORED, Say.RESTORED_MANY))
        case Amended():
            ad = await selling.take_back_amendment(turn, change)
            return Outcome(Result.UNDO, state, _about_ads([ad] if ad else [], Say.AMENDMENT_UNDONE, Say.RESTORED_MANY))
        case Renewed():
            await ads.set_expiry(tx, change.ad_id, change.expired_at)
            return Outcome(Result.UNDO, state, [Note(Say.RENEWAL_UNDONE)])
        case Searched():
            return await _undo_search(turn, change)
        case Cancelled():
            if not (post := Post.read(tx.reader, "want", change.content)):
                return Outcome(Result.UNDO, state)
            await waiting.wait(tx, Query(post, turn.owner), turn.search_life, keep=change.keep, paused=turn.stopped)
            return Outcome(Result.UNDO, state, [Summary(Say.SEARCH_RESTORED, Thing.of(post))])
        case Reported():
            await review.withdraw_report(tx, change.ad_id, turn.owner)
            hidden = tuple(id_ for id_ in state.hidden if id_ != change.ad_id)
            return Outcome(Result.UNDO, replace(state, hidden=hidden), [Note(Say.REPORT_UNDONE)])
        case Muted():
            return await anyone.set_notifications(turn, moves.SetNotifications(on=change.stopped))
        case _:
            assert_never(change)


def _about_ads(changed: Sequence[Ad], one: Say, many: Say) -> list[Part]:
    if len(changed) > 1:
        return [Note(many, {"count": len(changed)})]
    return [Summary(one, Thing.of(ad), {"number": ad.number}) for ad in changed]


async def _undo_search(turn: Turn, change: Searched) -> Outcome:
    """A narrowed search goes back to what it was, with its results. Any other stops waiting."""
    if change.replaced and (before := Post.read(turn.tx.reader, "want", change.replaced)):
        found = await buying.find(turn, moves.Find(before, refines=True))
        return replace(found, reply=[Summary(Say.SEARCH_RESTORED, Thing.of(before)), *found.reply])
    own = tuple(one for one in await waiting.owned(turn.tx, turn.owner.id) if one.number == change.waiting)
    return await buying.cancel(turn, moves.CancelSearches(own)) if own else Outcome(Result.UNDO, turn.state)
