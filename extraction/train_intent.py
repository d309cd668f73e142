"""Fit the judge's weights: `python -m extraction.train_intent CORPUS_FOLDER [SMS_EXAMPLES_FOLDER]`.

It needs the `dev` extra. The same dictionary and texts always give the same weights.
"""

import json
import random
import re
import sys
import tomllib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extraction.classifier import Classifier
from extraction.clues import findings, kinds_of, words_of
from extraction.judge import WEIGHTS, Judge, Verdict, opens_by_wanting
from extraction.load import load
from extraction.reader import Reader
from extraction.tokens import Token
from extraction.training import Example, fit
from schema.crl import Statement

EXAMPLES = Path(__file__).with_name("examples")
_SLOTS: dict[str, list[str]] = tomllib.loads((EXAMPLES / "slots.toml").read_text("utf-8"))
_SMS_FILES = {
    "sell": ("offer", "owns", "second_ad", "sold", "reprice", "withdraw", "correct"),
    "want": ("search",),
    "post": ("going_price", "fair_price", "musing", "bid"),
    "none": ("chat", "other_goods"),
}
"""The conversation's examples. Some are no post, but must keep a reading for the conversation to act on."""
_INVERSE_PENALTY = 20
_ASKING = frozenset({"want", "seek", "buy", "hire", "or_more"})
_SELLING = frozenset({"sells", "lets", "offer", "tenant", "buyer"})
_DESCRIBING = frozenset({"year", "rooms", "unit", "price", "currency"})
_PLACING = frozenset({"sell", "rent", "near", "in", "landmark", "sight"})
_IN_PASSING = ("البيت", "بالبيت", "عالدار", "بيت", "دار", "المحل", "المكتب", "الارض", "السيارة", "سيارة", "الباص")
_LIKE_A_MODEL = ("x5", "x6", "a7", "a5", "رام", "z4", "s60", "للمنزل", "للسيارة", "مكتب", "المحل")


class Text(NamedTuple):
    text: str
    kind: str
    """`sell`, `want`, `none`, or `post` where the intent is not known."""
    weight: float = 1


def is_held_out(row: dict[str, Any]) -> bool:
    """A third of every corpus file is kept for measuring."""
    return (int(row["id"], 16) if "facts" in row else zlib.crc32(row["text"].encode())) % 3 == 0


def corpus_texts(folder: Path, reader: Reader, dice: random.Random) -> Iterator[Text]:
    def rows(name: str) -> list[dict[str, Any]]:
        every = map(json.loads, (folder / f"{name}.jsonl").read_bytes().splitlines())
        return [row for row in every if not is_held_out(row)]

    def texts(*names: str) -> list[str]:
        return [row["text"] for name in names for row in rows(f"unlabelled_{name}")]

    for row in rows("real") + rows("sms"):
        yield Text(row["text"], row["intent"] or "none", 2)
    yield from (Text(text, "sell") for text in texts("car_bodies"))
    yield from (Text(text, _kind_of_title(text, reader), 0.4) for text in texts("cars", "estate"))
    # Most of these name no car or property, and would never reach the judge. A word put in makes them do so.
    for others, words in ((texts("chat"), _IN_PASSING), (texts("phones", "other_goods"), _LIKE_A_MODEL)):
        for text in others:
            yield Text(text, "none")
            parts = text.split()
            parts.insert(dice.randint(min(1, len(parts)), len(parts)), dice.choice(words))
            yield Text(" ".join(parts), "none", 0.3)
    # Nearly all real titles are ads. Put after a word for wanting, they teach that the opening outweighs their words.
    ads = texts("cars", "estate", "estate") + [row["text"] for row in rows("real") if row["intent"] == "sell"]
    for text in dice.sample(ads, 2500):
        if not any(own & _SELLING for own in _cues(text, reader)):
            yield Text(f"{_filled('{want}', dice)} {text}", "want", 0.4)
    # Neither words that the dictionary lacks nor chat unmake a post.
    rare = sorted({word for text in texts("chat") for word in reader.read(text).unknown})
    for _ in range(600):
        post = _filled(dice.choice(["{thing}", "{home} في", "{premises} في", "{car} {year}", "{priced}"]), dice)
        yield Text(" ".join([post, *dice.sample(rare, dice.randint(1, 3))]), "sell", 0.5)
    for text in dice.sample(texts("chat"), 400):
        post, kind = dice.choice([("{want} {any}", "want"), ("للبيع {any}", "sell"), ("وبدي ابيع {any}", "sell")])
        yield Text(" ".join([*text.split()[:8], _filled(post, dice)]), kind, 0.5)


