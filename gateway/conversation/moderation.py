"""What an ad may not say: abuse is struck from it, and a demand for money in advance has it held for review."""

from collections.abc import Sequence
from enum import StrEnum, auto
from functools import lru_cache
from pathlib import Path

from extraction.files import Source
from extraction.normalise import words
from extraction.phrases import Phrases

_DATA = Source.read(Path(__file__).with_suffix(".toml")).toml()
_ABUSE = Phrases({"abuse": _DATA["abuse"]})
_ADVANCE = Phrases[str](_DATA["advance"])


class HoldReason(StrEnum):
    ADVANCE_PAYMENT = auto()
    WATCH_WORD = auto()
    REPORTS = auto()


def hold_reason(texts: Sequence[str], watch_words: Sequence[str]) -> HoldReason | None:
    """Why an ad with these texts must be reviewed before anyone sees it, if it must."""
    typed = words(" ".join(texts))
    mentioned = _ADVANCE.find(typed)
    remote_deposit = "deposit" in mentioned and "channel" in mentioned and "in_person" not in mentioned
    if remote_deposit or ("payment" in mentioned and "before_viewing" in mentioned):
        return HoldReason.ADVANCE_PAYMENT
    return HoldReason.WATCH_WORD if watch_words and _watched(tuple(watch_words)).find(typed) else None


@lru_cache(maxsize=1)
def _watched(watch_words: tuple[str, ...]) -> Phrases[HoldReason]:
    return Phrases({HoldReason.WATCH_WORD: watch_words})


def without_abuse(text: str) -> str:
    kept, at = "", 0
    for start, end in _ABUSE.find(words(text)).get("abuse", ()):
        if start >= at:
            between = text[at:start]
            kept += between + "…" if between.strip() or not kept else ""
        at = max(at, end)
    return kept + text[at:]
