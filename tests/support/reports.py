"""Reports of small campaigns, and their words."""

from dataclasses import fields, is_dataclass
from io import BytesIO

from pypdf import PdfReader

from pocmeter.evaluate.document.blocks import Cell, Heading, Table
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.i18n import Wording
from pocmeter.report.compose import compose
from pocmeter.report.job import Report
from pocmeter.report.render.pdf import render_pdf
from support.emission import logged


def reported(folder, site, *records):
    """Without its files, which take the most time."""
    campaign = logged(folder, site, *records)
    say = Wording(site.site.language, site.site.zone)
    return Report(*compose(Evaluation(campaign, site), say), files=[])


def plain(text):
    return " ".join(text.split())


def strings(thing):
    """Every text in some blocks, but for those in charts."""
    if isinstance(thing, str):
        return [plain(thing)]
    if isinstance(thing, Table):
        return strings([thing.head, thing.rows]) if thing.rows else []
    if isinstance(thing, list | tuple):
        return [text for item in thing for text in strings(item)]
    if is_dataclass(thing) and not isinstance(thing, Drawing):
        return strings([getattr(thing, field.name) for field in fields(thing)])
    return []


def words(thing):
    return plain(" ".join(strings(thing)))


def under(report, title):
    """The blocks from the first heading that begins with `title` up to the next heading."""
    blocks = report.document.blocks
    headings = [at for at, block in enumerate(blocks) if isinstance(block, Heading)]
    first = next(at for at in headings if plain(blocks[at].text).startswith(title))
    return blocks[first : next((at for at in headings if at > first), None)]


def table_under(report, title):
    """The first table's rows, as cells, by the text of their first one."""
    table = next(block for block in under(report, title) if isinstance(block, Table))
    rows = [[Cell(one) if isinstance(one, str) else one for one in row] for row in table.rows]
    return {plain(row[0].text): row[1:] for row in rows}


def pdf_pages(report):
    pdf = report.files[0] if report.files else BytesIO(render_pdf(report.document))
    return [plain(page.extract_text()) for page in PdfReader(pdf).pages]
