"""What is kept of a message's three stages, for its page in the console. It is stored in `messages.detail`."""

from gateway.conversation.dialogue import Exchange
from gateway.conversation.replies import Listing, Note, Part, Summary


def detail_of(exchange: Exchange) -> dict[str, object] | None:
    outcome, understanding = exchange.outcome, exchange.understanding
    detail = dict(outcome.detail)
    if exchange.listed:
        detail["ads"] = exchange.listed
    if understanding:
        reading = understanding.reading
        stated = [statement for statement in reading.with_object if statement.span[1]]
        detail |= {
            "crl": reading.to_crl(),
            "spans": [(statement.label, *statement.span) for statement in stated],
            "unknown": reading.unknown,
            "kinds": {guess.kind.value: round(guess.probability, 2) for guess in understanding.guesses},
            "moves": [type(move).__name__ for move in understanding.moves],
            "changes": [change.tag for change in outcome.changes],
            "reply": list(map(_name, outcome.reply)),
            "language": exchange.speaker.language,
        }
    return detail or None


def _name(part: Part) -> str:
    if isinstance(part, Note | Summary):
        return part.say
    return part.title if isinstance(part, Listing) else type(part).__name__
