"""Decide what a text is (a command, an answer, a follow-up, an ad or a search) and hand it on."""

from collections.abc import Awaitable, Callable
from datetime import timedelta

from extraction.normalise import words
from gateway import phones
from gateway.conversation import buying, commands, selling, wording
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher import ads, waiting
from matcher.market import Post
from matcher.query import MOST_ALTERNATIVES, TooManyAlternatives
from matcher.said import said_of
from schema.crl import Reading

LONGEST_POST = 2000
"""Characters: about 30 parts of Arabic."""
_LONGEST_FOLLOW_UP, _LONGEST_NAME = 12, 3
"""Words."""
_MOST_REFINEMENTS = 8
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
    if command:
        command = _in_context(turn, command, question)
    if command and command.name in ("selling", "buying") and question == "intent" and draft:
        text = wording.say("as_ad" if command.name == "selling" else "as_search", text=draft)
    elif command and command.name in _COMMANDS:
        return await _COMMANDS[command.name](turn, command)

    reader = turn.market.reader
    reading = reader.read(text)
    if question == "anchor" and draft and turn.topic and _adds_to(turn, reader.read(draft), text, reading, asked=True):
        if completed := Post.of(reader, [draft, text]):
            return await selling.post_ad(turn, completed, may_ask=False)
    elif outcome := await _follow_up(turn, text, reading, asked=question == "anchor"):
        return outcome
    if not (post := Post.of(reader, [text], reading)):
        if guessed := commands.guess(text):
            return await _COMMANDS[guessed.name](turn, guessed)
        if question and draft:
            turn.memory.update({"question": question, "draft": draft})
        return turn.reply("not_understood", "hint")._replace(reading=reading)
    if reading.intent == "want":
        return await buying.find(turn, post)
    if _only_names(post):
        turn.memory.update({"question": "intent", "draft": text})
        return Outcome("asked", turn.confirm("sell_or_buy", said_of(post), post.domain_name), reading)
    return await selling.post_ad(turn, post)


def _in_context(turn: Turn, command: Command, question: str | None) -> Command | None:
    """A bare number answers "which one?", or picks a line of the last results."""
    if command.rest and command.name in commands.ABOUT_ONE and turn.market.reader.read(command.rest).intent == "want":
        return None  # «بعت سيارتي وبدي ريو» is a search
    if command.name in ("number", "all") and question in _COMMANDS:
        return command._replace(name=question)
    if command.name == "number" and turn.topic != "ad" and (command.number or 0) <= len(turn.memory.get("shown", ())):
        return command._replace(name="details")
    return command


def _only_names(post: Post) -> bool:
    """«لانسر» alone could be an ad or a search, and a wrong ad would publish its sender's number."""
    statements = post.reading.statements
    if not statements or any(s.label not in post.domain.matching.anchor for s in statements):
        return False
    return all(any(s.span[0] <= word.start < s.span[1] for s in statements) for word in words(post.texts[0]))


def _names_a_thing(turn: Turn, reading: Reading) -> bool:
    """Whether the text could stand as a post of its own."""
    if not reading.domain:
        return False
    matching = turn.market.reader.domains[reading.domain].matching
    stated = reading.object is not None and reading.object.source.startswith(("entry", "guess"))
    return stated or (matching.anchor_required and any(s.label in matching.anchor for s in reading.statements))


def _is_new(turn: Turn, search: Reading, earlier: Reading) -> bool:
    """Whether a search that only implies its object («دونمين بالازرق») still starts afresh."""
    anchor = turn.market.reader.domains[str(search.domain)].matching.anchor
    other_thing = (
        search.object and earlier.object and search.object.source and search.object.value != earlier.object.value
    )
    return earlier.intent == "sell" or bool(other_thing) or any(s.label in anchor for s in search.statements)


def _adds_to(turn: Turn, earlier: Reading, text: str, alone: Reading, asked: bool = False) -> bool:
    """Whether the text says more about an earlier post, rather than something new or nothing."""
    if alone.domain and (_names_a_thing(turn, alone) or len(alone.statements) > 3):
        things = {reading.object.value for reading in (alone, earlier) if reading.object and reading.object.source}
        if not (asked and (alone.intent, alone.domain) == (earlier.intent, earlier.domain) and len(things) < 2):
            return False
    elif alone.domain and (
        alone.domain != earlier.domain or (alone.intent == "want" and _is_new(turn, alone, earlier))
    ):
        return False
    count = len(words(text))
    later = turn.market.reader.read_follow_up(earlier, text)
    if asked:  # an answer that names what the dictionary lacks is kept too, to be read again once it is taught
        return bool(later.statements) or (bool(later.unknown) and count <= _LONGEST_NAME)
    return bool(later.statements) and count <= _LONGEST_FOLLOW_UP and 3 * len(later.unknown) <= count


async def _follow_up(turn: Turn, text: str, reading: Reading, asked: bool) -> Outcome | None:
    if not asked and _names_a_thing(turn, reading):
        return None
    earlier = buying.last_search(turn) if turn.topic == "search" else None
    # «السعر 4500» is a seller's sentence whatever came before it; «اقل من 4500» or a bare «4500» need not be.
    bounded = earlier and any(s.op != "=" for s in turn.market.reader.read_follow_up(earlier.reading, text).statements)
    if turn.topic == "ad" or (commands.states_price(text) and not bounded):
        ad = await selling.last_ad(turn)
        post = Post.of(turn.market.reader, ad.texts) if ad else None
        if ad and post and _adds_to(turn, post.reading, text, reading, asked):
            return await selling.amend(turn, ad, text)
    if earlier and len(earlier.texts) <= _MOST_REFINEMENTS and _adds_to(turn, earlier.reading, text, reading):
        return await buying.refine(turn, Post.of(turn.market.reader, [*earlier.texts, text]) or earlier)
    return None


async def _amend(turn: Turn, command: Command) -> Outcome:
    if not (ad := await selling.last_ad(turn)):
        return turn.reply(command.name, "no_ads")
    post = Post.of(turn.market.reader, ad.texts)
    says_more = post and turn.market.reader.read_follow_up(post.reading, command.rest).statements
    return (says_more and await selling.amend(turn, ad, command.rest)) or turn.reply("not_understood", "amend_hint")


async def _help(turn: Turn, command: Command) -> Outcome:
    return turn.reply("help") if command.name == "help" else Outcome("help", wording.say(command.name))


async def _set_stopped(turn: Turn, command: Command) -> Outcome:
    turn.person.stopped = command.name == "stop"
    await waiting.pause(turn.market, turn.person.address, turn.person.stopped)
    return turn.reply(command.name, "stopped" if turn.person.stopped else "started")


async def _erase(turn: Turn, command: Command) -> Outcome:
    """The worker erases the person and their messages when it sees this outcome."""
    await ads.erase(turn.market, turn.person.address)
    return turn.reply(command.name, "erased")


_COMMANDS: dict[str, Callable[[Turn, Command], Awaitable[Outcome]]] = {
    "help": _help,
    "help_english": _help,
    "more": buying.more,
    "details": buying.details,
    "keep": buying.keep,
    "my_searches": buying.my_searches,
    "cancel": buying.cancel,
    "price": buying.going_price,
    "rent_price": buying.going_price,
    "my_ads": selling.my_ads,
    "sold": selling.end,
    "delete": selling.end,
    "renew": selling.renew,
    "amend": _amend,
    "stop": _set_stopped,
    "start": _set_stopped,
    "erase": _erase,
}
