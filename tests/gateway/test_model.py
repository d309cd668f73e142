"""The whole service against a simple model, over seeded runs of posts, searches, undoing, lessons and time.

The model shares no code with the product. After every step they must agree on which ads are live and at what price,
on what a search lists, and on who is told of what.
"""

import random
import re
from dataclasses import dataclass, field
from datetime import timedelta

import pytest

from gateway.flow.upkeep import Upkeep
from tests.errands.player import number, open_stage

MODELS, SELLERS, BUYERS = ["ريو", "صني", "هايلكس"], "ABC", "PQR"
PRICES = range(4000, 7000, 500)


@dataclass
class Ad:
    seller: str
    number: int
    model: str
    year: int
    price: int
    days_left: int = 30
    ended: bool = False
    told: set = field(default_factory=set)

    @property
    def live(self):
        return not self.ended and self.days_left > 0


class Model:
    def __init__(self, stage, rng):
        self.stage, self.rng = stage, rng
        self.ads, self.waiting, self.stopped, self.last_change = [], {}, set(), {}
        self.years = iter(range(1990, 2026))
        self.lessons = 0

    def offer(self, ad):
        """Who is told. A match closes the one search that each buyer keeps here."""
        told = {
            buyer
            for buyer, (model, budget, _) in self.waiting.items()
            if ad.live and (model, True) == (ad.model, ad.price <= budget) and buyer not in self.stopped | ad.told
        }
        ad.told |= told
        for buyer in told:
            del self.waiting[buyer]
        return dict.fromkeys(told, ad)

    def own(self, seller):
        return [ad for ad in self.ads if ad.seller == seller and ad.live]

    async def post(self, seller):
        if (year := next(self.years, None)) is None:
            return {}
        next_number = 1 + max((ad.number for ad in self.ads if ad.seller == seller), default=0)
        ad = Ad(seller, next_number, self.rng.choice(MODELS), year, self.rng.choice(PRICES))
        assert f"اعلانك {ad.number}:" in await self.stage.say(seller, f"للبيع {ad.model} موديل {year} بسعر {ad.price}")
        self.ads.append(ad)
        self.last_change[seller] = "post", ad, None
        return self.offer(ad)

    async def amend(self, seller):
        if not self.own(seller):
            return {}
        ad = self.rng.choice(self.own(seller))
        self.last_change[seller] = "amend", ad, ad.price
        ad.price = self.rng.choice([price for price in PRICES if price != ad.price])
        await self.stage.say(seller, f"تعديل {ad.number} السعر {ad.price}")
        return self.offer(ad)

    async def end(self, seller):
        if self.own(seller):
            ad = self.rng.choice(self.own(seller))
            ad.ended, self.last_change[seller] = True, ("end", ad, None)
            await self.stage.say(seller, self.rng.choice(["تم البيع", "حذف"]) + f" {ad.number}")
        return {}

    async def undo(self, seller):
        await self.stage.say(seller, "تراجع")
        change, ad, price = self.last_change.pop(seller, (None, None, None))
        if change == "post":
            ad.ended |= ad.live
        elif change == "amend":
            ad.price = price
        elif change == "end":
            ad.ended, ad.days_left = False, 30
        return self.offer(ad) if ad else {}

    async def search(self, buyer):
        await self.stage.say(buyer, "الغاء الكل")
        self.waiting.pop(buyer, None)
        model, budget = self.rng.choice(MODELS), self.rng.choice(PRICES)
        reply = await self.stage.say(buyer, f"بدي {model} اقل من {budget} دينار")
        exact = [ad for ad in reversed(self.ads) if ad.live and ad.model == model and ad.price <= budget]
        if exact:
            listed = re.findall(r"(?m)^\d\) \D+ (\d{4}) (\d+)د (\d+)$", reply)
            wanted = [(str(ad.year), str(ad.price), number(ad.seller)) for ad in exact]
            assert reply.startswith("1)")
            assert listed[0] == wanted[0]
            assert set(listed) <= set(wanted)
        else:
            assert reply.startswith("ما في")
            self.waiting[buyer] = model, budget, 14
        return {}

    async def stop_or_start(self, buyer):
        await self.stage.say(buyer, "تشغيل" if buyer in self.stopped else "ايقاف")
        self.stopped ^= {buyer}
        return {}

    async def erase(self, person):
        await self.stage.say(person, "امسح بياناتي")
        self.ads = [ad for ad in self.ads if ad.seller != person]
        self.waiting.pop(person, None), self.last_change.pop(person, None), self.stopped.discard(person)
        for ad in self.ads:
            ad.told.discard(person)
        return {}

    async def teach(self, _):
        """A word that no text here uses, so all is read again and nothing may change."""
        if self.lessons < 2:
            self.lessons += 1
            await self.stage.core.database.fetch(
                "INSERT INTO lessons (taught_at, operator, phrase, domain, label, entry) "
                "VALUES (now(), '', '', 'cars', 'mod', $1)",
                f"rio | | {'زقزق' * self.lessons}",
            )
            await Upkeep(self.stage.core).reread()
            await self.stage.settle()
        return {}

    async def wait(self, _):
        days = self.rng.choice([1, 4, 11])
        self.stage.clock.now += timedelta(days)
        for ad in self.ads:
            ad.days_left -= days
        self.waiting = {buyer: (m, b, left - days) for buyer, (m, b, left) in self.waiting.items() if left > days}
        await Upkeep(self.stage.core).expire()
        await self.stage.settle()
        return {}


STEPS = [
    *[(Model.post, SELLERS), (Model.search, BUYERS)] * 4,
    *[(Model.amend, SELLERS), (Model.undo, SELLERS), (Model.end, SELLERS)] * 2,
    (Model.stop_or_start, BUYERS),
    (Model.erase, SELLERS + BUYERS),
    (Model.teach, "-"),
    (Model.wait, "-"),
]
LIVE = """
    SELECT owner, number, (facts -> 'pri' ->> 0)::float::int FROM ads
    WHERE id IN (SELECT ad_id FROM ad_index) AND state = 'live' AND expires_at > $1 ORDER BY id
"""


@pytest.mark.parametrize("seed", range(3))
async def test_the_service_agrees_with_the_model(database_url, db, seed):
    limits = {"messages_per_sender_per_hour": 1000}
    notifications = {"quiet_hours": [], "per_person_per_day": 1000}
    async with open_stage(database_url=database_url, limits=limits, notifications=notifications) as stage:
        model, rng, notified = Model(stage, random.Random(seed)), random.Random(-seed - 1), 0
        for _ in range(130):
            step, actors = rng.choice(STEPS)
            told = await step(model, rng.choice(actors))
            history = "\n".join(stage.log[-12:])
            for buyer in BUYERS:
                ad, got = told.get(buyer), [text.splitlines()[1].split()[-3:] for text in stage.phones.pop(buyer, ())]
                assert got == ([[str(ad.year), f"{ad.price}د", number(ad.seller)]] if ad else []), history
            live = [("+962" + number(ad.seller)[1:], ad.number, ad.price) for ad in model.ads if ad.live]
            assert list(map(tuple, await db.fetch(LIVE, stage.clock()))) == live, history
            notified += len(told)
        assert notified
        assert await db.fetchval("SELECT count(*) FROM messages WHERE outcome = 'parked'") == 0
