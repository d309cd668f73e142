"""Understand a seller: an offer, and the ending or renewal of an ad."""

from dataclasses import replace
from itertools import pairwise

from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import Amended, AskedAbout, AskedWhich, Errand, Language, State, Topic
from gateway.conversation.understand import resending
from gateway.conversation.understand.cues import EITHER_SIDE, PLAIN_OFFER, Cue
from gateway.conversation.understand.language import language_after
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import fit, own_named, small_numbers
from gateway.conversation.understand.situation import Situation
from gateway.conversation.understand.splitting import posts_in
from matcher import trade
from matcher.ads import Ad
from matcher.post import LANDMARK, Post

MOST_THINGS = 5
"""In one message."""
_PRIVACY_WINDOW = 30
"""Characters on each side of «رقمي» that are looked at for a plea to keep it out."""
_PLEA_REACH = 12
"""A plea this near before «رقمي» is always heeded."""
_WORTH_HEEDING = 0.15
_SURELY = 0.97
_MANY_DETAILS = 4
_LONGEST_WISH = 20
_NEVER_A_CHOICE = ("loc", "lmk", "mak", "mod", "yea", "flo")
_A_SELLERS_LABELS = ("pri", "dwn", "ins", "are", "yea")
_LONGEST_SEARCH_BOX_PHRASE = 14
_MOST_KEYWORDS = 5
"""As in «شقة فارغة للايجار عرجان», with no word before the place."""


def offer(message: Message, situation: Situation) -> list[Move] | None:
    """An ad goes out at once only on evidence: a word for selling or letting, or an ad's terse form with a price."""
    if not (posts := posts_in(message, "sell")):
        return None
    if message.plain_kind == Kind.OFFER and message.words[0].text in PLAIN_OFFER:
        return publish(posts, situation)
    if _is_not_for_sale(message) and not situation.confirmed:
        return [moves.Tell(Say.NOT_FOR_US)]
    kept = tuple(posts[:MOST_THINGS])
    if wants_privacy(message):
        return [moves.AskToPublish(kept, wants_privacy=True)]
    if not situation.confirmed and len(posts) == 1 and _may_be_a_search(message, posts[0]):
        return [moves.AskSellOrBuy(posts[0])]
    if situation.confirmed or message.says_it_sells or _is_terse_and_priced(message, situation, posts):
        return publish(posts, situation)
    their_own = Cue.OWNING in message.cues or Cue.MINE in message.cues
    says_little = len(message.reading.statements) < _MANY_DETAILS or message.labels.isdisjoint(("pri", "dwn"))
    if len(posts) == 1 and not their_own and says_little:
        return [moves.AskSellOrBuy(posts[0])]
    return [moves.AskToPublish(kept)]


def _is_not_for_sale(message: Message) -> bool:
    """«مش للبيع» denies an offer. «مش للبدل» is one of an ad's terms."""
    denied = message.cues[Cue.SELLING] if message.denies(Cue.SELLING) else []
    return any(not message.has_cue_within(Cue.EXCHANGE, *span) for span in denied)


def _may_be_a_search(message: Message, post: Post) -> bool:
    if message.words[0].text in PLAIN_OFFER or Cue.OWNING in message.cues or len(message.words) > _LONGEST_WISH:
        return False
    return _is_a_search_box_phrase(message, post) or _is_worded_as_a_wish(message, post)


def _is_a_search_box_phrase(message: Message, post: Post) -> bool:
    """«محل للايجار بالصويفية» names a thing, its deal and its place. A seller would mostly add a size or a price.

    Many a real ad for a sale says no more either, but it writes «في», where someone who texts a search writes «ب».
    """
    places = [statement for statement in message.reading.statements if statement.label in ("loc", "lmk")]
    if not ("pur" in message.labels or message.says_it_sells) or not message.labels.isdisjoint(_A_SELLERS_LABELS):
        return False
    if len(message.words) > _LONGEST_SEARCH_BOX_PHRASE or not message.opens_with_the_thing:
        return False
    if not places:  # a landlord says where the flat is, and a tenant what it should be near
        return trade.deals(post) == ["rent"] and any("near" in token.tags for token in message.tokens)
    bare = message.states_only_deal_and_place and not message.unread_words
    before, place = next(pair for pair in pairwise(message.tokens) if pair[1].end > places[0].span[0])
    keywords = len(message.words) <= _MOST_KEYWORDS and before.tags.isdisjoint(("in", "near", "area_of"))
    if trade.deals(post) == ["rent"] and (bare or keywords or any(word.text in EITHER_SIDE for word in message.words)):
        return True
    in_arabizi = message.text.isascii() and language_after(State(), message) == Language.ARABIC
    return "with:ب" in place.tags or in_arabizi


