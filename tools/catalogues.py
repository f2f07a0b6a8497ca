"""Brings each catalogue in line with the source's texts: `python tools/catalogues.py [NEW]`.

NEW, such as `fr`, starts the catalogue of another language.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from pocmeter.site.keys import all_keys
from pocmeter.site.template import purpose

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "firmware/pocmeter/i18n"
_SOURCES = (ROOT / "firmware/pocmeter", ROOT / "drivers/pocmeter_drivers")
#: By kind of file: Babel's extractor, and the functions whose literal arguments are texts.
_MARKERS = {
    "py": ("python", {"Text": (1,), "counted": (1, 2), "within": ((1, "c"), 2)}),
    "js": ("javascript", {"t": (1,), "counted": (1, 2), "within": ((1, "c"), 2)}),
}
_OPTIONS = {"parse_template_string": True}

#: Context, English (with its plural, if any) and the file that uses it.
Found = tuple[str | None, str | tuple[str, ...], str]


def _marked_texts() -> Iterator[Found]:
    for suffix, (extractor, keywords) in _MARKERS.items():
        for path in sorted(path for root in _SOURCES for path in root.rglob(f"*.{suffix}")):
            if suffix == "py" and "Text" not in path.read_text(encoding="utf-8"):
                continue
            found = extract_from_file(extractor, path, keywords, options=_OPTIONS)
            for _, english, _, context in found:
                yield context, english, path.relative_to(ROOT).as_posix().split("/", 2)[2]


def _site_help() -> Iterator[Found]:
    for key in all_keys():
        if english := key.field.description or (not key.table and purpose(key)):
            yield None, english, "site"


def source_texts() -> Catalog:
    texts = Catalog()
    for context, english, place in (*_marked_texts(), *_site_help()):
        texts.add(english, context=context, locations=[(place, None)]).flags.clear()
    return texts


def read(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file)


def write(catalogue: Catalog, path: Path) -> None:
    for message in catalogue:
        # Babel takes "100 % of" for a printf format. The tests check the placeholders.
        message.flags -= {"python-format", "python-brace-format"}
    with path.open("wb") as file:
        write_po(file, catalogue, width=100, sort_by_file=True, ignore_obsolete=True)


def main(new_languages: list[str]) -> None:
    texts = source_texts()
    catalogues = {name: Catalog(name, project="pocmeter", fuzzy=False) for name in new_languages}
    catalogues |= {path.stem: read(path) for path in FOLDER.glob("*.po")}
    for language, catalogue in catalogues.items():
        catalogue.update(texts, no_fuzzy_matching=True, update_creation_date=False)
        write(catalogue, FOLDER / f"{language}.po")
        missing = sum(not all(_forms(one.string)) for one in catalogue if one.id)
        print(f"{language}.po: {len(catalogue)} texts, {missing} to translate")


def _forms(string: str | tuple[str, ...]) -> tuple[str, ...]:
    return (string,) if isinstance(string, str) else tuple(string)


if __name__ == "__main__":
    main(sys.argv[1:])
