"""Word one ad in full: its seller's own words, made true and safe to show, and then the number."""

import re

from extraction.reader import Reader
from extraction.sums import spelled_phone_numbers
from gateway.carriers import sms
from gateway.common import phones
from gateway.conversation import moderation
from gateway.conversation.replies import FullAd, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language
from gateway.conversation.word import things
from gateway.conversation.word.speaker import Speaker
from matcher.ads import Ad
from schema.crl import Reading, Span, is_within

_DIGITS_OF_A_PHONE = 6
"""With four more that pass for a price or a year."""
_LATEST_AMENDMENTS = 3
_LONGEST_SHOWN = 700
"""Characters of a text that are worth preparing. No reply has room for more."""


def word_full_ad(speaker: Speaker, part: FullAd, room: int) -> str:
    ad, script = part.ad, speaker.script
    lead, phone = f"{part.number}) " if part.number else "", speaker.phone(ad.owner.id)
    room -= script.length(lead + phone) + 1
    if ad.domain not in speaker.reader.domains:
        return lead + phone
    original, *later = _shown_texts(speaker, ad)
    if speaker.language != Language.ARABIC and sms.encode(original.replace("…", ""))[1] != "gsm7":
        return f"{lead}{things.description(speaker, Thing.of(ad), room)}\n{phone}"
    # The latest amendment corrects the original, so it is the last thing to be cut.
    tail = script.shorten(speaker.say(Say.COMMA).join(later), min(script.room(1), room // 2)) + "\n" if later else ""
    return f"{lead}{script.shorten(original, room - script.length(tail) - speaker.budget + 1)}\n{tail}{phone}"


def _shown_texts(speaker: Speaker, ad: Ad) -> list[str]:
    """The original with what has changed put right, then what later texts and corrections added to it."""
    original, *amendments = ad.content.texts
    original = _publishable(speaker, ad, original)
    if not amendments and not ad.content.overrides and not ad.price_doubted:
        return [original]
    reading = speaker.reader.read_as(original, "sell")
    stated = {statement.label for statement in reading.with_object}
    later = []
    for text in amendments[-_LATEST_AMENDMENTS:]:
        text = _publishable(speaker, ad, text)
        said = speaker.reader.read_follow_up(Reading("sell", ad.domain), text)
        stated |= {statement.label for statement in said.statements} - {"pri"}
        if not said.statements or any(s.label not in ("pri", "per", "cur") for s in said.statements):
            later.append(_put_right(speaker, ad, text, said))
    unsaid = [label for label in dict.fromkeys(detail.label for detail in ad.details) if label not in stated]
    added = " ".join(things.items(speaker, Thing.of(ad), [label for label in unsaid if label != "obj"]))
    return [_put_right(speaker, ad, original, reading), *later, *filter(None, [added])]


def _put_right(speaker: Speaker, ad: Ad, text: str, reading: Reading) -> str:
    """Where the text states what the ad no longer says, such as its old price, write what it says now."""
    now = {(detail.label, detail.value) for detail in ad.details}
    properties, replacements = speaker.reader.domains[ad.domain].properties, dict[Span, str]()
    for statement in reading.statements if reading.domain == ad.domain else ():
        label = statement.label
        still_true = (label, statement.value) in now or statement.concept in ad.facts.get(label, ())
        if not still_true and statement.op == "=" and label not in ("per", "cur") and statement.span != (0, 0):
            current = [d for d in ad.details if d.label == label and not properties[label].all]
            names = (str(d.value) if d.concept is None else things.value_text(speaker, ad.domain, d) for d in current)
            replacements[statement.span] = next(names, "…")
    return _replaced(text, replacements)


def _publishable(speaker: Speaker, ad: Ad, text: str) -> str:
    """Without contacts or abuse."""
    text = phones.without_contacts(text[:_LONGEST_SHOWN], speaker.region)
    text = _replaced(text, dict.fromkeys(spelled_phone_numbers(speaker.reader, ad.domain, text), "…"))
    return _without_stray_digits(speaker.reader, ad.domain, " ".join(moderation.without_abuse(text).split()))


def _without_stray_digits(reader: Reader, domain: str, text: str) -> str:
    """Digits that were read as nothing go too, if together they could make up a phone number."""
    spans = [statement.span for statement in reader.read_follow_up(Reading("sell", domain), text).statements]
    unread = [run for run in re.finditer(r"\d+", text) if not is_within(run.start(), spans)]
    if sum(len(run[0]) for run in unread) < _DIGITS_OF_A_PHONE:
        return text
    return _replaced(text, {run.span(): "…" for run in unread})


def _replaced(text: str, replacements: dict[Span, str]) -> str:
    for (start, end), new in sorted(replacements.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text
