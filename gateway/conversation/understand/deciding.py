"""Choose among a text's likely kinds.

Each kind proposes moves, or nothing if it makes no sense in the situation, and kinds that propose the same moves pool
their probability. A move that changes something needs confidence. Without it, the move becomes one short question.
"""

from dataclasses import dataclass

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout, Topic
from gateway.conversation.understand.commands import ordinals_in
from gateway.conversation.understand.cues import Cue
from gateway.conversation.understand.meanings import MEANINGS, hint
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import lines_named, own_named
from gateway.conversation.understand.repricing import shown_price
from gateway.conversation.understand.situation import Situation

_NEVER = float("inf")
_SURE_ENOUGH: dict[type[Move], float] = {
    moves.Publish: 0.8,
    moves.Amend: 0.55,
    moves.EndAds: 0.6,
    moves.CancelSearches: 0.45,
    moves.ReportLine: 0.5,
    moves.SetNotifications: 0.55,
    moves.Undo: 0.6,
    moves.Erase: _NEVER,  # only the exact command erases without a question
}
"""The confidence that a move needs in order to be made without asking."""
_WORTH_TRYING, _WORTH_ASKING, _PLAIN = 0.02, 0.2, 0.9
_LIKELY = 0.5
_WORTH_HEEDING = 0.05
_OUT_OF_PLACE = 0.2
"""What is left of a kind's probability when it makes no sense in the situation."""
_BID_OUT_OF_PLACE = 0.7
"""More, as people do send us what they mean to tell a seller."""
_CHAT_IN_AN_ERRAND = 0.35
"""What is left of chat, from someone who is in the middle of an errand."""
_NEARLY_AS_LIKELY = 0.4
"""A move that helps is preferred to an idle reply if it has this share of the idle one's probability."""
_LONGEST_QUESTION = 25
"""In words. A long ad may hold a question or a "maybe" without being one."""
_PLEASANTRIES = (Kind.THANKS, Kind.YES, Kind.NO, Kind.GREETING)
_SURELY_PLEASANT = 0.55
"""Below this, "you're welcome" might answer a request that was not understood."""
_IDLE = (*_PLEASANTRIES, Kind.CHAT, Kind.OTHER_GOODS)


@dataclass(slots=True)
class _Proposal:
    kind: Kind
    moves: list[Move]
    probability: float


def decide(message: Message, situation: Situation) -> list[Move]:
    chances = _in_situation(message, situation)
    proposals: dict[object, _Proposal] = {}
    total = sum(chances.values())
    for kind in sorted(chances, key=chances.__getitem__, reverse=True):
        settled = any(proposal.probability >= _PLAIN * total for proposal in proposals.values())
        if settled or chances[kind] < _WORTH_TRYING * total:
            break
        if proposed := MEANINGS[kind](message, situation):
            proposals.setdefault(_signature(proposed), _Proposal(kind, proposed, 0)).probability += chances[kind]
        else:
            total -= chances[kind] * (1 - (_BID_OUT_OF_PLACE if kind == Kind.BID else _OUT_OF_PLACE))
    if not proposals:
        return [hint(message, situation)]
    best, *others = sorted(proposals.values(), key=lambda proposal: proposal.probability, reverse=True)
    helpful = next((other for other in others if not _is_idle(other)), None)
    if _is_idle(best) and helpful and helpful.probability >= _NEARLY_AS_LIKELY * best.probability:
        best = helpful
    confidence = best.probability / total
    if confidence < _WORTH_ASKING or best.probability < _WORTH_ASKING / 2:
        return [hint(message, situation)]
    if best.kind in (Kind.THANKS, Kind.YES, Kind.NO) and message.chance(*_PLEASANTRIES, Kind.FOUND) < _SURELY_PLEASANT:
        return [hint(message, situation)]
    sure = all(confidence >= _needed(move, message) for move in best.moves)
    return best.moves if sure else [_question(message, best, others)]


def _is_idle(proposal: _Proposal) -> bool:
    first = proposal.moves[0]
    return proposal.kind in _IDLE or (isinstance(first, moves.AskAboutLines) and not first.understood)


def _needed(move: Move, message: Message) -> float:
    """A question publishes and amends nothing by itself, and a story about others only if it plainly means to."""
    if isinstance(move, moves.Publish | moves.Amend) and not message.taught:
        if message.is_undecided and len(message.words) <= _LONGEST_QUESTION and not _asks_politely(move, message):
            return _NEVER
        if (Cue.OTHERS if isinstance(move, moves.Amend) else Cue.SECOND_THOUGHT) in message.cues:
            return _NEVER
        if isinstance(move, moves.Amend) and _changes_the_price_in_passing(move, message):
            return _NEVER
        if Cue.STORY in message.cues:
            return _PLAIN
    if isinstance(move, moves.EndAds) and not message.taught and _may_tell_of_a_bid(message):
        return _PLAIN
    return _SURE_ENOUGH.get(type(move), 0)


def _may_tell_of_a_bid(message: Message) -> bool:
    """«واحد دفع 6500 وما رضيت» has a buyer and a sum, as news of a sale does, but no word for one."""
    has_a_sum = any(word.kind == "number" and len(word.text) > 2 for word in message.words)
    return has_a_sum and Cue.GONE not in message.cues and Cue.DELETING not in message.cues


