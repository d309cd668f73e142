"""Decide what a text is (a command, an answer, a follow-up, an ad or a search) and hand it on."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import timedelta

from gateway.common import phones
from gateway.conversation import buying, commands, follow_ups, prices, selling, wording
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher import ads, waiting
from matcher.market import Post
from matcher.query import MOST_ALTERNATIVES, TooManyAlternatives
from matcher.said import said_of

LONGEST_POST = 2000
"""Characters: about 30 parts of Arabic."""
_HOUR = timedelta(hours=1)


async def converse(turn: Turn, text: str) -> Outcome:
    person = turn.person
    if person.blocked or not phones.is_person(person.address):
        return Outcome("blocked" if person.blocked else "ignored", None)
    command = commands.recognise(text)
    if (excess := _count_message(turn)) > 0:
        if command and command.name == "stop":
            await _set_stopped(turn, command)
        return turn.reply("limited", "too_many") if excess == 1 else Outcome("limited", None)
    if len(text) > LONGEST_POST:
        return turn.reply("refused", "too_long")
    try:
        return await _answer(turn, text, command)
    except TooManyAlternatives:
        return turn.reply("refused", "too_many_choices", most=MOST_ALTERNATIVES)


def _count_message(turn: Turn) -> int:
    """By how many messages the sender is now over the hourly limit. Simulated phones have none."""
    person = turn.person
    if turn.market.now - person.window_start >= _HOUR:
        person.window_start, person.window_count = turn.market.now, 0
    person.window_count += not phones.is_simulated(person.address)
    return person.window_count - turn.settings.limits.messages_per_sender_per_hour


async def _answer(turn: Turn, text: str, command: Command | None) -> Outcome:
    question, draft = turn.memory.pop("question", None), turn.memory.pop("draft", None)
    if command := _in_context(turn, text, command, question):
        if command.name in ("selling", "buying") and question == "intent" and draft:
            text = wording.say("as_ad" if command.name == "selling" else "as_search", text=draft)
        elif command.name in ("cancel", "delete") and draft:
            return turn.reply(command.name, "draft_dropped")
        elif command.name in _COMMANDS and (outcome := await _COMMANDS[command.name](turn, command)):
            return outcome

    reader = turn.market.reader
    reading, asked = reader.read(text), question == "anchor"
    await asyncio.sleep(0)  # a batch's texts are read one after another, while the reader is in the CPU's caches
    if asked and draft and turn.topic and follow_ups.adds_to(turn, reader.read(draft), text, reading, asked):
        if completed := Post.of(reader, [draft, text]):
            return await selling.post_ad(turn, completed, may_ask=False)
    elif outcome := await follow_ups.follow_up(turn, text, reading, asked):
        return outcome
    if post := Post.of(reader, [text], reading):
        return await _take_post(turn, post)
    if (guessed := commands.guess(text)) and (outcome := await _COMMANDS[guessed.name](turn, guessed)):
        return outcome
    if question and draft:
        turn.memory.update({"question": question, "draft": draft})
    return turn.reply("not_understood", "hint")._replace(reading=reading)


def _in_context(turn: Turn, text: str, command: Command | None, question: str | None) -> Command | None:
    """What a command means after what was just said."""
    if command is None:
        names_one = question in commands.ABOUT_ONE and len(text.split()) <= 2
        command = Command(str(question), rest=text) if names_one else None
    if command is None:
        return None
    if command.name in commands.ABOUT_ONE and turn.market.reader.read(command.rest).intent == "want":
        return None  # «بعت سيارتي وبدي ريو» is a search
    if command.name in ("number", "all") and question in commands.ABOUT_ONE:
        return command._replace(name=str(question))
    if (
        command.name == "number"
        and turn.topic != "ad"
        and command.numbers[0] <= max(1, len(turn.memory.get("shown", ())))
    ):
        return command._replace(name="details")
    just_searched = turn.topic == "search" and "waiting" in turn.memory and not command.numbers and not command.rest
    if command.name == "delete" and question != "my_ads" and (question == "my_searches" or just_searched):
        return command._replace(name="cancel")
    if command.name in ("selling", "buying") and question != "intent":
        return Command("help")
    return command


async def _take_post(turn: Turn, post: Post) -> Outcome:
    """With no word for selling or wanting a post is an ad, but a wrong ad would publish its sender's number."""
    reading, text = post.reading, post.texts[0]
    labels = {statement.label for statement in reading.statements}
    if reading.assumed and "pri" not in labels and turn.topic == "search" and turn.since < _HOUR:
        post = Post.of(turn.market.reader, [wording.say("as_search", text=text)]) or post
    if post.reading.intent == "want":
        return await buying.find(turn, post)
    if reading.assumed and post.domain.matching.anchor_required and labels and labels <= {*post.domain.matching.anchor}:
        turn.memory.update({"question": "intent", "draft": text})
        return Outcome("asked", turn.confirm("sell_or_buy", said_of(post), post.domain_name), reading)
    return await selling.post_ad(turn, post)


async def _help(turn: Turn, command: Command) -> Outcome:
    return (
        Outcome("help", wording.say(command.name))
        if command.name == "help_english"
        else turn.reply("help", command.name)
    )


async def _set_stopped(turn: Turn, command: Command) -> Outcome:
    turn.person.stopped = command.name == "stop"
    await waiting.pause(turn.market, turn.person.address, turn.person.stopped)
    return turn.reply(command.name, "stopped" if turn.person.stopped else "started")


async def _erase(turn: Turn, command: Command) -> Outcome:
    """The worker erases the person and their messages when it sees this outcome."""
    await ads.erase(turn.market, turn.person.address)
    return turn.reply(command.name, "erased")


_COMMANDS: dict[str, Callable[[Turn, Command], Awaitable[Outcome | None]]] = {
    # One that returns None finds that the text was no command after all.
    "help": _help,
    "help_english": _help,
    "thanks": _help,
    "more": buying.more,
    "details": buying.details,
    "keep": buying.keep,
    "my_searches": buying.my_searches,
    "cancel": buying.cancel,
    **dict.fromkeys(prices.QUESTIONS, prices.going_price),
    "my_ads": selling.my_ads,
    "sold": selling.end,
    "delete": selling.end,
    "delete_ad": selling.end,
    "undo": selling.undo,
    "renew": selling.renew,
    "amend": selling.amend_on_request,
    "stop": _set_stopped,
    "start": _set_stopped,
    "erase": _erase,
}