def _is_worded_as_a_wish(message: Message, post: Post) -> bool:
    """A seller knows where the flat is and what it costs: «بخلدا او الجبيهة» and «بحدود 200» are a buyer's words."""
    if Cue.BUDGET not in message.cues and Cue.OR not in message.cues:
        return False
    wished = message.as_follow_up(replace(post.reading, intent="want")).statements
    if any(statement.label == "pri" and statement.op in ("~", "<=") for statement in wished):
        return True
    bounded = Cue.BUDGET in message.cues and (Cue.THAN in message.cues or message.text.isascii())
    if bounded and "pri" not in message.labels:
        return True  # «عمرها اقل من 10 سنين», "around 1 dunum"
    choices = [(a, b) for a, b in pairwise(wished) if a.label == b.label and a.label in _NEVER_A_CHOICE]
    return any(message.has_cue_within(Cue.OR, first.span[0], second.span[1]) for first, second in choices)


def _is_terse_and_priced(message: Message, situation: Situation, posts: list[Post]) -> bool:
    priced = any(post.number(label) for post in posts for label in ("pri", "dwn", "ins"))
    # Someone who has just searched may be naming another thing with their budget.
    may_be_buying = situation.just_searched and len(message.reading.statements) < _MANY_DETAILS
    terse = (message.opens_with_the_thing or Cue.OWNING in message.cues) and not _may_be_talk(message)
    named = all(post.stated(*post.domain.matching.anchor, LANDMARK) for post in posts) or Cue.OWNING in message.cues
    return priced and named and terse and message.reading.intent == "sell" and not may_be_buying


def _may_be_talk(message: Message) -> bool:
    """An ad's terse form tells no story, and nearly all its words are the trade's."""
    if Cue.STORY in message.cues or Cue.OTHERS in message.cues:
        return True
    # Latin letters in an Arabic text are a trim or an address.
    unknown = [word for word in message.reading.unknown if message.text.isascii() or not word.isascii()]
    return bool(unknown) and message.chance(Kind.OFFER, Kind.OWNS, Kind.DETAIL) < _SURELY


def publish(posts: list[Post], situation: Situation) -> list[Move]:
    if len(posts) == 1 and (again := resending.sent_again(posts[0], situation)):
        return [again]
    return [moves.Publish(tuple(posts[:MOST_THINGS]), left_out=len(posts[MOST_THINGS:]))]


def wants_privacy(message: Message) -> bool:
    if Cue.KEEP_OUT not in message.cues:
        return False
    pleas = message.cues[Cue.KEEP_OUT]
    for start, _ in message.cues.get(Cue.MY_NUMBER, ()):
        if any(0 < start - end <= _PLEA_REACH for _, end in pleas):
            return True  # «ما بدي رقمي يطلع»: too much is at stake to leave it to the classifier
    for start, end in message.cues.get(Cue.OWN_NUMBER, ())[:3]:
        around = message.part(max(0, start - _PRIVACY_WINDOW), end + _PRIVACY_WINDOW)
        chance = max(around.chance(Kind.HIDE_NUMBER), message.chance(Kind.HIDE_NUMBER))
        if Cue.KEEP_OUT in around.cues and chance > _WORTH_HEEDING:
            return True
    return False


def hide_number(message: Message, situation: Situation) -> list[Move] | None:
    if message.names_a_thing and len(message.reading.statements) > 1 and (posts := posts_in(message, "sell")):
        return [moves.AskToPublish(tuple(posts[:MOST_THINGS]), wants_privacy=True)]
    return [moves.Tell(Say.NUMBER_STAYS_SHOWN)] if Cue.OWN_NUMBER in message.cues else None


