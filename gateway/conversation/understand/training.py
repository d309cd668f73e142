"""Fit the classifier of kinds: `make train`, or `python -m gateway.conversation.understand.training CORPUS`.

The examples in examples/ are model-written. The corpus adds real ads, chat and other goods, of which one row in five
is held out. The same files and dictionary always give the same weights.
"""

import argparse
import json
import random
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from extraction.files import Source
from extraction.load import load
from extraction.reader import Reader
from extraction.training import Example, fit
from gateway.conversation.kinds import Kind
from gateway.conversation.understand.message import WEIGHTS, Message

_SEED = 1
_COMPOSED = 3000
_FOLDER = Path(__file__).parent
_FILLS = Source.read(_FOLDER / "fills.toml").toml()
_MODELS = (
    "rio",
    "cerato",
    "prius",
    "camry",
    "lancer",
    "avante",
    "sonata",
    "civic",
    "tucson",
    "corolla",
    "sunny",
    "golf",
)
_NEVER_PADDED = (Kind.GREETING, Kind.THANKS, Kind.NO, Kind.YES)


class Text(NamedTuple):
    text: str
    kind: Kind
    weight: float = 1


class _CorpusFile(NamedTuple):
    name: str
    kind: Kind
    most: int
    weight: float


_CORPUS = (
    _CorpusFile("unlabelled_cars.jsonl", Kind.OFFER, 1800, 0.3),
    _CorpusFile("unlabelled_estate.jsonl", Kind.OFFER, 1500, 0.3),
    _CorpusFile("unlabelled_car_bodies.jsonl", Kind.OFFER, 300, 0.3),
    _CorpusFile("real.jsonl", Kind.OFFER, 1000, 0.6),
    _CorpusFile("sms.jsonl", Kind.OFFER, 200, 1),
    _CorpusFile("unlabelled_chat.jsonl", Kind.CHAT, 3000, 0.3),
    _CorpusFile("unlabelled_other_goods.jsonl", Kind.OTHER_GOODS, 800, 0.5),
    _CorpusFile("unlabelled_phones.jsonl", Kind.OTHER_GOODS, 400, 0.3),
)


def is_held_out(text: str) -> bool:
    return zlib.crc32(text.encode(errors="replace")) % 5 == 0


def examples_of(kind: Kind) -> list[str]:
    lines = Source.read(_FOLDER / "examples" / f"{kind}.txt").text.splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def filled(template: str, reader: Reader, rng: random.Random) -> str:
    arabic = re.search("[\u0621-\u064a]", template) is not None or not re.search(
        "[a-z]", re.sub("{.*?}", "", template.lower())
    )
    fills, concepts = _FILLS["arabic" if arabic else "latin"], reader.lexicon.visible["cars"]

    def fill(found: re.Match[str]) -> str:
        model = concepts[f"mod:{rng.choice(_MODELS)}"]
        make = next(above for above in model.above if above.label == "mak")
        car = rng.choice([[model], [model], [make], [make, model]])
        name = " ".join(concept.name if arabic else concept.id for concept in car)
        choices = {
            "car": [name],
            "the_car": [("ال" if arabic else "the ") + name],
            "year": [str(rng.randint(1995, 2024))],
            "price": [str(rng.randint(15, 250) * 100)] * 5
            + [f"{rng.randint(4, 30)} الف" if arabic else f"{rng.randint(4, 30)}k"],
            "rent": [str(rng.randint(12, 70) * 10)],
            "n": [str(rng.randint(1, 6))],
            "place": ["خلدا", "الجبيهة", "اربد", "طبربور", "الزرقاء", "عبدون"]
            if arabic
            else ["Khalda", "Abdoun", "Irbid", "Amman"],
        }
        return rng.choice(choices.get(found[1]) or fills[found[1]])

    return re.sub(r"{(\w+)}", fill, template).replace("\\n", "\n")


