"""Seeded ads and searches, skewed as a market is: a few models and districts take most of it, and ads omit things."""

import random
from itertools import accumulate

from extraction.concepts import Concept

POPULAR_MODELS = [
    "prius",
    "fusion",
    "sephia",
    "avante",
    "lancer",
    "camry",
    "sonata",
    "corolla",
    "cerato",
    "civic",
    "accent",
    "ioniq",
    "niro",
    "e200",
    "leaf",
    "picanto",
    "tucson",
    "optima",
    "sunny",
    "elantra",
    "golf",
    "kona",
    "verna",
    "rio",
    "c200",
    "yaris",
    "pajero",
    "h100",
    "sportage",
    "prado",
]
POPULAR_PLACES = [
    "الجبيهة",
    "تلاع العلي",
    "خلدا",
    "طبربور",
    "شفا بدران",
    "عبدون",
    "اربد",
    "الزرقاء",
    "مرج الحمام",
    "ضاحية الرشيد",
    "دير غبار",
    "صويلح",
    "ابو نصير",
    "ماركا",
    "العقبة",
    "الرابية",
    "السلط",
    "جرش",
    "مادبا",
    "ام السماق",
]
CITIES = ["عمان"] * 6 + ["اربد", "اربد", "الزرقاء", "الزرقاء", "السلط", "العقبة"]
COLOURS = ["ابيض"] * 4 + ["اسود"] * 3 + ["فضي", "فضي", "سكني", "احمر", "ازرق", "كحلي", "ذهبي"]
CAR_FEATURES = {
    "فحص كامل": 0.35,
    "اوتوماتيك": 0.25,
    "فل كامل": 0.2,
    "اقساط": 0.15,
    "فتحة": 0.1,
    "جلد": 0.06,
    "مكيف": 0.1,
}
HOME_FEATURES = {"مصعد": 0.3, "كراج": 0.2, "بلكونة": 0.25, "حديقة": 0.08, "ديلوكس": 0.15, "من المالك": 0.12}
TALK = [
    "السلام عليكم",
    "يعطيكم العافية",
    "بحالة ممتازة",
    "للجادين فقط",
    "بسعر مناسب",
    "نظيفة جدا",
    "ضروري",
    "الله يبارك",
]
HOMES = ["شقة"] * 12 + ["ارض"] * 4 + ["فيلا", "استوديو", "محل", "مكتب"]


