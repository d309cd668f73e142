"""List a person's ads or searches, and find which of them a command means."""

from collections.abc import Sequence
from typing import TypeVar

from gateway.conversation import wording
from gateway.conversation.commands import Command
from gateway.conversation.turn import Outcome, Turn
from matcher.ads import Ad
from matcher.waiting import Search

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
    if command.number is not None:
        return [item for item in own if item.number == command.number] or turn.reply(
            command.name, no_such, number=command.number
        )
    meant = [item for item in own if not isinstance(item, Ad) or item.live] or own
    if command.rest:
        reading = turn.market.reader.read(wording.say("as_ad", text=command.rest))
        named = {(s.label, s.value) for s in reading.statements if s.label != "pur"}
        if not named and reading.object:
            meant = [i for i in meant if i.domain == reading.domain and ("obj", reading.object.value) in _values(i)]
        else:
            meant = [item for item in meant if named and named <= _values(item)]
    if len(meant) == 1:
        return meant
    turn.memory["question"] = command.name
    return Outcome("asked", listing(turn, "which", meant or own))


def _values(item: Ad | Search) -> set[tuple[str, object]]:
    return {(said.label, said.value) for said in item.said}
