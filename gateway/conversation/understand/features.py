"""A text as the classifier of kinds sees it: its words, with names and numbers made anonymous, and its reading."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from extraction.classifier import buckets
from extraction.tokens import Token
from gateway.conversation.understand.cues import Cue
from schema.crl import Reading

_ANONYMOUS = {"mod": "MODEL", "mak": "MODEL", "loc": "PLACE", "lmk": "PLACE", "col": "COLOUR"}
_MOST_WORDS = 60
_LENGTHS = (1, 2, 3, 5, 8, 12, 20)
_COPIES = 3
"""Each feature that is no n-gram is given this many times, or a long word's n-grams would outweigh it."""


def features_of(text: str, tokens: Sequence[Token], reading: Reading, cues: Collection[Cue]) -> set[int]:
    tokens = tokens[1:-1][:_MOST_WORDS]
    shapes = list(map(_shape, tokens))
    labels = {statement.label for statement in reading.statements}
    standing = f"{reading.intent} {'with' if Cue.SELLING in cues else 'without'} a word for selling"
    whole = [
        standing,
        f"{standing}, priced {'pri' in labels}, {min(len(labels), 4)} labels",
        f"up to {next((length for length in _LENGTHS if len(tokens) <= length), 'many')} words",
        f"opens with {shapes[0] if shapes else ''}",
        *["question mark"] * ("?" in text or "؟" in text),
        *["bounded"] * any(statement.op in ("<=", ">=", "~") for statement in reading.statements),
    ]
    return buckets(
        (shape for shape in shapes if not shape.isupper()),
        [
            *(f"{feature} {copy}" for feature in (*whole, *filter(str.isupper, shapes)) for copy in range(_COPIES)),
            *(f"whole {shape}" for shape in shapes),
            *(f"{first} {second}" for first, second in pairwise(["^", *shapes, "$"])),
            *(f"cue {cue}" for cue in cues),
            *(f"label {label}" for label in labels),
            *(f"sense {sense}" for token in tokens for sense in _senses(token)),
        ],
    )


def _shape(token: Token) -> str:
    """A word as it is folded; or, in capitals, the sort of name or number that it is."""
    if "phone" in token.tags:
        return "PHONE"
    if "digits" in token.tags:
        digits = len(token.text.replace(",", ""))
        is_year = digits == 4 and token.text.startswith(("19", "20")) and not token.text.endswith("00")
        return "YEAR" if is_year else "DIGIT" if digits == 1 else "TENS" if digits == 2 else "SUM"
    senses = token.entry.senses if token.entry and "guessed" not in token.tags else []
    if senses and all(sense.concept.label in _ANONYMOUS for sense in senses) and not all(s.weak for s in senses):
        name = _ANONYMOUS[senses[0].concept.label]
        return f"THE {name}" if name != "PLACE" and "ال" in token.text[:3] else name
    return token.text


def _senses(token: Token) -> set[str]:
    concepts = [sense.concept for sense in token.entry.senses if not sense.weak] if token.entry else []
    return {concept.key if concept.label in ("cue", "pur") else concept.label for concept in concepts}