class Posts:
    def __init__(self, reader, seed):
        self.rng = random.Random(seed)
        self._models = self._ranked(reader, "cars", "mod", POPULAR_MODELS)
        self._places = self._ranked(reader, "estate", "loc", POPULAR_PLACES)

    @staticmethod
    def _ranked(reader, domain, label, popular):
        """Zipf's law over the popular names and then all the others."""
        concepts = [c for c in reader.lexicon.by_label[domain, label] if not c.spellings[-1].startswith("?")]
        random.Random(0).shuffle(concepts)
        concepts.sort(key=lambda c: popular.index(c.id) if c.id in popular else len(popular))
        return concepts, list(accumulate(1 / (rank + 4) ** 1.2 for rank in range(len(concepts))))

    def _pick(self, ranked) -> Concept:
        return self.rng.choices(ranked[0], cum_weights=ranked[1])[0]

    def _some(self, *parts):
        return " ".join(text for chance, text in parts if self.rng.random() < chance)

    def _car(self):
        """A model, a year near the model's own, and a price that follows from both."""
        model = self._pick(self._models)
        own, names = random.Random(model.id), {c.label: c.name for c in reversed(model.above)}
        year = min(2026, round(self.rng.gauss(own.uniform(2000, 2020), 4)))
        price = own.uniform(12_000, 35_000) * 0.92 ** (2026 - year) * self.rng.lognormvariate(0, 0.2)
        return model.name, names, year, max(500, int(round(price, -2)))

    def _home(self):
        thing, place = self.rng.choice(HOMES), self._pick(self._places)
        rent = thing != "ارض" and self.rng.random() < 0.55
        area = int(round({"ارض": 900, "فيلا": 450, "شقة": 140}.get(thing, 55) * self.rng.lognormvariate(0, 0.35), -1))
        value = (
            area
            * random.Random(place.id).uniform(250, 900)
            * self.rng.lognormvariate(0, 0.2)
            / (6 if thing == "ارض" else 1)
        )
        price = max(50, int(round(value / 220, -1))) if rent else max(9000, int(round(value, -3)))
        return f"{thing} {'للايجار' if rent else 'للبيع'}", place, area, price, min(5, max(1, area // 50))

    def ad(self):
        if self.rng.random() < 0.6:
            model, names, year, price = self._car()
            parts = [(0.9, f"موديل {year}"), (0.35, f"لون {self.rng.choice(COLOURS)}"), (0.75, f"بسعر {price}")]
            features = [(chance, name) for name, chance in CAR_FEATURES.items()]
            return f"للبيع {names['mak']} {model} " + self._some(
                *parts, *features, (0.3, f"في {self.rng.choice(CITIES)}")
            )
        what, place, area, price, rooms = self._home()
        dwelling = not what.startswith("ارض")
        parts = [(0.8, f"مساحة {area} متر"), (0.6 * dwelling, f"{rooms} نوم"), (0.7, f"بسعر {price} دينار")]
        return f"{what} في {place.name} " + self._some(
            *parts, *((c * dwelling, name) for name, c in HOME_FEATURES.items())
        )

    def search(self, picky=1):
        """Buyers hope to pay less than sellers ask. `picky` multiplies the chance of each condition."""
        hope = self.rng.uniform(0.45, 1.1)
        if self.rng.random() < 0.6:
            model, names, year, price = self._car()
            broad = [names["mak"], f"سيارة {names.get('cou', '')}", f"سيارة {names.get('cls', '')}", "سيارة"]
            what = self.rng.choices([f"{names['mak']} {model}", *broad], [66, 14, 8, 5, 7])[0]
            years = self.rng.choice([f"موديل {year}", f"موديل {year} وفوق", f"من {year - 2} الى {year + 1}"])
            parts = [
                (0.55, years),
                (0.5, f"اقل من {max(500, int(round(price * hope, -2)))} دينار"),
                (0.08, f"لون {self.rng.choice(COLOURS)}"),
            ]
            parts += [
                (0.1, f"في {self.rng.choice(CITIES)}"),
                *((chance / 3, name) for name, chance in CAR_FEATURES.items()),
            ]
        else:
            thing, place, area, price, rooms = self._home()
            [where] = self.rng.choices([place, (place.above or [place])[0], place.tops[0]], [75, 12, 13])
            what = f"{thing} في {where.name}"
            dwelling = not thing.startswith("ارض")
            parts = [
                (0.55, f"اقل من {int(round(price * hope, -1))} دينار"),
                (0.2, f"مساحة فوق {area} متر"),
                (0.3 * dwelling, f"{rooms} نوم"),
            ]
            parts += [(chance * dwelling / 4, name) for name, chance in HOME_FEATURES.items()]
        return f"بدي {what} " + self._some(*((chance * picky, text) for chance, text in parts))

    def message(self):
        return self.search() if self.rng.random() < 0.7 else self.ad()

    def broad_search(self):
        """It names no model or district, and asks for what few ads or none can give."""
        choice, year = self.rng.choice, self.rng.randint(2018, 2026)
        return choice(
            [
                f"بدي سيارة اقل من {choice([100, 200, 300, 400])} دينار",
                f"بدي سيارة موديل {year} وفوق اقل من {choice([1000, 1500, 2000])} دينار",
                f"بدي سيارة {choice(['بنفسجي', 'اصفر', 'برتقالي'])} {choice(['', 'اوتوماتيك', 'اقل من 9000'])}",
                f"بدي سيارة {choice(['ديزل', 'بانوراما', 'جير عادي'])} موديل {year}",
                f"بدي شقة للايجار اقل من {choice([20, 30, 40])} دينار",
                f"بدي شقة للبيع مساحة فوق {choice([900, 1200])} متر",
                f"بدي شقة للبيع في عمان {choice(['مع مسبح', 'مفروشة', 'مع تدفئة'])}",
            ]
        )

    def messy(self, text):
        """As long and untidy as a real text: with talk around it, a phone number and a slip."""
        words = [*self.rng.sample(TALK, self.rng.randint(0, 3)), text, *self.rng.sample(TALK, self.rng.randint(1, 6))]
        words += [f"للتواصل 079{self.rng.randrange(10**7):07}"] * (self.rng.random() < 0.4)
        text = self.rng.choice([" ", "\n", "، "]).join(words)
        at = self.rng.randrange(len(text))
        return text[:at] + text[at + 1 :]
