"""Understand what a buyer says of the ads that they were shown, and anyone's question about prices."""

from extraction import word_forms
from gateway.conversation import moves
from gateway.conversation.kinds import Kind
from gateway.conversation.moves import Line, Move
from gateway.conversation.sayings import Say
from gateway.conversation.state import AskedAbout, Topic
from gateway.conversation.understand.commands import Name
from gateway.conversation.understand.cues import Cue, topics_in
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.references import described, fit, lines_named, own_named
from gateway.conversation.understand.situation import Situation
from matcher import trade
from matcher.post import WORD, Content, Override, Post
from matcher.review import ReportKind
from schema.crl import Reading

REPORTS = {
    Kind.REPORT_SOLD: ReportKind.SOLD,
    Kind.REPORT_NO_ANSWER: ReportKind.NO_ANSWER,
    Kind.REPORT_WRONG_PRICE: ReportKind.WRONG_PRICE,
    Kind.REPORT_SCAM: ReportKind.SCAM,
}
_OPENED_AT_ONCE = 3
_PLAIN = 0.8


def _lines(message: Message, situation: Situation) -> list[Line]:
    """Those that the text names, or else those in mind, unless it names some other thing."""
    if named := lines_named(message, situation):
        return named
    in_mind = situation.lines_in_mind
    return [line for line in in_mind if fit(message, line.ad, ("mak", "mod")) >= 0 or situation.confirmed]


def open_line(message: Message, situation: Situation) -> list[Move] | None:
    command = message.command
    if command and command.numbers and not lines_named(message, situation):
        return [moves.Tell(Say.NO_SUCH_RESULT)]
    if not (lines := _lines(message, situation)):
        return [moves.Tell(Say.NO_SUCH_RESULT)] if command else None
    if not lines_named(message, situation) and Cue.ALL not in message.cues:
        if command:
            lines = lines[:1]
        elif len(lines) > _OPENED_AT_ONCE:
            return [moves.Ask(Say.WHICH_LINE, AskedAbout(Kind.OPEN_LINE, message.text))]
    return [moves.OpenLines(tuple(lines))]


def ask_line(message: Message, situation: Situation) -> list[Move] | None:
    lines = _lines(message, situation)
    if not lines or lines[0].ad.domain not in situation.reader.domains:
        return None
    if topics := _asked_about(message, lines[0].ad.domain):
        return [moves.AskAboutLines(tuple(lines), tuple(topics))]
    if all(fit(message, line.ad, ("loc",)) < 0 for line in lines):
        return None  # it asks about some other place
    forms = {form for word in message.unread_words for form in word_forms.forms(word)}
    if telling := [line for line in lines if not forms.isdisjoint(line.ad.facts.get(WORD, ()))]:
        return [moves.OpenLines(tuple(telling))]
    if Cue.AVAILABLE in message.cues:
        return [moves.AskAboutLines(tuple(lines), ())]
    if len(lines) == 1:  # the seller's own words may hold the answer in a way that no detail does
        return [moves.OpenLines(tuple(lines), unanswered=True)]
    return [moves.AskAboutLines(tuple(lines), (), understood=False)]


def _asked_about(message: Message, domain: str) -> list[str]:
    """The labels and concepts that a question is about."""
    properties = message.reader.domains[domain].properties
    stated = message.as_follow_up(Reading("sell", domain)).statements
    features = [f"{s.label}:{s.concept}" for s in stated if s.concept and properties[s.label].all]
    topics = [topic for topic in topics_in(message.words) if topic.partition(":")[0] in properties]
    if "mil" in topics or "are" in topics:  # «وين» and "area" then ask for these
        topics = [topic for topic in topics if topic not in ("loc", "lmk")]
    return list(dict.fromkeys([*features, *topics])) or [s.label for s in stated if s.label in ("bed", "bat", "flo")]


def bid(message: Message, situation: Situation) -> list[Move] | None:
    lines = _lines(message, situation)
    return [moves.ReferToSeller(tuple(lines))] if lines else None


def report(message: Message, situation: Situation, kind: Kind) -> list[Move] | None:
    """Only an ad that this person was shown can be reported."""
    if not (lines := _lines(message, situation)):
        return None
    if len(lines) > 1:
        return [moves.Ask(Say.WHICH_LINE, AskedAbout(kind, message.text))]
    return [moves.ReportLine(lines[0], REPORTS[kind])]


