"""A document as one HTML file that loads nothing and runs nothing."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pocmeter.evaluate.document import style
from pocmeter.evaluate.document.blocks import Document, placed
from pocmeter.report.render import marks
from pocmeter.report.render.svg import svg


def render_html(document: Document) -> bytes:
    environment = Environment(
        loader=PackageLoader("pocmeter.report.render", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "placed": placed,
        "svg": lambda drawing: Markup(svg(drawing)),
    }
    fonts = {
        weight: b64encode(style.font_file(bold).read_bytes()).decode()
        for weight, bold in ((400, False), (700, True))
    }
    page = environment.get_template("page.html").render(
        document=document, say=document.say, marks=marks, style=style, fonts=fonts
    )
    return page.encode(errors="replace")
