"""Every language has every text, with the placeholders of the English."""

import re
from functools import cache
from string import Formatter

import pytest
from reportlab.pdfbase import pdfmetrics
from tools import catalogues

from pocmeter.evaluate.document.style import font
from pocmeter.i18n import LANGUAGES, Text, Wording

FILES = sorted(catalogues.FOLDER.glob("*.po"))
DATE_PARTS = {"day", "month", "month_name", "year"}
read = cache(catalogues.read)


def forms(words):
    return (words,) if isinstance(words, str) else tuple(words)


def placeholders(template):
    try:
        return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name}
    except ValueError:
        return {template}


def fits(message):
    english = placeholders(forms(message.id)[-1])
    translated = [placeholders(form) for form in forms(message.string)]
    if message.context == "date pattern":
        return {name for name, _ in translated[0]} <= DATE_PARTS
    if message.pluralizable:
        # A singular may spell its number out.
        spelled = {one for one in english if one[0] != "count"}
        return translated[-1] == english and all(spelled <= one <= english for one in translated)
    # Site-file help shows TOML's braces, and is never formatted.
    names = [{one for one in found if one[0].isidentifier()} for found in (english, *translated)]
    return names[0] == names[1]


def faults(source, catalogue):
    for wanted in source:
        found = catalogue.get(wanted.id, wanted.context)
        if not wanted.id:
            continue
        if found is None or found.fuzzy or not all(forms(found.string)):
            yield f"missing: {wanted.id}"
        elif not fits(found):
            yield f"placeholders differ: {wanted.id}"
    for found in catalogue:
        if found.id and source.get(found.id, found.context) is None:
            yield f"unused: {found.id}"


def test_each_catalogue_has_the_sources_texts_and_no_others():
    source = catalogues.source_texts()
    assert len(source) > 1000
    assert {"en", *(path.stem for path in FILES)} == set(LANGUAGES) >= {"en", "de"}
    for path in FILES:
        assert list(faults(source, read(path))) == [], "run tools/catalogues.py"


@pytest.mark.parametrize(
    ("german", "fault"),
    [("", "missing"), ("{ampere} A", "placeholders"), ("{amperes:.1f} A", "placeholders")],
)
def test_a_faulty_translation_is_found(german, fault):
    source, catalogue = catalogues.Catalog(), catalogues.Catalog("de")
    source.add("{amperes} A")
    catalogue.add("{amperes} A", german)
    assert [found.startswith(fault) for found in faults(source, catalogue)] == [True]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_no_sentence_is_left_in_english_and_the_compiled_file_is_current(path):
    say = Wording(path.stem)
    for message in read(path):
        if message.id and not message.pluralizable:
            words = re.findall(r"\b[a-z]{3,}\b", re.sub(r"{.*?}", "", message.id))
            assert len(words) < 3 or message.id != message.string
            assert say.template(Text(message.id, context=message.context)) == message.string
        elif message.id:
            text = Text.counted(*message.id)
            assert {say.template(text, count) for count in range(200)} <= set(message.string)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_font_has_every_character(path):
    printed = [
        "".join((*forms(message.id), *forms(message.string)))
        for message in read(path)
        if message.id and not all(place.endswith(".js") for place, _ in message.locations)
    ]
    used = set("".join(printed)) - {"\n"}
    used |= set("ΩΔφψα≤≥−×·√²°…✓\u00a0" + "ŁřőșğåçßЖ")
    for bold in (False, True):
        glyphs = pdfmetrics.getFont(font(bold)).face.charToGlyph
        assert {char for char in used if ord(char) not in glyphs} == set()


def test_a_text_keeps_its_facts_and_its_plural_as_plain_data():
    cause = Text.within("place", "at {hz:.1f} Hz")(hz=49.95001)
    text = Text.counted("{count} dip {cause}", "{count} dips {cause}")(count=2, cause=cause)
    assert Text.from_data(text.as_data()) == text
    assert str(text) == "2 dips at 50.0 Hz"
    assert Wording("de")(text, count=1) == "1 dip at 50,0 Hz"
