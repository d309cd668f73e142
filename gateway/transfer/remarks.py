"""What an import has to say, in English for the command line and in either language for the console."""

from pathlib import Path

from extraction.files import Source

_WORDS: dict[str, list[str]] = Source.read(Path(__file__).with_suffix(".toml")).toml()


class Remark:
    def __init__(self, key: str, **values: object) -> None:
        self.key, self.values = key, values

    def words(self, language: str) -> str:
        english, arabic = _WORDS[self.key]
        return (arabic if language == "ar" else english).format(**self.values)

    def __str__(self) -> str:
        return self.words("en")


class Unreadable(ValueError):
    """A file, a row or a cell cannot be made sense of."""

    def __init__(self, key: str, **values: object) -> None:
        self.remark = Remark(key, **values)
        super().__init__(str(self.remark))
