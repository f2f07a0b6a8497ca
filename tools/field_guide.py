"""Writes the docs' copy of the field guide and its diagrams: `python tools/field_guide.py`.

With a language and a file, such as `fr guide.pdf`, it writes that PDF instead.
"""

import sys
from pathlib import Path

from reportlab import rl_config

from pocmeter.evaluate.document.blocks import Block, Figure, Paragraph, Table
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.i18n import LANGUAGES, Wording
from pocmeter.report.connection_diagrams import connection_diagrams
from pocmeter.report.field_guide import field_guide, rendered_guide
from pocmeter.report.render.html import svg

DOCS = Path(__file__).resolve().parents[1] / "docs"
PDF = DOCS / "field-guide.pdf"
_PIXELS_PER_POINT = 2.5
_PREFACE = (
    "Print it on [one page](field-guide.pdf). The meter serves it in each of its languages, from a "
    "link at the foot of its web page."
)


def text_files() -> dict[Path, str]:
    say = Wording("en")
    guide = field_guide(say)
    diagrams = {f"drawings/connect-{name}.svg": d for name, d in connection_diagrams(say).items()}
    parts = [
        f"# {guide.title}",
        "<!-- Written by tools/field_guide.py from firmware/pocmeter/report/field_guide.py. -->",
        _PREFACE,
        *(_markdown(block, diagrams) for block in guide.blocks),
    ]
    files = {DOCS / name: _svg_file(drawing) for name, drawing in diagrams.items()}
    return files | {DOCS / "field-guide.md": "\n\n".join(parts) + "\n"}


def _markdown(block: Block, diagrams: dict[str, Drawing]) -> str:
    match block:
        case Paragraph(text, lead):
            return f"**{lead}** {text}" if lead else text
        case Figure(_, caption):
            pictures = (f"![{one.description}]({name})" for name, one in diagrams.items())
            return "\n".join([*pictures, "", caption])
        case Table(head, rows):
            lines = [*head, ["---"] * block.columns, *rows]
            return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
    raise TypeError(f"The field guide has a {type(block).__name__}. Give it a Markdown form here.")


def _svg_file(drawing: Drawing) -> str:
    """With a white ground, since the docs may be read on a dark one."""
    width, height = (_PIXELS_PER_POINT * length for length in (drawing.width, drawing.height))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
        'font-family="Source Sans Pro, Arial, sans-serif" stroke-linejoin="round">\n'
        f'<rect width="100%" height="100%" fill="#fff"/>\n{svg(drawing)}\n</svg>\n'
    )


def main(arguments: list[str]) -> None:
    # The same guide then gives the same bytes, and no change in git.
    rl_config.invariant = 1
    match arguments:
        case []:
            for path, text in text_files().items():
                path.write_text(text, encoding="utf-8")
            PDF.write_bytes(rendered_guide("en", "pdf"))
        case [language, file] if language in LANGUAGES:
            Path(file).write_bytes(rendered_guide(language, "pdf"))
        case _:
            sys.exit(f"Give no arguments, or one of {', '.join(LANGUAGES)} and the PDF's name.")


if __name__ == "__main__":
    main(sys.argv[1:])