def _written(reader: Reader) -> Iterator[Text]:
    """Each example as it is, and again as it might come: with politeness around it, a slip, or no question mark.

    Each is its own seed, so that adding one leaves the others as they were.
    """
    for kind in Kind:
        for template in examples_of(kind):
            rng = random.Random(template)
            yield Text(filled(template, reader, rng), kind)
            text = filled(template, reader, rng).rstrip("?؟.")
            yield Text(_with_a_slip(text if kind in _NEVER_PADDED else _padded(text, rng), rng), kind, 0.7)


def _composed(reader: Reader, rng: random.Random) -> Iterator[Text]:
    """Ads and searches made of the same things and details, so that a detail by itself speaks for neither."""
    details = [template for template in examples_of(Kind.DETAIL) if len(template.split()) <= 4]
    for _ in range(_COMPOSED):
        first, second = (filled(template, reader, rng) for template in rng.sample(details, 2))
        latin, kind = first.isascii(), rng.choice([Kind.SEARCH, Kind.SEARCH, Kind.OFFER])
        fills = _FILLS["latin" if latin else "arabic"]
        opener = rng.choice(fills["wanting" if kind == Kind.SEARCH else "selling"])
        second = second if second.isascii() == latin else ""
        text = filled(f"{opener} {rng.choice(fills['things'])}", reader, rng) + f" {first} {second}"
        if reader.read(text).intent == ("want" if kind == Kind.SEARCH else "sell"):
            yield Text(text.strip(), kind, 0.5)


def _padded(text: str, rng: random.Random) -> str:
    fills = _FILLS["latin" if text.isascii() else "arabic"]
    before, after = rng.choice(fills["before"]), rng.choice(fills["after"])
    return rng.choice([f"{before} {text}", f"{text} {after}", f"{before} {text} {after}", text])


def _with_a_slip(text: str, rng: random.Random) -> str:
    """One text in three loses a letter."""
    at = rng.randrange(len(text) or 1)
    return text[:at] + text[at + 1 :] if len(text) > 12 and text[at].isalpha() and rng.random() < 0.33 else text


def _real(reader: Reader, corpus: Path, rng: random.Random) -> Iterator[Text]:
    for name, kind, most, weight in _CORPUS:
        rows = [json.loads(line) for line in (corpus / name).read_text("utf-8").splitlines()]
        rows = [row for row in rows if not is_held_out(row["text"])]
        for row in rng.sample(rows, min(most, len(rows))):
            message = Message(reader, row["text"])
            if "intent" in row and row["intent"] != "sell":
                yield Text(row["text"], Kind.SEARCH if row["intent"] else Kind.OTHER_GOODS, weight)
            elif (
                kind != Kind.OFFER
                or message.says_it_sells
                or (message.reading.intent == "sell" and "pri" in message.labels)
            ):
                yield Text(row["text"], kind, weight)
            elif message.reading.intent == "sell":
                yield Text(row["text"], Kind.OWNS, weight / 3)


def _turned_into_searches(reader: Reader, corpus: Path, rng: random.Random) -> Iterator[Text]:
    """The corpus has few searches, so its titles serve again with a word for wanting before them."""
    for name in ("unlabelled_cars.jsonl", "unlabelled_estate.jsonl"):
        titles = [json.loads(line)["text"] for line in (corpus / name).read_text("utf-8").splitlines()]
        for title in rng.sample([title for title in titles if len(title) < 60 and not is_held_out(title)], 600):
            text = f"{rng.choice(_FILLS['arabic']['wanting'])} {title.replace('للبيع', '')}"
            if reader.read(text).intent == "want":
                yield Text(text, Kind.SEARCH, 0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder of the corpus that docs/accuracy.md describes")
    reader, corpus = load(), parser.parse_args().corpus
    texts = [*_written(reader), *_composed(reader, random.Random(_SEED))]
    texts += [
        *_real(reader, corpus, random.Random(_SEED)),
        *_turned_into_searches(reader, corpus, random.Random(_SEED)),
    ]
    examples = [Example(Message(reader, text).features, kind, weight) for text, kind, weight in texts]
    fit(examples, inverse_penalty=60).save(WEIGHTS)
    print(f"Fitted on {len(examples):,} texts: {WEIGHTS.name}, {WEIGHTS.stat().st_size // 1024} KiB")


if __name__ == "__main__":
    main()
