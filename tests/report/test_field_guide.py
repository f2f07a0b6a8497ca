"""The field guide is one page in every language, and the docs hold its current text."""

from io import BytesIO

import pytest
from pypdf import PdfReader
from support.reports import plain
from tools import field_guide as tool

from pocmeter.i18n import LANGUAGES, Wording
from pocmeter.interfaces.web.api.texts import page_texts
from pocmeter.report.field_guide import LABELS, rendered_guide


def pages(pdf):
    return [plain(page.extract_text()) for page in PdfReader(BytesIO(pdf)).pages]


@pytest.mark.parametrize("language", LANGUAGES)
def test_it_is_one_page_which_carries_the_translations_notice(language):
    (page,) = pages(rendered_guide(language, "pdf"))
    assert plain(Wording(language).notice) in page
    assert all(plain(Wording(language)(label)) in page for label in LABELS.values())


def test_the_buttons_that_it_names_are_on_the_web_page():
    assert {label for label in LABELS.values() if label.context != "display"} <= set(page_texts())


def test_the_docs_copy_is_current():
    files = tool.text_files().items()
    outdated = [path.name for path, text in files if path.read_text(encoding="utf-8") != text]
    assert outdated == [], "run tools/field_guide.py"
    assert pages(tool.PDF.read_bytes()) == pages(rendered_guide("en", "pdf"))