def going_price(message: Message, situation: Situation) -> list[Move] | None:
    command = message.command
    about = Message(message.reader, command.rest) if command and command.name == Name.PERHAPS_PRICE else message
    if about is not message and not _is_only_a_model(about):
        return None
    asks = command or message.is_question or Cue.HOW_MUCH in message.cues or Cue.MARKET in message.cues
    if not asks and message.chance(Kind.GOING_PRICE) < _PLAIN:
        return None
    if _is_about_a_line(message, situation):
        if Cue.MARKET in message.cues:
            return fair_price(message, situation)
        lines = _lines(message, situation)
        topics = _asked_about(message, lines[0].ad.domain) or ["pri", "dwn", "ins"]
        return [moves.AskAboutLines(tuple(lines), tuple(topics))]
    if post := _priced_thing(about, message):
        if message.labels - {"pur"} or not (own := described(message, situation.live_ads)):
            wants_one = message.affirmed(Cue.WANTS_ONE) and Cue.SELLING not in message.cues
            return [moves.TellGoingPrice(post, _unit(message)), *([moves.Find(post)] if wants_one else [])]
        return [moves.JudgePrice(own[0])]
    if situation.topic == Topic.SEARCH and situation.search:
        return [moves.TellGoingPrice(situation.search.with_overrides(Override("pri")), _unit(message))]
    return [moves.JudgePrice(situation.ads_in_mind[0]) if situation.ads_in_mind else moves.Tell(Say.PRICE_OF_WHAT)]


def _is_about_a_line(message: Message, situation: Situation) -> bool:
    """«كم سعر الثانية», after a page of results."""
    if situation.topic != Topic.SEARCH or Cue.MINE in message.cues or _unit(message) or "loc" in message.labels:
        return False
    names_a_line = bool(lines_named(message, situation)) and message.labels <= {"mod", "mak"}
    return (names_a_line or not message.names_a_thing) and bool(_lines(message, situation))


def _is_only_a_model(about: Message) -> bool:
    """«بكم لانسر» and «سعر اللانسر» ask; «بكم هايلكس 93» and «سعر اللانسر 4500» do not."""
    reading = about.reading
    if not reading.domain or not reading.assumed or "pri" in about.labels:
        return False
    domain = about.reader.domains[reading.domain]
    usual_object = reading.object is None or reading.object.value == domain.object
    return not domain.matching.anchor_required or (domain.matching.anchor[0] in about.labels and usual_object)


def _unit(message: Message) -> str | None:
    return "dunum" if Cue.PER_DUNUM in message.cues else "meter" if Cue.PER_METER in message.cues else None


def _priced_thing(about: Message, question: Message) -> Post | None:
    """A question about prices may leave out the object («كم الدونم بماحص») and the deal."""
    unit, renting, reader = _unit(question), Cue.RENT in question.cues, question.reader
    overrides, post = [Override("pri"), Override("per")], Post.read(reader, "want", about.text, about.reading)
    if "estate" in reader.domains and (unit or renting) and not (post and about.names_a_thing):
        thing = Override("obj", "land" if unit else "apartment")
        post = Post.read(reader, "want", Content((about.text,), (thing,), "estate"), about.reading)
        post = post if post and post.stated("loc", "lmk") else None
    if not post:
        return None
    overrides += [Override("are")] if unit else []
    overrides += [Override("obj")] if post.stated("mod") else []  # «بكم» is also a pickup
    if renting or not (post.stated("pur") or post.domain.matching.deal):
        overrides.append(Override("pur", "rent" if renting or trade.deals(post) == ["rent"] else "sale"))
    return post.with_overrides(*overrides)


def fair_price(message: Message, situation: Situation) -> list[Move] | None:
    lines = _lines(message, situation) if situation.topic != Topic.AD and Cue.MINE not in message.cues else []
    if len(lines) > 1:
        return [moves.Ask(Say.WHICH_LINE, AskedAbout(Kind.FAIR_PRICE, message.text))]
    own = own_named(message, situation.live_ads)
    if ads := [line.ad for line in lines] or (situation.ads_in_mind if own is None else own):
        return [moves.JudgePrice(ads[0])]
    post = _priced_thing(message, message)
    return [moves.TellGoingPrice(post)] if post else None
