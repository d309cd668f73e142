"""What an exact command asks for, after what was just said."""

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language, Listed, Topic
from gateway.conversation.understand import amending, results, searching, selling
from gateway.conversation.understand.commands import Command, Name
from gateway.conversation.understand.meanings import MEANINGS
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import described, lines_named
from gateway.conversation.understand.situation import Situation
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
        case Name.SOLD | Name.GONE if command.name == Name.SOLD or listed == Topic.AD:
            no_own_ad = not situation.ads and command.numbers
            return (no_own_ad and results.report(message, situation, Kind.REPORT_SOLD)) or selling.sold(
                message, situation
            )
        case Name.GONE:
            return MEANINGS[Kind.SOLD](message, situation)
        case Name.DELETE:
            last = situation.state.search
            just_searched = (
                situation.topic == Topic.SEARCH and last and last.waiting and not (command.numbers or command.rest)
            )
            of_searches = (
                listed == Topic.SEARCH
                or (just_searched and listed != Topic.AD)
                or (situation.open_searches and not situation.ads)
            )
            return searching.found(message, situation) if of_searches else selling.withdraw(message, situation)
        case Name.FOUND if listed == Topic.AD and command.numbers:
            return selling.withdraw(message, situation)
        case Name.SELLING:
            return (situation.just_searched and _after_a_post(message, situation, command.name)) or [
                moves.Tell(Say.HELP)
            ]
        case Name.BUYING:
            return _after_a_post(message, situation, command.name) or [moves.Tell(Say.HELP)]
        case Name.AMEND:
            return _amend(message, situation)
        case Name.PERHAPS_PRICE:
            return results.going_price(message, situation)
        case Name.SECOND_AD:
            return selling.second_ad(message, situation) or (None if situation.topic else [moves.Tell(Say.HELP)])
        case Name.ALL | Name.PADDING:
            return None
    return MEANINGS[Kind(command.name)](message, situation)


def _after_a_post(message: Message, situation: Situation, name: Name) -> list[Move] | None:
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
    changed = MEANINGS[Kind.CORRECT](message, situation) or amending.reprice(message, situation)
    return changed or (None if len(message.words) > 3 else [moves.NotUnderstood(Say.AMEND_HINT)])


def _names_own(message: Message, command: Command, situation: Situation) -> bool:
    """Whether the words beside the command name one of their posts and nothing else: «اللانسر», not «كلمة لانسر»."""
    rest = Message(message.reader, command.rest)
    own = situation.open_searches if command.name == Name.FOUND else situation.ads
    for domain in {item.domain for item in own} & message.reader.domains.keys():
        later = rest.as_follow_up(Reading("sell", domain))
        only_its_price = [statement.label for statement in later.statements] == ["pri"] and command.name == Name.SOLD
        named = (
            described(rest, situation.open_searches) if command.name == Name.FOUND else described(rest, situation.ads)
        )
        if not later.unknown and rest.reading.intent != "want" and (named or only_its_price):
            return True
    return False
