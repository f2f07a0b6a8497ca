"""Finds the compiled gettext catalogues. The build makes one from each .po file."""

from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from pocmeter_drivers.errors import InputError

_FOLDER = Path(__file__).parent
#: English is the source's own language, and needs no catalogue.
LANGUAGES = ("en", *sorted(path.stem for path in _FOLDER.glob("*.mo")))


@cache
def catalogue(language: str) -> NullTranslations:
    if language not in LANGUAGES:
        choices = " or ".join(f'"{known}"' for known in LANGUAGES)
        raise InputError(f"There are no texts in {language!r}. Choose {choices}.")
    if language == "en":
        return NullTranslations()
    with (_FOLDER / f"{language}.mo").open("rb") as file:
        return GNUTranslations(file)
