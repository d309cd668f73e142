"""The SQL search, the waiting-search match and a plain statement of the rules agree on random ads and searches.

The plain rules work on the random choices that the texts are written from, and share no code with the product.
"""

import random

import pytest

from matcher import candidates, search

MODELS = {
    "لانسر": {"ميتسوبيشي", "سيارة يابانية"},
    "جالانت": {"ميتسوبيشي", "سيارة يابانية"},
    "كورولا": {"تويوتا", "سيارة يابانية"},
    "افانتي": {"النترا", "هونداي", "سيارة كورية"},
    "النترا": {"افانتي", "هونداي", "سيارة كورية"},
    "هونداي": {"سيارة كورية"},
}
PLACES = {"خلدا": {"غرب عمان", "عمان"}, "عبدون": {"غرب عمان", "عمان"}, "ماركا": {"عمان"}, "عمان": set(), "اربد": set()}
COLOURS, GEARS = ["ابيض", "اسود", "احمر"], ["اوتوماتيك", "جير عادي"]
MONTHS = {"شهري": 1, "سنوي": 12}


def maybe(rng, values, chance=0.7):
    return rng.choice(list(values)) if rng.random() < chance else None


def written(*parts):
    return " ".join(form.format(value) for form, value in parts if value is not None)


def car(rng):
    ad = {
        "name": rng.choice(list(MODELS)),
        "year": maybe(rng, range(2004, 2011)),
        "price": maybe(rng, range(3000, 7000, 500)),
        "colour": maybe(rng, COLOURS),
        "gear": maybe(rng, GEARS),
        "sunroof": maybe(rng, ["مع فتحة", "بدون فتحة"], 0.5),
        "place": maybe(rng, PLACES, 0.5),
    }
    forms = ["للبيع {}", "موديل {}", "بسعر {}", "لون {}", "{}", "{}", "في {}"]
    return ad | {"thing": "car", "text": written(*zip(forms, ad.values(), strict=True))}


def car_search(rng):
    names = (
        rng.sample(list(MODELS)[:5], 2) if rng.random() < 0.2 else [rng.choice([*MODELS, "ميتسوبيشي", "سيارة يابانية"])]
    )
    since, budget = maybe(rng, range(2004, 2011), 0.4), maybe(rng, range(3000, 7000, 500), 0.4)
    colour, not_colour = rng.choice([(None, None), (None, None), (rng.choice(COLOURS), None), (None, "اسود")])
    gear, sunroof = maybe(rng, GEARS, 0.3), maybe(rng, ["مع فتحة", "بدون فتحة"], 0.2)
    place = maybe(rng, ["عمان", "غرب عمان", "اربد"], 0.2)

    def allowed(ad):
        barred = (not_colour and ad.get("colour") == not_colour) or (sunroof, ad.get("sunroof")) == (
            "بدون فتحة",
            "مع فتحة",
        )
        return ad["thing"] == "car" and not barred

    def exact(ad):
        return allowed(ad) and all(
            [
                {ad["name"], *MODELS[ad["name"]]} & set(names),
                not since or (ad["year"] or 0) >= since,
                not budget or (ad["price"] or 10**9) <= budget,
                not colour or ad["colour"] == colour,
                not not_colour or ad["colour"],
                not gear or ad["gear"] == gear,
                not sunroof or ad["sunroof"] == sunroof,
                not place or place in {ad["place"], *PLACES.get(ad["place"], ())},
            ]
        )

    forms = ["بدي {}", "موديل {} وفوق", "بسعر اقل من {}", "لون {}", "مش {}", "{}", "{}", "في {}"]
    values = [" او ".join(names), since, budget, colour, not_colour, gear, sunroof, place]
    return written(*zip(forms, values, strict=True)), allowed, exact


def home(rng):
    thing, deal, period = rng.choice(["شقة", "مكتب"]), rng.choice(["للبيع", "للايجار"]), rng.choice(list(MONTHS))
    place, area = maybe(rng, PLACES, 0.9), maybe(rng, range(80, 200, 20))
    price = maybe(rng, range(200, 500, 50) if deal == "للايجار" else range(40_000, 90_000, 10_000))
    asked = price and (f"{price * MONTHS[period]} دينار {period}" if deal == "للايجار" else f"{price} دينار")
    text = written(("{}", f"{thing} {deal}"), ("في {}", place), ("مساحة {} متر", area), ("بسعر {}", asked))
    return {"thing": thing, "deal": deal, "place": place, "area": area, "price": price, "text": text}


def home_search(rng):
    thing, deal, period = rng.choice(["شقة", "مكتب"]), rng.choice(["للبيع", "للايجار"]), rng.choice(list(MONTHS))
    place, least = maybe(rng, [*PLACES, "غرب عمان"]), maybe(rng, range(80, 200, 20), 0.5)
    budget = maybe(rng, range(200, 500, 50) if deal == "للايجار" else range(40_000, 90_000, 10_000), 0.5)

    def allowed(ad):
        return (ad["thing"], ad.get("deal")) == (thing, deal)

    def exact(ad):
        return allowed(ad) and all(
            [
                not place or place in {ad["place"], *PLACES.get(ad["place"], ())},
                not least or (ad["area"] or 0) >= least,
                not budget or (ad["price"] or 10**9) <= budget,
            ]
        )

    bound = budget and (f"{budget * MONTHS[period]} دينار {period}" if deal == "للايجار" else f"{budget} دينار")
    text = written(
        ("بدي {}", f"{thing} {deal}"), ("في {}", place), ("مساحة فوق {} متر", least), ("بسعر اقل من {}", bound)
    )
    return text, allowed, exact


@pytest.mark.parametrize(("seed", "recent"), [(1, 1000), (2, 12), (3, 4)])
async def test_three_ways_agree(broker, monkeypatch, seed, recent):
    """With few ads counting as recent, broad searches go by their other indexes."""
    for name, value in {"RECENT": recent, "_READ_ONE_IN": 2, "_SMALL_KEY": 0}.items():
        monkeypatch.setattr(candidates, name, value)
    rng = random.Random(seed)
    searches = {f"buyer{n}": rng.choice([car_search, home_search])(rng) for n in range(120)}
    ads = {chr(0x4E00 + n): rng.choice([car, home])(rng) for n in range(80)}
    for buyer, (text, _, _) in searches.items():
        await broker.wait(text, buyer, keep=True)

    for seller, ad in ads.items():
        told = await broker.post(**{seller: ad["text"]})
        assert set(told) == {buyer for buyer, (_, _, exact) in searches.items() if exact(ad)}, ad["text"]

    outcomes = set()
    for text, allowed, exact in searches.values():
        async with broker.market() as market:
            hits = (await search.find(market, broker.query(text), search.Paging(len(ads)))).hits
        expected = [seller for seller in reversed(ads) if exact(ads[seller])]
        assert [hit.owner for hit in hits if not hit.closeness] == expected, text
        assert all(allowed(ads[hit.owner]) for hit in hits), text
        assert not (expected and any(hit.closeness for hit in hits)), text
        outcomes.add("exact" if expected else "near" if hits else "none")
    assert outcomes >= {"exact", "near"}
