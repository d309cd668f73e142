"""Spellings that follow from a listed one by rule, and the clitics that may precede any word."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, product

NAME_LABELS = frozenset({"mak", "mod", "loc"})

# Shortest first, each with the article that it swallows: «للمالك» is ل + «المالك».
_CLITICS = sorted(
    (
        (conjunction + preposition + article, conjunction + preposition)
        for conjunction in ("", "و")
        for preposition, articles in {
            "": ("", "ال"),
            "ب": ("", "ال", "ل"),
            "ل": ("", "ل", "ال"),
            "ع": ("", "ال", "ل"),
            "ف": ("ال",),
            "ك": ("ال",),
        }.items()
        for article in articles
        if conjunction + preposition + article
    ),
    key=lambda clitic: len(clitic[0]),
)
_CLITICS_BY_LETTER = {first: [c for c in _CLITICS if c[0][0] == first] for first in {c[0][0] for c in _CLITICS}}
_LATIN_CLITICS = re.compile(r"^(?:(?P<ب>bil|bel|bl|bi|b)|(?P<ل>lal|lil|lel|ll)|(?P<و>w)|el|al|il)(?=\w{4})")
_LATIN_ARTICLES = {"al", "el", "il"}
_LETTER_NAMES = {
    "a": "اي ايه", "b": "بي", "c": "سي", "d": "دي", "e": "اي", "f": "اف", "g": "جي", "h": "اتش", "i": "اي",
    "j": "جي", "k": "كي كيه", "l": "ال", "m": "ام", "n": "ان", "o": "او", "p": "بي", "q": "كيو", "r": "ار",
    "s": "اس", "t": "تي", "u": "يو", "v": "في", "w": "دبليو", "x": "اكس", "y": "واي", "z": "زد",
}  # fmt: skip
_DIGIT_NAMES = {
    "1": "ون", "2": "تو", "3": "ثري", "4": "فور", "5": "فايف", "6": "سكس", "7": "سفن", "8": "ايت", "10": "تن",
}  # fmt: skip
_CODE = re.compile(r"([a-z]{1,3})(\d{1,3})")
_HARD_G = re.compile("[جغق]")
_STRETCHED = re.compile(r"([^\d])\1{2,}")
_DOUBLED = re.compile(r"([^\d])\1+")


def join(key: str, word: str) -> str:
    """Names are looked up without their spaces, but two numbers stay two."""
    return f"{key}.{word}" if key[-1:].isdigit() and word[:1].isdigit() else key + word


def key_of(words: Sequence[str]) -> str:
    key = ""
    for word in words:
        key = join(key, word)
    return key


def bare(word: str) -> str:
    """The word without its article."""
    return word[2:] if word.startswith("ال") and len(word) > 4 else word


def variants(label: str, words: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Each key that the spelling may also be typed as, with the number of words that it then has."""
    key = key_of(words)
    if key.isascii():
        if label in ("mak", "mod"):
            yield from _spelled_out(key)
        elif label in ("loc", "lmk") and _LATIN_ARTICLES & set(words):
            for article in sorted(_LATIN_ARTICLES):
                yield key_of([article if word in _LATIN_ARTICLES else word for word in words]), len(words)
        return
    keys = {key}
    if len(words) > 1 or label == "loc":
        keys.add(key_of([bare(word) for word in words]))
    if label in NAME_LABELS:
        for stem in list(keys):
            if len(stem) > 3 and stem.endswith(("ا", "ه", "اء")):
                root = stem.removesuffix("ء")[:-1]
                keys.update((root + "ا", root + "ه"))
        if label == "loc":
            keys.update([stem.translate({ord("ض"): "ظ", ord("ظ"): "ض"}) for stem in keys])
        elif len(key) > 3:
            keys.update([_HARD_G.sub(letter, stem) for stem in keys for letter in "جغق"])
    for variant in keys - {key}:
        yield variant, len(words)


def _spelled_out(key: str) -> Iterator[tuple[str, int]]:
    """«اي 200» and 200E for E200, «كي فايف» for K5, «سي ار في» for CRV."""
    if code := _CODE.fullmatch(key):
        letters, digits = code.groups()
        endings = [digits, *_DIGIT_NAMES.get(digits, "").split()]
        if len(digits) == 3:
            yield digits + letters, 2
    elif key.isalpha() and len(key) <= 3 and not set(key) & set("aeiou") and len(key) > 1:
        letters, endings = key, [""]
    else:
        return
    for names in islice(product(*(_LETTER_NAMES[letter].split() for letter in letters), endings), 8):
        if names[0] != "ال" or len(names) > 2:  # «ال 200» is "the 200"
            yield "".join(names), len(names)


def stems(word: str) -> Iterator[tuple[str, str]]:
    """(clitics, stem) for each way that the word may carry clitics, shortest clitics first."""
    if word.isascii():
        if found := _LATIN_CLITICS.match(word):
            yield found.lastgroup or "", word[found.end() :]
    else:
        for written, meant in _CLITICS_BY_LETTER.get(word[0], ()):
            if word.startswith(written) and len(word) - len(written) >= 2:
                stem = word[len(written) :]
                if written != meant and meant:
                    yield meant, "ال" + stem
                    if stem[0] != "ل" and meant.endswith("ل"):
                        yield meant, "الل" + stem  # «للويبدة»
                yield meant, stem


def unstretched(word: str) -> list[str]:
    """The word as typed, then with its repeated letters cut to two and to one."""
    if not _DOUBLED.search(word):
        return [word]
    shorter = [_STRETCHED.sub(r"\1\1", word), _STRETCHED.sub(r"\1", word), _DOUBLED.sub(r"\1", word)]
    return list(dict.fromkeys([word, *shorter, *(["ل" + shorter[2]] if word.startswith("لل") else [])]))
