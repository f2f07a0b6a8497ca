"""A document as one HTML file with inline SVG, which loads nothing and runs nothing."""

from base64 import b64encode
from html import escape

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pocmeter.evaluate.document import style
from pocmeter.evaluate.document.blocks import Document, placed
from pocmeter.evaluate.document.charts.drawing import (
    Clipped,
    Dots,
    Drawing,
    Label,
    Polylines,
    Shape,
)
from pocmeter.report.render import marks


def svg(drawing: Drawing) -> str:
    return (
        f'<svg viewBox="0 0 {drawing.width:g} {drawing.height:g}" role="img" '
        f'aria-label="{escape(drawing.description)}" style="--width:{drawing.width:g}">'
        f"{''.join(map(_shape, drawing.shapes))}</svg>"
    )


def _shape(shape: Shape) -> str:
    match shape:
        case Polylines():
            return _path(shape)
        case Dots():
            dots = "M%.1f %.1fh0" * len(shape.centres) % tuple(shape.centres.ravel().tolist())
            return (
                f'<path d="{dots}" stroke="{shape.colour}" stroke-width="{shape.diameter:g}" '
                f'stroke-linecap="round" opacity="{shape.opacity:g}"/>'
            )
        case Label():
            return _label(shape)
        case Clipped(box, shapes):
            x, y, width, height = (f"{v:.1f}" for v in (box.left, box.top, box.width, box.height))
            return (
                f'<svg x="{x}" y="{y}" width="{width}" height="{height}" '
                f'viewBox="{x} {y} {width} {height}">{"".join(map(_shape, shapes))}</svg>'
            )


def _path(path: Polylines) -> str:
    data = "".join(
        ("M" + "%.1f %.1f " * len(points)) % tuple(points.ravel().tolist()) for points in path.runs
    )
    attributes = f'fill="{path.fill or "none"}"'
    if path.stroke:
        attributes += f' stroke="{path.stroke}" stroke-width="{path.width:g}"'
    if path.dash:
        attributes += f' stroke-dasharray="{" ".join(map(str, path.dash))}"'
    if path.opacity < 1:
        attributes += f' opacity="{path.opacity:g}"'
    return f'<path d="{data}" {attributes}/>' if data else ""


def _label(label: Label) -> str:
    if not label.text:
        return ""
    x, y = f"{label.x:.1f}", f"{label.y:.1f}"
    attributes = f'text-anchor="{label.anchor}" font-size="{label.size:.1f}" fill="{label.colour}"'
    if label.bold:
        attributes += ' font-weight="700"'
    if label.upright:
        attributes += f' transform="rotate(-90 {x} {y})"'
    return f'<text x="{x}" y="{y}" {attributes}>{escape(label.text)}</text>'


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
        "base64": lambda data: b64encode(data).decode(),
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
