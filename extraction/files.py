"""Text files as editors and spreadsheets really save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class DataError(ValueError):
    """A file is wrong. The message names the file and, where there is one, the line."""


class Source(NamedTuple):
    """The text of one data file, under the name that errors give it."""

    name: str
    text: str
    shipped: bool = False

    @classmethod
    def read(cls, path: Path, name: str | None = None, shipped: bool = False) -> "Source":
        try:
            return cls(name or str(path), re.sub(r"\r\n?", "\n", decode(path.read_bytes())), shipped)
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}") from None

    @property
    def without_comments(self) -> str:
        return re.sub("#.*", "", self.text)

    def toml(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            unseen = re.search("[\u00a0\u200e\u200f“”]", self.text)
            hint = f" (the file holds U+{ord(unseen[0]):04X}, which is no plain space or quote)" if unseen else ""
            raise DataError(f"{self.name}: {error}{hint}") from None

    def validate(self, model: type[Model], data: object, *table: str) -> Model:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            keys = [*table, *map(str, fault["loc"])]
            raise DataError(f"{self.where(*keys)}: {'.'.join(keys)}: {fault['msg']}") from None

    def where(self, *keys: str) -> str:
        """`file:line` of a TOML key, or of the nearest table around it that the file names."""
        at = 0
        for key in keys:
            if found := re.compile(rf"^[^#\n]*?(?<![\w-]){re.escape(key)}\s*[=\].]", re.MULTILINE).search(
                self.text, at
            ):
                at = found.start()
        line = self.text.count("\n", 0, at) + 1
        return f"{self.name}:{line}"


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or Windows-1256. Damaged bytes become U+FFFD, so one bad line spoils no other."""
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:4096]
    even, odd = (half.count(0) + half.count(6) for half in (head[::2], head[1::2]))
    if max(even, odd) > len(head) / 4:  # the high bytes of Latin and Arabic in UTF-16
        return data.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if damaged and damaged > len(re.findall("[^\x00-\x7f\ufffd]", text)):
        return data.decode("cp1256", "replace")
    return text
