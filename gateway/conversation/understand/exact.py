"""What an exact command asks for, after what was just said."""

from collections.abc import Sequence

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language, Listed, Topic
from gateway.conversation.understand import amending, repricing, results, searching, selling
from gateway.conversation.understand.commands import Command, Name
from gateway.conversation.understand.meanings import MEANINGS
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import fit, lines_named
from gateway.conversation.understand.situation import Situation
from matcher.ads import Ad
from matcher.waiting import Search
from schema.crl import Reading

_TAKES_ANY_TEXT = (Name.AMEND, Name.GOING_PRICE, Name.PERHAPS_PRICE)


def obey(message: Message, command: Command, situation: Situation) -> list[Move] | None:
    """None if the text is no command after all."""
    if command.rest and command.name not in _TAKES_ANY_TEXT and not _names_own(message, command, situation):
        return None
    listed = situation.question.topic if isinstance(situation.question, Listed) else None
    match command.name:
        case Name.ENGLISH | Name.ARABIC:
            return [moves.SetLanguage(Language.ENGLISH if command.name == Name.ENGLISH else Language.ARABIC)]
        case Name.NUMBER:
            names_a_line = situation.topic != Topic.AD and lines_named(message, situation)
            return results.open_line(message, situation) if names_a_line or max(command.numbers) < 10 else None
        case Name.DETAILS:
            return results.open_line(message, situation)
        case Name.SOLD if command.numbers and not situation.ads and situation.lines:
            return results.report(message, situation, Kind.REPORT_SOLD)
        case Name.SOLD | Name.GONE if command.name == Name.SOLD or listed == Topic.AD:
            return selling.sold(message, situation)
        case Name.GONE:
            return MEANINGS[Kind.SOLD](message, situation)
        case Name.DELETE if _deletes_a_search(command, situation, listed):
            return searching.found(message, situation)
        case Name.DELETE:
            return selling.withdraw(message, situation)
        case Name.FOUND if listed == Topic.AD and command.numbers:
            return selling.withdraw(message, situation)
        case Name.SELLING | Name.BUYING:
            return _names_the_deal(message, situation, command.name) or [moves.Tell(Say.HELP)]
        case Name.AMEND:
            return _amend(message, situation)
        case Name.PERHAPS_PRICE:
            return results.going_price(message, situation)
        case Name.SECOND_AD:
            return selling.second_ad(message, situation) or (None if situation.topic else [moves.Tell(Say.HELP)])
        case Name.ALL | Name.PADDING:
            return None
    return MEANINGS[Kind(command.name)](message, situation)


def _deletes_a_search(command: Command, situation: Situation, listed: Topic | None) -> bool:
    """«حذف» ends an ad, unless the talk was just of searches."""
    if listed or not situation.ads:
        return listed == Topic.SEARCH or (listed is None and bool(situation.open_searches))
    last = situation.state.search
    return situation.topic == Topic.SEARCH and bool(last and last.waiting) and not (command.numbers or command.rest)


def _names_the_deal(message: Message, situation: Situation, name: Name) -> list[Move] | None:
    """«للبيع» or «للشراء» alone says which deal a property's ad or search is about."""
    if situation.topic == Topic.SEARCH:
        return searching.refine(message, situation)
    return amending.add_detail(message, situation) if situation.topic == Topic.AD and name == Name.SELLING else None


def _amend(message: Message, situation: Situation) -> list[Move] | None:
    """«تعديل …» is believed whatever it changes. After a search it is left to narrow that."""
    if situation.topic == Topic.SEARCH and not situation.live_ads:
        return None
    if not situation.live_ads:
        return [moves.Tell(Say.NO_ADS)]
    changed = MEANINGS[Kind.CORRECT](message, situation) or repricing.reprice(message, situation)
    return changed or (None if len(message.words) > 3 else [moves.NotUnderstood(Say.AMEND_HINT)])


def _names_own(message: Message, command: Command, situation: Situation) -> bool:
    """Whether the words beside the command name one of their posts and nothing else: «اللانسر», not «كلمة لانسر»."""
    rest = Message(message.reader, command.rest)
    own: Sequence[Ad | Search] = situation.open_searches if command.name == Name.FOUND else situation.ads
    for item in own:
        later = rest.as_follow_up(Reading("sell", item.domain)) if item.domain in rest.reader.domains else Reading()
        only_its_price = command.name == Name.SOLD and [statement.label for statement in later.statements] == ["pri"]
        if not later.unknown and rest.reading.intent != "want" and (fit(rest, item) > 0 or only_its_price):
            return True
    return False
