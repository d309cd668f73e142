"""One language's wordings: the shipped file, with the operator's file laid over it, checked when they load."""

from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel import Locale

from extraction.files import DataError, Source
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language

ALWAYS_GIVEN = frozenset({"service", "domains", "ad", "search"})
"""Placeholders that any wording may use."""
_PLURAL_FORMS = frozenset({"zero", "one", "two", "few", "many", "other"})
_MAY_BE_LEFT_OUT = ALWAYS_GIVEN | {"count"}

_Forms = dict[str, str]
"""A wording by plural form. One with no plurals has only `other`."""


class Catalog:
    def __init__(self, language: Language, folder: Path | None = None) -> None:
        self._plural_form = Locale(language).plural_form
        expected = {say: _placeholders(forms) for say, forms in _read(_shipped(Language.ARABIC))}
        self._forms: dict[Say, _Forms] = {}
        own = [Source.read(path) for path in _operators_files(folder) if path.stem == language]
        for source in (_shipped(language), *own):
            for say, forms in _read(source):
                _check_placeholders(source, say, _placeholders(forms), expected[say])
                self._forms[say] = forms
        if missing := set(Say) - self._forms.keys():
            raise DataError(f"{language}.toml has no wording for {min(missing)}")

    def wording(self, say: Say, count: object = None) -> str:
        forms = self._forms[say]
        if len(forms) == 1 or not isinstance(count, int | float):
            return forms["other"]
        return forms.get(self._plural_form(count), forms["other"])


def _shipped(language: Language) -> Source:
    return Source.read(Path(__file__).with_name(f"{language}.toml"))


def _operators_files(folder: Path | None) -> list[Path]:
    if folder is None:
        return []
    if not folder.is_dir():
        raise DataError(f"{folder}: no such wording folder")
    paths = sorted(folder.glob("*.toml"))
    if strays := [path for path in paths if path.stem not in list(Language)]:
        raise DataError(f"{strays[0]}: not loaded; name it {' or '.join(f'{language}.toml' for language in Language)}")
    return paths


def _read(source: Source) -> Iterator[tuple[Say, _Forms]]:
    for key, wording in source.toml().items():
        if key not in list(Say):
            raise DataError(f"{source.where(key)}: there is no reply called {key}")
        forms = wording if isinstance(wording, dict) else {"other": wording}
        if "other" not in forms or forms.keys() - _PLURAL_FORMS or not all(isinstance(f, str) for f in forms.values()):
            raise DataError(f"{source.where(key)}: {key} should be a text, or plural forms that include `other`")
        try:
            _placeholders(forms)
        except ValueError as error:
            raise DataError(f"{source.where(key)}: {key}: {error}") from None
        yield Say(key), forms


def _placeholders(forms: _Forms) -> set[str]:
    fields = [field for text in forms.values() for field in Formatter().parse(text) if field[1] is not None]
    if any(specification or conversion for _, _, specification, conversion in fields):
        raise ValueError("a placeholder is only a name in braces")
    return {str(name) for _, name, _, _ in fields}


def _check_placeholders(source: Source, say: Say, used: set[str], expected: set[str]) -> None:
    if unknown := used - expected - (set() if say == Say.SERVICE else ALWAYS_GIVEN):
        raise DataError(f"{source.where(say)}: {say} has no placeholder {{{min(unknown)}}}")
    if missing := expected - used - _MAY_BE_LEFT_OUT:
        raise DataError(f"{source.where(say)}: {say} lacks the placeholder {{{min(missing)}}}")
