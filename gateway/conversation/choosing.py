"""List a person's ads or searches, and find which of them a command means."""

from collections.abc import Sequence
from typing import TypeVar

from gateway.conversation import wording
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher.ads import Ad
from matcher.market import Post
from matcher.waiting import Search
from schema.crl import Reading

Own = TypeVar("Own", Ad, Search)


def listing(turn: Turn, title: str, own: Sequence[Own]) -> str:
    lines = [f"{item.number}) {_line(turn, item)}" for item in own[:20]]
    heading = wording.say(title)
    count = wording.fitting(lines, heading, budget=turn.budget)
    if count < len(own):
        count = wording.fitting(lines, heading, wording.say("others", count=len(own)), budget=turn.budget)
    rest = wording.say("others", count=len(own) - count) if count < len(own) else ""
    return wording.compose(heading, *lines[:count], rest, budget=turn.budget)


def _line(turn: Turn, item: Ad | Search) -> str:
    if not (domain := turn.domain(item.domain)):
        return item.domain
    if isinstance(item, Search):
        return wording.description(item.said, domain, 40, always=1)
    return wording.headline(item.said, domain) + ("" if item.live else f" {wording.say('expired_mark')}")


def choose(turn: Turn, command: Command, own: list[Own], none: str, no_such: str) -> list[Own] | Outcome:
    """Those that the command means, or else the reply that says why none or asks which."""
    if not own:
        return turn.reply(command.name, none)
    if command.everything:
        return own
    if command.numbers:
        missing = set(command.numbers) - {item.number for item in own}
        chosen = [item for item in own if item.number in command.numbers]
        return turn.reply(command.name, no_such, number=min(missing)) if missing else chosen
    meant = [item for item in own if not isinstance(item, Ad) or item.live] or own
    if command.rest:
        meant = [item for item in meant if _is_named(turn, item, command.rest)]
    if len(meant) == 1:
        return meant
    turn.memory["question"] = command.name
    return Outcome("asked", listing(turn, "which", meant or own))


def _is_named(turn: Turn, item: Ad | Search, text: str) -> bool:
    """Whether the words fit this one and hold nothing else: «اللانسر», «الشقة», «ب 4500», but not «كلمة لانسر»."""
    reader = turn.market.reader
    later = reader.read_follow_up(Reading("sell", item.domain), text)
    named = {(s.label, s.value) for s in (later.object, *later.statements) if s}
    facts = {(said.label, said.value) for said in item.said}
    if post := Post.of(reader, item.texts):
        facts |= {(s.label, s.value) for s in post.reading.implied}
    return bool(named) and not later.unknown and {fact for fact in named if fact[0] not in ("pri", "pur")} <= facts
