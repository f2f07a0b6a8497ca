"""A document as an A4 PDF."""

from functools import partial
from io import BytesIO
from typing import Any

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas

from pocmeter.evaluate.document.blocks import Document
from pocmeter.evaluate.document.style import FULL_WIDTH, LIMIT, MUTED, RULE, WHITE, font, shortened
from pocmeter.report.render import marks
from pocmeter.report.render.pdf_blocks import flowables, paragraph
from pocmeter.report.render.pdf_pages import TEXT_HEIGHT, paginated

_LEFT = (A4[0] - FULL_WIDTH) / 2
_RIGHT = _LEFT + FULL_WIDTH
_BOTTOM = 52.0


def render_pdf(document: Document) -> bytes:
    # ASCII85 would only make the file larger and slower to write.
    rl_config.useA85 = 0
    output = BytesIO()
    frame = platypus.Frame(_LEFT, _BOTTOM, FULL_WIDTH, TEXT_HEIGHT, 0, 0, 0, 0)
    template = platypus.BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=partial(_margins, document))],
        title=f"{document.title}: {document.subject}",
        author="",
        subject=document.footer,
        creator="pocmeter",
        lang=document.say.language,
        initialFontName=font(False),
    )
    story = _cover(document) + paginated(document.numbered_blocks())
    template.build(story, canvasmaker=partial(_NumberingCanvas, document))
    return output.getvalue()


def _cover(document: Document) -> list[Any]:
    story = [paragraph(document.title, "title"), paragraph(document.subject, "subject")]
    if not document.cover:
        return story
    story += [flowable for block in document.cover for flowable in flowables(block)]
    return [
        platypus.KeepInFrame(FULL_WIDTH, TEXT_HEIGHT, story, mode="shrink"),
        platypus.PageBreak(),
    ]


def _margins(document: Document, canvas: Canvas, _: object) -> None:
    canvas.saveState()
    canvas.setFont(font(False), 7.5)
    canvas.setFillColor(MUTED)
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.5)
    canvas.line(_LEFT, 42, _RIGHT, 42)
    canvas.drawString(_LEFT, 31, shortened(document.footer, FULL_WIDTH - 70, 7.5))
    if canvas.getPageNumber() > 1:
        canvas.drawString(_LEFT, A4[1] - 45, shortened(document.subject, FULL_WIDTH / 2, 7.5))
        canvas.drawRightString(_RIGHT, A4[1] - 45, document.title)
    canvas.doForm(f"page{canvas.getPageNumber()}")
    if document.simulated:
        canvas.setFillColor(LIMIT)
        canvas.rect(_LEFT, A4[1] - 33, FULL_WIDTH, 13, stroke=0, fill=1)
        canvas.setFillColor(WHITE)
        canvas.setFont(font(True), 8.5)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 29.5, document.say(marks.SIMULATED))
    canvas.restoreState()


class _NumberingCanvas(Canvas):  # type: ignore[misc]
    """Each page refers to a form for its number, which is filled once the count is known."""

    def __init__(self, document: Document, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.say = document.say

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        for page in range(1, pages + 1):
            self.beginForm(f"page{page}")
            self.setFont(font(False), 7.5)
            self.setFillColor(MUTED)
            self.drawRightString(_RIGHT, 31, self.say(marks.PAGE, page=page, pages=pages))
            self.endForm()
        super().save()
