"""The searcher's moves: results and their pages, and searches that wait."""

from dataclasses import replace

from gateway.conversation import moves
from gateway.conversation.act.turn import Outcome, Result, Turn
from gateway.conversation.replies import Days, Item, Listing, Note, Part, Results, Summary, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.state import (
    AskedToNarrow,
    Cancelled,
    LastSearch,
    Listed,
    Searched,
    State,
    Topic,
)
from matcher import ads, search, trade, waiting
from matcher.post import Override, Post
from matcher.query import Query
from matcher.search import Order, Page, Paging
from matcher.waiting import Search

_LINES_IN_A_PART = 2
"""Bounds how many results are worth fetching for one reply."""
_MOST_SHOWN = 200


def item_of(own: Search) -> Item:
    return Item(own.number, Thing.of(own), is_search=True)


def _paging(turn: Turn, last: LastSearch) -> Paging:
    size = _LINES_IN_A_PART * turn.settings.limits.reply_parts
    asked_at = last.asked_at if last.shown else None
    return Paging(size, last.order, last.priced_only, (*last.shown, *turn.state.hidden), asked_at)


def _refusal(turn: Turn) -> Outcome | None:
    """One sender must not be able to harvest the market's numbers."""
    seen = turn.state.seen
    if seen and seen.day == turn.today and len(seen.sellers) >= turn.settings.limits.numbers_per_sender_per_day:
        return Outcome(Result.LIMITED, turn.state, [Note(Say.TOO_MANY_NUMBERS)])
    return None


async def _end_last_search(turn: Turn) -> None:
    """A narrower search takes the place of the one before it."""
    if (last := turn.state.search) and last.waiting:
        own = await waiting.owned(turn.tx, turn.owner.id)
        await waiting.cancel(turn.tx, [s.id for s in own if s.number == last.waiting and not s.keep])


async def find(turn: Turn, move: moves.Find) -> Outcome:
    if refusal := _refusal(turn):
        return refusal
    post, unsearchable = await search.narrow_by_words(turn.tx, move.post, turn.owner, move.words)
    query = Query(post, turn.owner)
    replaced = turn.state.search.content if move.refines and turn.state.search else None
    if move.refines:
        await _end_last_search(turn)
    last = LastSearch(post.content, turn.tx.now, order=move.order, priced_only=move.priced_only)
    paging = _paging(turn, last)
    page = await search.find(turn.tx, query, paging)
    exact = bool(page.hits) and page.hits[0].closeness is None
    reply: list[Part] = [Note(Say.UNSEARCHABLE, {"words": unsearchable})] if unsearchable else []
    if exact and page.more and len(page.hits) == paging.size and move.may_ask and _is_vague(query, move):
        say = Say.NARROW_BY_PLACE if post.domain.matching.anchor == ("loc",) else Say.NARROW_BY_NAME
        asking = replace(turn.speaking_of(Topic.SEARCH, AskedToNarrow()), search=last)
        return Outcome(Result.ASKED, asking, [*reply, Note(say)])

    promise = None
    if not exact:
        last = replace(last, waiting=await waiting.wait(turn.tx, query, turn.search_life, paused=turn.stopped))
        promise = Say.WILL_NOT_TELL if turn.stopped else Say.WILL_TELL
    if page.hits:
        reply.append(Results(post, page, title=_title(move.order, page), promise=promise, order=move.order))
    else:
        reply += [Summary(Say.NOTHING, Thing.of(post)), Note(promise or Say.WILL_TELL)]
    return Outcome(
        Result.NONE if not page.hits else Result.EXACT if exact and not unsearchable else Result.NEAR,
        replace(turn.speaking_of(Topic.SEARCH), search=last),
        reply,
        changes=[Searched(last.waiting, replaced)] if last.waiting or replaced else [],
        detail=_relaxation(query, page) | ({"unsearchable": unsearchable} if unsearchable else {}),
    )


def _title(order: Order | None, page: Page) -> Say | None:
    """A page that was to be ordered by price says so when it could not be."""
    priced = any(detail.label == "pri" for hit in page.hits for detail in hit.details)
    return Say.NONE_PRICED if order and order.label == "pri" and not priced else None


def _is_vague(query: Query, move: moves.Find) -> bool:
    """It asks for a kind of thing and its deal, and nothing more."""
    return len(query.conditions) == 1 and not (move.order or move.refines or query.barred)


