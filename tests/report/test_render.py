import json
import math
from html.parser import HTMLParser
from io import BytesIO

import numpy as np
import pytest
from pypdf import PdfReader

from pocmeter.evaluate.document import blocks as model
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.heat_map import heat_map
from pocmeter.evaluate.document.charts.layers import Line
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import Tone
from pocmeter.i18n import Wording
from pocmeter.report.render.files import write_files
from pocmeter.report.render.html import render_html
from pocmeter.report.render.pdf import render_pdf

SAY = Wording("de")
MARKUP = '<img src="x"/>&amp;</b>Łő'


def document_saying(text, simulated=False):
    cell = model.Cell(text, Tone.BAD)
    blocks = [
        model.Heading(text),
        model.Paragraph(text, lead=text),
        model.Bullets([text]),
        model.Banner(text, text, Tone.GOOD),
        model.KeyFigures([(text, text)]),
        model.Table([[text]], [[cell]]),
        model.Key([(cell, text)]),
        model.Figure([plot([Line([0, 1], [0, 1], text)], Axis(text), Axis(), SAY)], text),
        model.Figure([heat_map([text], ["5"], [[cell]])]),
        model.Signatures([text]),
    ]
    return model.Document(text, text, SAY, blocks, footer=text, simulated=simulated)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(html.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def pdf_pages(document):
    return [page.extract_text() for page in PdfReader(BytesIO(render_pdf(document))).pages]


def test_markup_stays_text_in_html():
    harmless, marked = (Page(render_html(document_saying(text))) for text in ("word!", MARKUP))
    assert marked.tags == harmless.tags
    assert marked.text.count(MARKUP) == harmless.text.count("word!") > 20
    assert not marked.attributes & {"src", "href"} and "script" not in marked.tags


def test_markup_stays_text_in_pdf():
    harmless, marked = (pdf_pages(document_saying(text))[0] for text in ("word!", MARKUP))
    assert marked.count(MARKUP) == harmless.count("word!") > 20


@pytest.mark.parametrize("simulated", [True, False])
def test_every_page_is_numbered_and_marked(simulated):
    rows = [[f"row{index}", "x" * 300] for index in range(60)]
    blocks = [model.Heading("Eins"), model.Table([["Kopf", ""]], rows), model.Heading("Zwei", 2)]
    cover = [model.Paragraph("Too long for one page. " * 600)]
    document = model.Document("Titel", "Werk", SAY, blocks, cover, simulated=simulated)
    reader = PdfReader(BytesIO(render_pdf(document)))
    pages = [page.extract_text() for page in reader.pages]
    assert len(pages) > 3 and "Too long" not in pages[1]
    for number, text in enumerate(pages, 1):
        assert f"Seite {number} von {len(pages)}" in text
        assert ("SIMULIERTE DATEN" in text) == simulated
        assert ("Kopf" in text) == ("row" in text)
    assert "".join(pages).count("x") == 60 * 300
    assert ("SIMULIERTE DATEN" in Page(render_html(document)).text) == simulated
    chapter, (section,) = reader.outline
    assert (chapter.title.split(), section.title) == (["1", "Eins"], "Zwei")
    assert [round(float(side)) for side in reader.pages[0].mediabox[2:]] == [595, 842]


def test_json_has_null_for_what_is_absent(tmp_path):
    data = {"a": (np.float32("nan"), math.inf), "b": np.array([1.5, np.nan]), "c": np.int64(3)}
    write_files(document_saying("x"), data, tmp_path, "report")
    written = json.loads((tmp_path / "report.json").read_text())
    assert written == {"a": [None, None], "b": [1.5, None], "c": 3}


def test_a_full_disk_leaves_the_earlier_files(tmp_path, monkeypatch):
    write_files(document_saying("first"), {"run": 1}, tmp_path, "report")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    synced = []

    def fail_on_the_third(descriptor):
        synced.append(descriptor)
        if len(synced) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail_on_the_third)
    with pytest.raises(OSError, match="No space"):
        write_files(document_saying("second"), {"run": 2}, tmp_path, "report")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_heading_stays_with_its_chart():
    chart = model.Figure([plot([], Axis(), Axis(), SAY, title="chart", height=260)])
    blocks = [block for _ in range(6) for block in (model.Heading("head", 2), chart)]
    pages = pdf_pages(model.Document("T", "S", SAY, blocks))
    assert [(page.count("head"), page.count("chart")) for page in pages] == [(2, 2)] * 3


def test_oversized_tables_still_fit():
    wide = model.Table([], [["(12345)"] * 28], dense=True)
    tall = model.Table([], [["a", "long " * 5000]])
    text = "".join(pdf_pages(model.Document("T", "S", SAY, [wide, tall])))
    assert text.count("(12345)") == 28 and "…" in text