def sold(message: Message, situation: Situation) -> list[Move] | None:
    return on_own_ads(message, situation, Errand.SOLD)


def withdraw(message: Message, situation: Situation) -> list[Move] | None:
    return on_own_ads(message, situation, Errand.DELETE)


def renew(message: Message, situation: Situation) -> list[Move] | None:
    return on_own_ads(message, situation, Errand.RENEW)


def on_own_ads(message: Message, situation: Situation, errand: Errand) -> list[Move] | None:
    """Do the errand if it is clear which ads it is for, and else ask."""
    own, command = situation.ads, message.command
    if not own:
        return [moves.Tell(Say.NO_ADS)] if command else None
    if errand != Errand.RENEW and _wants_it_kept(message) and not situation.confirmed:
        return [moves.Tell(Say.NOTHING_DONE)]
    if command and (missing := set(command.numbers) - {ad.number for ad in own}) and not situation.confirmed:
        return [moves.Tell(Say.NO_SUCH_AD, min(missing))]
    named = None if situation.confirmed else own_named(message, own)
    if (command and command.everything) or (Cue.ALL in message.cues and named != []):
        return [_errand(errand, named or list(own))]
    reminded = situation.ads_in_mind if situation.news and situation.topic == Topic.AD else []
    meant = named or reminded or situation.live_ads or list(own)
    numbered = {ad.number for ad in meant} <= set(small_numbers(message, [ad.domain for ad in own]))
    if len(meant) > 1 and not numbered:
        return [moves.Ask(Say.WHICH, AskedWhich(errand), tuple(meant))]
    doubtful = named == [] or message.is_undecided or Cue.PART_OF_AN_AD in message.cues
    if doubtful and errand != Errand.RENEW and not situation.confirmed:
        kind = Kind.SOLD if errand == Errand.SOLD else Kind.WITHDRAW
        return [moves.Ask(Say.CONFIRM_DELETE, AskedAbout(kind, message.text), tuple(meant))]
    return [_errand(errand, meant)]


def _wants_it_kept(message: Message) -> bool:
    """«لا تحذفوا الاعلان» and «لسا ما انباعت»; but not «ما انباعت، احذفوه»."""
    return message.denies(Cue.DELETING) or (message.denies(Cue.GONE) and Cue.DELETING not in message.cues)


def _errand(errand: Errand, ads: list[Ad]) -> Move:
    return moves.RenewAds(tuple(ads)) if errand == Errand.RENEW else moves.EndAds(tuple(ads), errand == Errand.SOLD)


def second_ad(message: Message, situation: Situation) -> list[Move] | None:
    resent = any(isinstance(change, Amended) and change.resent for change in situation.state.changes)
    return [moves.MakeSecondAd()] if resent and situation.topic == Topic.AD else None


def meant_buy(message: Message, situation: Situation) -> list[Move] | None:
    """The ad that was just published was meant as a search."""
    if situation.topic != Topic.AD or len(meant := situation.ads_in_mind) != 1:
        return None
    if fit(message, meant[0]) < 0 or (message.names_a_thing and Cue.DENIAL not in message.cues):
        return None  # a seller may well be looking for something too
    post = Post.read(situation.reader, "want", meant[0].content)
    if message.names_a_thing and len(message.reading.statements) > 1:
        post = Post.read(situation.reader, "want", message.text, message.reading)
    return [moves.EndAds((meant[0],), sold=False), moves.Find(post)] if post else None


def meant_sell(message: Message, situation: Situation) -> list[Move] | None:
    """The search that was just made was meant as an ad."""
    last = situation.state.search
    if situation.topic != Topic.SEARCH or not last or not (post := Post.read(situation.reader, "sell", last.content)):
        return None
    if Cue.SELLING not in message.cues or (message.names_a_thing and Cue.DENIAL not in message.cues):
        return None
    if message.names_a_thing and len(message.reading.statements) > 1:
        post = Post.read(situation.reader, "sell", message.text, message.reading) or post
    elif message.as_follow_up(post.reading).statements:
        post = post.amended(message.text)
    waiting = tuple(search for search in situation.open_searches if search.number == last.waiting)
    return [*([moves.CancelSearches(waiting)] if waiting else []), moves.Publish((post,))]