def _relaxation(query: Query, page: Page) -> dict[str, object]:
    near = [hit.closeness for hit in page.hits if hit.closeness]
    given_up: dict[str, object] = {
        "silent": sorted({gap.wish or gap.label for closeness in near for gap in closeness.silent}),
        "missed": sorted({gap.wish or gap.label for closeness in near for gap in closeness.missed}),
        "steps": [step.model_dump(exclude_defaults=True) for step in query.steps_to(near[-1].level if near else 0)],
    }
    return {key: value for key, value in given_up.items() if value}


async def show_more(turn: Turn, move: moves.ShowMore) -> Outcome:
    last = turn.state.search
    if not last or not (post := Post.read(turn.tx.reader, "want", last.content)):
        return Outcome(Result.MORE, turn.state, [Note(Say.NO_SEARCH)])
    if refusal := _refusal(turn):
        return refusal
    query = Query(post, turn.owner)
    page = await search.find(turn.tx, query, _paging(turn, last))
    if not page.hits or len(last.shown) >= _MOST_SHOWN:
        return Outcome(Result.MORE, turn.state, [Note(Say.NO_MORE)])
    state = replace(turn.speaking_of(Topic.SEARCH), search=replace(last, page_start=len(last.shown), opened=None))
    results = Results(post, page, len(last.shown) + 1, order=last.order)
    return Outcome(Result.MORE, state, [results], detail=_relaxation(query, page))


async def find_cheaper(turn: Turn, move: moves.FindCheaper) -> Outcome:
    """The cheapest first. If they have seen the cheapest already, the search waits for a lower price."""
    post, cheapest_first = move.post, Order("pri")
    last = LastSearch(post.content, turn.tx.now, order=cheapest_first, priced_only=True)
    page = await search.find_exact(turn.tx, Query(post, turn.owner), replace(_paging(turn, last), size=1))
    cheapest = await ads.by_id(turn.tx, [hit.ad_id for hit in page.hits])
    if move.than is None or not cheapest or float(cheapest[0].facts["pri"][0]) < move.than:
        return await find(turn, moves.Find(post, cheapest_first, refines=True))
    budget = [Override("pri", round(move.than) - 1, "<="), Override("cur")]
    budget += [Override("per", "month" if trade.deals(post) == ["rent"] else None)]
    await _end_last_search(turn)
    query = Query(post.with_overrides(*budget), turn.owner)
    last = replace(last, waiting=await waiting.wait(turn.tx, query, turn.search_life, paused=turn.stopped))
    promise = Say.WILL_NOT_TELL if turn.stopped else Say.WILL_TELL_CHEAPER
    reply = [Results(post, Page(page.hits, more=False), title=Say.NO_CHEAPER, promise=promise)]
    return Outcome(Result.NEAR, replace(turn.speaking_of(Topic.SEARCH), search=last), reply, [Searched(last.waiting)])


async def keep(turn: Turn, move: moves.KeepSearching) -> Outcome:
    post, last = move.post, turn.state.search
    number = await waiting.wait(turn.tx, Query(post, turn.owner), turn.search_life, keep=True, paused=turn.stopped)
    state: State = turn.state
    if last and last.content.texts == post.texts:
        await waiting.mark_told(turn.tx, turn.owner.id, last.shown if not last.waiting else ())
        state = replace(state, search=replace(last, waiting=number))
    reply: list[Part] = [Summary(Say.KEEPING, Thing.of(post), {"days": Days(turn.settings.searches.days)})]
    return Outcome(Result.KEEP, state, reply + [Note(Say.WILL_NOT_TELL)] * turn.stopped, [Searched(number)])


async def list_searches(turn: Turn, move: moves.ListSearches) -> Outcome:
    own = [one for one in await waiting.owned(turn.tx, turn.owner.id) if not one.answered]
    part = Listing(Say.MY_SEARCHES, list(map(item_of, own))) if own else Note(Say.NO_SEARCHES)
    return Outcome(Result.MY_SEARCHES, turn.asking(Listed(Topic.SEARCH)), [part])


async def cancel(turn: Turn, move: moves.CancelSearches) -> Outcome:
    await waiting.cancel(turn.tx, [one.id for one in move.searches])
    part: Part = Summary(Say.CANCELLED, Thing.of(move.searches[0]))
    if len(move.searches) > 1:
        part = Note(Say.CANCELLED_MANY, {"count": len(move.searches)})
    state, last = turn.state, turn.state.search
    if last and last.waiting in [one.number for one in move.searches]:
        state = replace(state, search=replace(last, waiting=None))  # its number may go to another search
    return Outcome(Result.CANCEL, state, [part], [Cancelled(one.content, one.keep) for one in move.searches])