def _changes_the_price_in_passing(move: moves.Amend, message: Message) -> bool:
    """A sum in a sentence about something else, such as a bid that was turned down, is no new price."""
    if move.resent or shown_price(move.ad) in (None, move.post.number("pri")) or Cue.PRICE in message.cues:
        return False
    return bool(message.reading.unknown) and message.chance(Kind.REPRICE, Kind.CORRECT) < _LIKELY


def _asks_politely(move: Move, message: Message) -> bool:
    """«ممكن تنزل السعر ل 4000؟» is a request, and «للبيع ريو 2012، حدا مهتم؟» an ad."""
    kind = Kind.OFFER if isinstance(move, moves.Publish) else Kind.REPRICE
    return Cue.WONDERING not in message.cues and message.chance(kind) >= _PLAIN and Cue.STORY not in message.cues


def _in_situation(message: Message, situation: Situation) -> dict[Kind, float]:
    """The classifier sees only the text. What was just said makes some kinds likelier, and others less so."""
    chances = dict(message.probabilities)
    if message.taught or message.plain_kind or situation.topic is None:
        return chances
    chances[Kind.CHAT] = chances.get(Kind.CHAT, 0) * _CHAT_IN_AN_ERRAND
    if situation.topic == Topic.SEARCH and _sets_a_limit(message, situation):
        chances[Kind.DETAIL] = chances.get(Kind.DETAIL, 0) + 1 - message.chance(Kind.ASK_LINE, Kind.SEARCH, Kind.OFFER)
    if situation.topic == Topic.SEARCH and ordinals_in(message.words) and lines_named(message, situation):
        for kind in (Kind.OPEN_LINE, Kind.ASK_LINE):
            chances[kind] = 2 * chances.get(kind, 0)
    if situation.topic == Topic.AD and _tells_it_is_gone(message, situation):
        chances[Kind.SOLD] = sum(chances.pop(kind, 0) for kind in (Kind.SOLD, Kind.CHAT, Kind.THANKS, Kind.FOUND))
    if situation.topic == Topic.AD and any("pri" not in ad.facts for ad in situation.ads_in_mind):
        chances[Kind.REPRICE] = 3 * (chances.get(Kind.REPRICE, 0) + chances.pop(Kind.BID, 0))
    return chances


def _tells_it_is_gone(message: Message, situation: Situation) -> bool:
    """«الشقة تأجرت» from its seller, among thanks and news."""
    if not message.affirmed(Cue.GONE) or message.is_undecided:
        return False
    return message.chance(Kind.SOLD, Kind.WITHDRAW) >= _WORTH_HEEDING and bool(own_named(message, situation.ads))


def _sets_a_limit(message: Message, situation: Situation) -> bool:
    """«ما بقدر ادفع اكثر من 350» narrows the search, whatever else it sounds like. So does a lone place or sum."""
    if message.is_plain_search or not situation.search:
        return False
    said = message.as_follow_up(situation.search.reading).statements
    bounded = any(statement.op in ("<=", ">=") for statement in said)
    taken_for_goods = message.chance(Kind.OTHER_GOODS) > _WORTH_ASKING and Cue.NEXT_ERRAND not in message.cues
    is_a_lone_fact = [statement.label for statement in said] in (["loc"], ["pri"])
    limits = bounded or (taken_for_goods and Cue.SELLING not in message.cues and is_a_lone_fact)
    return limits and not lines_named(message, situation)


def _signature(proposed: list[Move]) -> object:
    """Equal for moves that come to the same thing for the person."""
    first = proposed[0]
    if isinstance(first, moves.Tell | moves.Ask):
        return first.say
    if isinstance(first, moves.AskToPublish | moves.AskSellOrBuy):
        return moves.AskToPublish
    return tuple(map(type, proposed))


def _question(message: Message, best: _Proposal, others: list[_Proposal]) -> Move:
    about = AskedAbout(best.kind, message.text)
    match next(move for move in reversed(best.moves) if type(move) in _SURE_ENOUGH):
        case moves.Publish(posts) if len(posts) == 1 and others and isinstance(others[0].moves[0], moves.Find):
            return moves.AskSellOrBuy(posts[0])
        case moves.Publish(posts):
            return moves.AskToPublish(posts)
        case moves.Amend(_, post):
            return moves.Ask(Say.CONFIRM_AMEND, about, (post,))
        case moves.EndAds(ads):
            return moves.Ask(Say.CONFIRM_DELETE if len(ads) == 1 else Say.CONFIRM_DELETE_MANY, about, ads)
        case moves.CancelSearches(searches):
            return moves.Ask(Say.CONFIRM_CANCEL, about, searches)
        case moves.ReportLine(line):
            return moves.Ask(Say.CONFIRM_REPORT, about, (line,))
        case moves.SetNotifications(on):
            return moves.Ask(Say.CONFIRM_START if on else Say.CONFIRM_STOP, about)
        case moves.Undo():
            return moves.Ask(Say.CONFIRM_UNDO, about)
        case _:
            return moves.Ask(Say.CONFIRM_ERASE, about)
