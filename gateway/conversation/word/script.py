"""Fit text into SMS parts. Arabic goes in UCS-2, 70 characters to a part, and English in GSM-7, 160 to a part."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from anyascii import anyascii

from gateway.carriers import sms

_RIGHT_TO_LEFT_MARK = "\u200f"
_LATIN = re.compile("[A-Za-z]")
_LATIN_RUN = re.compile(r"[A-Za-z][A-Za-z0-9.+-]*+(?=[^\w\n\u200f]+\d)")
_LATIN_FIRST = re.compile(r"^(?=[^\u0600-\u06ff\u200f\n]*?[A-Za-z])", re.MULTILINE)
_TWO_SEPTETS = re.compile(r"[\^{}\\\[~\]|€]")
_NO_PLAIN_SEPTET = re.compile("[^\n -_a-~]")


class Script(ABC):
    one_part: int
    each_part: int
    """In a message of several parts."""

    @abstractmethod
    def prepare(self, text: str) -> str:
        """The text as it is sent."""

    @abstractmethod
    def units(self, prepared: str) -> int:
        """Its length, as an SMS counts."""

    def length(self, text: str) -> int:
        return self.units(self.prepare(text))

    def room(self, parts: int) -> int:
        return self.one_part if parts == 1 else parts * self.each_part

    def parts(self, units: int) -> int:
        return 1 if units <= self.one_part else -(-units // self.each_part)

    def compose(self, lines: Sequence[str], budget: int, spare: Sequence[str] = ()) -> str:
        """Join lines, dropping the last while they overflow. `spare` lines are added if they cost no part."""
        kept = [line for line in lines if line]
        while self.units(text := self.prepare("\n".join(kept))) > self.room(budget):
            kept = kept[:-1] or [self.shorten(kept[0], self.room(budget))]
        for line in spare:
            longer = f"{text}\n{self.prepare(line)}"
            if self.parts(self.units(longer)) == self.parts(self.units(text)):
                text = longer
        return text

    def fitting(self, lines: Sequence[str], room: int) -> int:
        """How many of the lines fit in so many units: at least one."""
        used = -1
        for count, line in enumerate(lines):
            used += self.length(line) + 1
            if used > room:
                return max(1, count)
        return len(lines)

    def shorten(self, text: str, room: int) -> str:
        """Prepare the text, and cut it between words if it is too long."""
        prepared = self.prepare(text)
        if self.units(prepared) > len(prepared):
            room -= room // self.each_part  # a character of two units is never split, so a part may end a unit short
        kept = text[: max(room, 0)].split(" ")
        while self.units(prepared) > room and kept:
            kept.pop()
            prepared = self.prepare(" ".join(kept) + "…")
        return prepared


class Ucs2(Script):
    one_part, each_part = 70, 67

    def prepare(self, text: str) -> str:
        """Numbers after a Latin word would join it and run left to right; so would a line that opens with one."""
        if not _LATIN.search(text):
            return text
        return _LATIN_FIRST.sub(_RIGHT_TO_LEFT_MARK, _LATIN_RUN.sub(rf"\g<0>{_RIGHT_TO_LEFT_MARK}", text))

    def units(self, prepared: str) -> int:
        return len(prepared.encode("utf-16-be", "replace")) // 2


class Gsm7(Script):
    one_part, each_part = 160, 153

    def prepare(self, text: str) -> str:
        """One letter outside the alphabet would put the whole message in UCS-2, and double its cost."""
        return text if sms.encode(text)[1] == "gsm7" else _NO_PLAIN_SEPTET.sub("'", anyascii(text))

    def units(self, prepared: str) -> int:
        return len(prepared) + len(_TWO_SEPTETS.findall(prepared))
