"""Messages that nobody just asked for: a match for a waiting search, and the reminder before an ad expires."""

from collections.abc import Sequence

from extraction.domain import Domain
from gateway.common import phones
from gateway.common.settings import Settings
from gateway.conversation import wording
from gateway.conversation.turn import Notice
from matcher.ads import Ad
from matcher.said import Said
from matcher.waiting import Match


def of_matches(
    settings: Settings, domain: Domain, ad_id: int, seller: str, said: Sequence[Said], matches: Sequence[Match]
) -> list[Notice]:
    if not matches:
        return []
    lines = wording.say("match"), f"{wording.headline(said, domain)} {phones.dialled(seller, settings.market.region)}"
    match, update = (
        wording.compose(*lines, budget=settings.limits.reply_parts, spare=[wording.say(hint)])
        for hint in ("match_hint", "update_hint")
    )
    return [
        Notice(m.owner.id, "update" if m.keep else "match", update if m.keep else match, ad_id, m.search_id)
        for m in matches
    ]


def reminder(settings: Settings, domain: Domain, ad: Ad) -> Notice:
    what = " ".join(wording.items(ad.said, domain, domain.wording.line)[:2])
    text = wording.compose(wording.say("reminder", what=what, number=ad.number), budget=settings.limits.reply_parts)
    return Notice(ad.owner.id, "reminder", text, ad.id)