def _kind_of_title(text: str, reader: Reader) -> str:
    """A title is an ad's, unless it opens by asking. One that asks later on, or gives a bound, may be either."""
    cues = _cues(text, reader)
    if cues[0] & {"want", "seek"}:
        return "want"
    return "post" if any(own & _ASKING for own in cues) else "sell"


def _cues(text: str, reader: Reader) -> list[set[str]]:
    """For each word and for the end of the text: the ids of its cues, or else `unknown` or `question` if it is one."""
    return [
        {sense.concept.value for sense in token.entry.senses if sense.concept.label == "cue"}
        if token.entry
        else {"unknown"}
        if token.text.isalpha()
        else set(token.tags & {"question"})
        for token in reader.finder.tokens(text)[1:]
    ]


def sms_texts(folder: Path, reader: Reader) -> Iterator[Text]:
    for name, kind in ((name, kind) for kind, names in _SMS_FILES.items() for name in names):
        for text in written_texts(folder / f"{name}.txt", kind, fillings=8, weight=1):
            # A search typed as into a search box reads as an ad. Only the conversation can tell that it is none.
            bare = kind == "want" and all(own <= _DESCRIBING or own & _PLACING for own in _cues(text.text, reader))
            yield text._replace(kind="post") if bare else text


def written_texts(path: Path, kind: str, fillings: int, weight: float) -> Iterator[Text]:
    """Each line is its own seed, so that adding one leaves the others as they were."""
    for line in path.read_text("utf-8").splitlines():
        if line.strip() and not line.startswith("#"):
            count, dice = fillings if "{" in line else 1, random.Random(line)
            yield from (Text(_filled(line, dice), kind, weight / count) for _ in range(count))


def _filled(line: str, dice: random.Random) -> str:
    return re.sub(r"\{(\w+)\}", lambda slot: _filled(dice.choice(_SLOTS.get(slot[1], [""])), dice), line)


class _Pupil(Judge):
    """A judge that keeps what it is shown of each text, and turns none away."""

    def __init__(self) -> None:
        self.version = ""
        self.lesson = Text("", "none")
        self.learnt: Classifier | None = None
        self.intents: list[Example] = []
        self.posts: list[Example] = []

    def hear(self, tokens: Sequence[Token]) -> Verdict:
        kinds = kinds_of(tokens)
        clues = kinds + words_of(tokens)
        if self.lesson.kind in ("sell", "want"):
            self.intents.append(Example(clues, self.lesson.kind, self.lesson.weight))
            # Once more without its words, so that the weight of a cue lies on the cue and not on its spellings.
            self.intents.append(Example(kinds, self.lesson.kind, self.lesson.weight / 3))
        wants = opens_by_wanting(tokens) or (self.learnt is not None and self.learnt.probabilities(clues)["want"] > 0.5)
        return Verdict("want" if wants else "sell", False, clues)

    def is_post(self, verdict: Verdict, statements: Sequence[Statement], length: int) -> bool:
        clues = [*(verdict.doubts or ()), *findings(statements, verdict.intent, length)]
        self.posts.append(Example(clues, "none" if self.lesson.kind == "none" else "post", self.lesson.weight))
        return True

    def study(self, reader: Reader, texts: Iterable[Text]) -> None:
        self.intents, self.posts = [], []
        for self.lesson in texts:
            reader.read(self.lesson.text)


def main(corpus: Path, sms: Path | None = None) -> None:
    pupil = _Pupil()
    reader = load(judge=pupil)
    texts = list(corpus_texts(corpus, reader, random.Random(0)))
    for kind in ("sell", "want", "none"):
        texts += written_texts(EXAMPLES / f"{kind}.txt", kind, fillings=32, weight=5)
    texts += sms_texts(sms, reader) if sms else ()

    pupil.study(reader, (text for text in texts if text.kind in ("sell", "want")))
    pupil.learnt = fit(pupil.intents, _INVERSE_PENALTY)
    pupil.learnt.save(WEIGHTS / "intents.npz")
    pupil.study(reader, texts)  # what the rules find depends on the intent
    fit(pupil.posts, _INVERSE_PENALTY).save(WEIGHTS / "posts.npz")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
