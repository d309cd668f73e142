"""What a message may be about: the conversation's state, the sender's own posts, and the ads that they were shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from extraction.reader import Reader
from gateway.conversation.moves import Line
from gateway.conversation.replies import NotificationKind
from gateway.conversation.state import Published, Question, State, Topic
from matcher.ads import Ad, AdState
from matcher.post import Post
from matcher.waiting import Search

_JUST_NOW = timedelta(hours=1)


class Notified(NamedTuple):
    kind: NotificationKind
    ad: Ad
    at: datetime
    search_id: int | None


@dataclass(frozen=True)
class Situation:
    reader: Reader
    now: datetime
    state: State
    ads: Sequence[Ad] = ()
    """The sender's own that are live, held or expired, newest first."""
    searches: Sequence[Search] = ()
    lines: Sequence[Line] = ()
    notified: Notified | None = None
    """The last notification that they got."""
    confirmed: bool = False
    """They have answered our question about this text, so it is not asked again."""

    @property
    def question(self) -> Question | None:
        return self.state.question_at_time(self.now)

    @property
    def news(self) -> Notified | None:
        """The last notification, if it came after all that they last spoke of."""
        spoken_at = self.state.topic_at
        return self.notified if self.notified and (spoken_at is None or self.notified.at >= spoken_at) else None

    @property
    def topic(self) -> Topic | None:
        if self.news:
            return Topic.SEARCH if self.news.search_id else Topic.AD
        return self.state.topic_at_time(self.now)

    @property
    def just_searched(self) -> bool:
        at = self.state.topic_at
        return self.state.topic == Topic.SEARCH and at is not None and self.now - at < _JUST_NOW

    @property
    def live_ads(self) -> list[Ad]:
        return [ad for ad in self.ads if ad.state != AdState.EXPIRED]

    @property
    def open_searches(self) -> list[Search]:
        return [search for search in self.searches if not search.answered]

    @property
    def ads_in_mind(self) -> list[Ad]:
        """The own ads that a text which names none may mean: the one just spoken of, or else any live one."""
        if self.news and not self.news.search_id:
            return [ad for ad in self.ads if ad.id == self.news.ad.id]
        together = [id_ for change in self.state.changes if isinstance(change, Published) for id_ in change.ad_ids]
        latest = together if self.state.ad_id in together else [self.state.ad_id]
        recent = [ad for ad in self.live_ads if ad.id in latest] if self.topic == Topic.AD else []
        return recent or self.live_ads

    @property
    def notified_line(self) -> Line | None:
        return Line(None, self.notified.ad) if self.notified and self.notified.search_id else None

    @property
    def page(self) -> list[Line]:
        """The lines of the latest page."""
        start = self.state.search.page_start if self.state.search else 0
        return [line for line in self.lines if (line.number or 0) > start]

    @property
    def lines_in_mind(self) -> list[Line]:
        """The ads that a text which names none may mean: the one just told of or opened, or else the latest page."""
        last, told = self.state.search, self.notified_line
        opened = [line for line in self.lines if last and line.ad.id == last.opened]
        told_since = told and self.notified and (last is None or self.notified.at >= last.asked_at)
        if told and told_since and not opened:
            return [told]
        return opened or self.page or ([told] if told and not last else [])

    @cached_property
    def search(self) -> Post | None:
        """The search that was last notified or spoken of."""
        news = [search.content for search in self.searches if self.news and search.id == self.news.search_id]
        content = news[0] if news else self.state.search.content if self.state.search else None
        return Post.read(self.reader, "want", content) if content else None

    def post_of(self, ad: Ad) -> Post | None:
        return Post.read(self.reader, "sell", ad.content)
