"""Word the messages that nobody just asked for."""

from gateway.conversation.replies import NotificationKind, Thing
from gateway.conversation.sayings import Say
from gateway.conversation.word import things
from gateway.conversation.word.speaker import Speaker
from matcher.ads import Ad

_HINTS = {NotificationKind.MATCH: Say.MATCH_HINT, NotificationKind.UPDATE: Say.UPDATE_HINT}
_TO_THE_SELLER = {
    NotificationKind.REMINDER: Say.REMINDER,
    NotificationKind.REPORTED: Say.STILL_STANDS,
    NotificationKind.HELD: Say.HELD_AFTER_REPORTS,
    NotificationKind.APPROVED: Say.APPROVED,
    NotificationKind.REMOVED: Say.REMOVED,
}


def word_notification(speaker: Speaker, kind: NotificationKind, ad: Ad) -> str:
    thing, script = Thing.of(ad), speaker.script
    if kind in _HINTS:
        lines = [speaker.say(Say.MATCH), f"{things.headline(speaker, thing)} {speaker.phone(ad.owner.id)}"]
        return script.compose(lines, speaker.budget, spare=[speaker.say(_HINTS[kind])])
    what = things.description(speaker, thing, 0, always=2)
    return script.compose([speaker.say(_TO_THE_SELLER[kind], what=what, number=ad.number)], speaker.budget)
