"""The same thing sent again, at another price or with more said of it, changes its ad and makes no second one."""

from gateway.conversation import moves
from gateway.conversation.understand.repricing import PRICE_TERMS, shown_price
from gateway.conversation.understand.situation import Situation
from matcher import trade
from matcher.ads import Ad
from matcher.details import Detail, details_of
from matcher.post import Post

_LARGEST_CHANGE = 2
"""Prices that differ by more than this factor are those of two things."""


def sent_again(post: Post, situation: Situation) -> moves.Amend | None:
    """None for a new thing, and for an ad that says nothing new, which publishing renews."""
    new = details_of(post)
    meant = [ad for ad in situation.live_ads if ad.domain == post.domain_name and _may_be(post, new, ad)]
    if len(meant) != 1 or not (before := situation.post_of(ad := meant[0])):
        return None
    old_labels, new_labels = ({detail.label for detail in details} - {"mak"} for details in (ad.details, new))
    if before.number("pri") == post.number("pri") and new_labels <= old_labels:
        return None
    if old_labels <= new_labels or not before.has_room_for(post.texts[0]):
        return moves.Amend(ad, post, resent=post)
    if post.number("pri") is None and shown_price(ad):
        return None
    return moves.Amend(ad, before.amended(post.texts[0]), resent=post)


def _may_be(post: Post, new: list[Detail], ad: Ad) -> bool:
    """Whether it has the ad's name or place and deal, and no detail shows it to be another thing."""
    anchor = post.domain.matching.anchor
    names = post.stated(*anchor)
    if not names or not all(concept.id in ad.facts.get(concept.label, ()) for concept in names):
        return False
    if (deals := trade.deals(post)) and deals != ad.facts["pur"]:
        return False
    old_price, price = shown_price(ad), post.number("pri")
    if old_price and price and max(old_price, price) > _LARGEST_CHANGE * min(old_price, price):
        return False
    return not any(_differs(post, label, new, ad) for label in {d.label for d in new} - {*PRICE_TERMS, *anchor})


def _differs(post: Post, label: str, new: list[Detail], ad: Ad) -> bool:
    now, before = ({(d.op, d.value) for d in details if d.label == label} for details in (new, ad.details))
    if post.domain.properties[label].all:  # features may be added or left out, but not both
        return bool(now - before and before - now)
    return bool(before) and now != before
