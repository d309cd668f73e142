"""One message through the three stages: understand it, act on it, and word the reply."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from gateway.common import phones
from gateway.common.settings import Settings
from gateway.conversation import moves
from gateway.conversation.act import act
from gateway.conversation.act.turn import Effect, Outcome, Result, Turn
from gateway.conversation.kinds import Kind
from gateway.conversation.replies import Note
from gateway.conversation.sayings import Say
from gateway.conversation.situation import load_situation
from gateway.conversation.state import NumbersSeen, State
from gateway.conversation.understand import Understanding, understand, understand_over_limit
from gateway.conversation.understand.language import language_after
from gateway.conversation.understand.message import Message
from gateway.conversation.word.reply import Worded, word_reply
from gateway.conversation.word.speaker import Speaker, Speakers
from matcher.post import LONGEST_TEXT
from matcher.query import MOST_ALTERNATIVES, TooManyAlternatives
from matcher.transaction import Owner, Transaction

_HOUR = timedelta(hours=1)
_ASIDES = (moves.NotUnderstood, moves.Ignore, moves.SetLanguage)
"""After these, our last question still stands."""


@dataclass(slots=True)
class Person:
    address: str
    carrier: str
    """The one that they last wrote by."""
    window_start: datetime
    window_count: int = 0
    """Their messages in the hour since `window_start`."""
    stopped: bool = False
    blocked: bool = False
    dealer: bool = False
    asked_for_help_at: datetime | None = None
    state: State = field(default_factory=State)

    @property
    def owner(self) -> Owner:
        return Owner(self.address, phones.is_simulated(self.address))


@dataclass(slots=True)
class Exchange:
    """One message and all that came of it."""

    outcome: Outcome
    speaker: Speaker
    reply: str | None = None
    understanding: Understanding | None = None
    listed: Sequence[int] = ()
    """The ads that the reply lists."""
    buyers: int = 0
    """The waiting searchers who are to hear of the message's ads."""

    def tell_of_buyers(self, count: int) -> None:
        """Ads meet waiting searches only at the end of a batch, so this is added to a seller's reply afterwards."""
        self.buyers = count
        if count and not self.listed:
            first, *rest = self.outcome.reply
            self.reply = word_reply(self.speaker, [first, Note(Say.BUYERS, {"count": count}), *rest]).text


@dataclass(frozen=True, slots=True)
class Dialogue:
    """The conversation, within one transaction."""

    tx: Transaction
    settings: Settings
    speakers: Speakers
    meanings: Mapping[str, Kind]
    """What operators have taught whole texts to mean."""

    async def converse(self, person: Person, text: str) -> Exchange:
        """Handle one message, and bring `person` up to date."""
        if person.blocked or not phones.is_person(person.address):
            return self._finish(person, Outcome(Result.BLOCKED if person.blocked else Result.IGNORED, person.state))
        if (excess := self._count_message(person)) > 0:
            return await self._over_limit(person, text, first_time=excess == 1)
        if len(text) > LONGEST_TEXT:
            return self._finish(person, Outcome(Result.REFUSED, person.state, [Note(Say.TOO_LONG)]))

        message = Message(self.tx.reader, text, self.meanings)
        situation = await load_situation(self.tx, person.address, person.state, message)
        understanding = understand(message, situation)
        state = _having_heard(person.state, message, understanding)
        try:
            outcome = await self._act(person, state, understanding.moves)
        except TooManyAlternatives:
            outcome = Outcome(Result.REFUSED, state, [Note(Say.TOO_MANY_CHOICES, {"count": MOST_ALTERNATIVES})])
        return self._finish(person, outcome, understanding)

    def apologise(self, person: Person, error: str) -> Exchange:
        """For a message that could not be handled. It counts against the limit, or a robot could loop on it."""
        answered = self._count_message(person) <= 0 and phones.is_person(person.address)
        reply = [Note(Say.APOLOGY)] if answered else []
        return self._finish(person, Outcome(Result.PARKED, person.state, reply, detail={"error": error}))

    def _count_message(self, person: Person) -> int:
        """By how many messages the sender is now over the hourly limit. Simulated phones have none."""
        if self.tx.now - person.window_start >= _HOUR:
            person.window_start, person.window_count = self.tx.now, 0
        person.window_count += not phones.is_simulated(person.address)
        return person.window_count - self.settings.limits.messages_per_sender_per_hour

    async def _over_limit(self, person: Person, text: str, first_time: bool) -> Exchange:
        """They are told once, and then get no reply. Opting out and erasing are still done."""
        outcome = await self._act(person, person.state, understand_over_limit(text))
        reply = (outcome.reply or [Note(Say.TOO_MANY)]) if first_time else []
        return self._finish(person, replace(outcome, result=Result.LIMITED, reply=reply))

    async def _act(self, person: Person, state: State, wanted: Sequence[moves.Move]) -> Outcome:
        """Each move starts from the state that the one before it left."""
        total = Outcome(Result.IGNORED, state)
        for move in wanted:
            one = await act(
                Turn(self.tx, self.settings, person.owner, total.state, person.stopped, person.dealer), move
            )
            total = Outcome(
                one.result,
                one.state,
                [*total.reply, *one.reply],
                [*total.changes, *one.changes],
                [*total.offers, *one.offers],
                [*total.notifications, *one.notifications],
                [*total.effects, *one.effects],
                {**total.detail, **one.detail},
            )
        return replace(total, state=replace(total.state, changes=tuple(total.changes))) if total.changes else total

    def _finish(self, person: Person, outcome: Outcome, understanding: Understanding | None = None) -> Exchange:
        speaker = self.speakers.of(outcome.state.language, self.tx.reader)
        worded = word_reply(speaker, outcome.reply) if outcome.reply else Worded()
        today = self.tx.now.astimezone(self.settings.market.timezone).date()
        person.state = _having_shown(outcome.state, worded, today)
        for effect in outcome.effects:
            if effect in (Effect.STOP, Effect.START):
                person.stopped = effect == Effect.STOP
            elif effect == Effect.CALL_OPERATOR:
                person.asked_for_help_at = person.asked_for_help_at or self.tx.now
        return Exchange(outcome, speaker, worded.text or None, understanding, [hit.ad_id for hit in worded.listed])


def _having_heard(state: State, message: Message, understanding: Understanding) -> State:
    ignored = all(isinstance(move, moves.Ignore) for move in understanding.moves)
    aside = all(isinstance(move, _ASIDES) for move in understanding.moves)
    return replace(
        state,
        language=state.language if ignored else language_after(state, message),
        question=state.question if aside else None,
        small_talk=state.small_talk + 1 if understanding.is_small_talk else 0,
    )


def _having_shown(state: State, worded: Worded, today: date) -> State:
    """Only the wording knows how many results there was room for."""
    if not worded.listed or not state.search:
        return state
    shown = (*state.search.shown, *(hit.ad_id for hit in worded.listed))
    earlier = state.seen.sellers if state.seen and state.seen.day == today else ()
    sellers = dict.fromkeys([*earlier, *(zlib.crc32(hit.owner.encode()) % 2**20 for hit in worded.listed)])
    return replace(state, search=replace(state.search, shown=shown), seen=NumbersSeen(today, tuple(sellers)))
