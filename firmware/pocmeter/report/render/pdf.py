"""A document as an A4 PDF, with its page breaks and bookmarks."""

from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from typing import Any

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from pocmeter.evaluate.document.blocks import (
    Block,
    Bullets,
    Document,
    Figure,
    Heading,
    Key,
    Paragraph,
    Table,
)
from pocmeter.evaluate.document.style import FULL_WIDTH, LIMIT, MUTED, RULE, WHITE, font, shortened
from pocmeter.report.render import marks
from pocmeter.report.render.pdf_blocks import flowables, paragraph

#: The height of an A4 page between its margins, in points.
TEXT_HEIGHT = 732.0
_NEARLY_A_PAGE = TEXT_HEIGHT - 25
#: A table of words stays on one page up to this height, a table of figures up to a page.
_SHORT_TABLE = 260.0
#: The height that must be free to begin a block that may continue on the next page.
_FIRST_LINES = 60.0


def paginated(blocks: Sequence[Block]) -> list[Any]:
    """The blocks' flowables, each after a page break that acts where too little room is left."""
    groups = [flowables(block) for block in blocks]
    story: list[Any] = []
    outline: list[int] = []
    for block, group, height in zip(blocks, groups, _needed_heights(blocks, groups), strict=True):
        story.append(platypus.CondPageBreak(height))
        if isinstance(block, Heading) and block.level < 3:
            # An outline cannot skip a level.
            outline.append(min(block.level - 1, max(outline, default=-1) + 1))
            story.append(_Bookmark(block.text, f"heading{len(outline)}", outline[-1]))
        story += group
    return story


def _needed_heights(blocks: Sequence[Block], groups: list[list[Any]]) -> list[float]:
    """The height that each block needs, with all that must follow it on the same page."""
    heights = [_unbroken_height(*pair) for pair in zip(blocks, groups, strict=True)]
    for index in reversed(range(len(blocks) - 1)):
        block, joint = blocks[index], heights[index] + heights[index + 1]
        if isinstance(block, Heading):
            heights[index] = _NEARLY_A_PAGE if block.new_page else min(joint, _NEARLY_A_PAGE)
        elif _belong_together(block, blocks[index + 1]) and joint < _NEARLY_A_PAGE - _FIRST_LINES:
            heights[index] = joint
    return heights


def _unbroken_height(block: Block, group: list[Any]) -> float:
    height = sum(
        float(one.wrap(FULL_WIDTH, TEXT_HEIGHT)[1] + one.getSpaceBefore() + one.getSpaceAfter())
        for one in group
    )
    if isinstance(block, Table):
        whole = height <= (_NEARLY_A_PAGE - _FIRST_LINES if block.dense else _SHORT_TABLE)
        return height if whole else _FIRST_LINES
    return min(height, _FIRST_LINES if isinstance(block, Paragraph | Bullets) else _NEARLY_A_PAGE)


def _belong_together(block: Block, following: Block) -> bool:
    match block, following:
        case Paragraph(), Figure() | Table() | Bullets():
            return True
        case Figure(caption=""), Figure() | Table():
            return True
        case Table() | Key(), Key():
            return True
    return False


class _Bookmark(platypus.Flowable):  # type: ignore[misc]
    def __init__(self, title: str, key: str, level: int) -> None:
        super().__init__()
        self.title, self.key, self.level = title, key, level

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self.key, 0, 0)
        self.canv.addOutlineEntry(self.title, self.key, self.level, closed=True)


LEFT = (A4[0] - FULL_WIDTH) / 2
RIGHT = LEFT + FULL_WIDTH
BOTTOM = 52.0
LOGO_WIDTH, _LOGO_HEIGHT = 140.0, 56.0


def render_pdf(document: Document) -> bytes:
    story = _cover(document) + paginated(document.numbered_blocks())
    # The logo stands beside the title, and reaches up into the margin.
    head = partial(draw_logo, document, top=BOTTOM + TEXT_HEIGHT + 18)
    return built(document, story, head)[0]


def built(
    document: Document,
    story: list[Any],
    head: Callable[[Canvas], None],
    first_height: float = TEXT_HEIGHT,
) -> tuple[bytes, int]:
    """The file and its number of pages. `head` draws on the first, whose text may be lower."""
    # ASCII85 would only make the file larger and slower to write.
    rl_config.useA85 = 0
    output = BytesIO()
    pages = [
        platypus.PageTemplate(
            name,
            [platypus.Frame(LEFT, BOTTOM, FULL_WIDTH, height, 0, 0, 0, 0)],
            onPage=partial(_margins, document, head),
            autoNextPageTemplate="later",
        )
        for name, height in (("first", first_height), ("later", TEXT_HEIGHT))
    ]
    template = platypus.BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=pages,
        title=f"{document.title}: {document.subject}",
        author="",
        subject=document.footer,
        creator="pocmeter",
        lang=document.say.language,
        initialFontName=font(False),
    )
    template.build(story, canvasmaker=partial(_NumberingCanvas, document))
    return output.getvalue(), template.page


def draw_logo(document: Document, canvas: Canvas, top: float) -> None:
    if document.logo:
        image = ImageReader(BytesIO(document.logo))
        box = (RIGHT - LOGO_WIDTH, top - _LOGO_HEIGHT, LOGO_WIDTH, _LOGO_HEIGHT)
        canvas.drawImage(image, *box, preserveAspectRatio=True, anchor="ne")


def _cover(document: Document) -> list[Any]:
    story = [paragraph(document.title, "title"), paragraph(document.subject, "subject")]
    if document.reference:
        story.append(paragraph(document.reference, "small"))
    if document.logo:
        flush = [(f"{side}PADDING", (0, 0), (0, 0), 0) for side in ("LEFT", "TOP", "BOTTOM")]
        style = [*flush, ("FONTNAME", (0, 0), (0, 0), font(False))]
        story = [platypus.Table([[story]], [FULL_WIDTH - LOGO_WIDTH], style=style, hAlign="LEFT")]
    if not document.cover:
        return story
    story += [flowable for block in document.cover for flowable in flowables(block)]
    return [
        platypus.KeepInFrame(FULL_WIDTH, TEXT_HEIGHT, story, mode="shrink"),
        platypus.PageBreak(),
    ]


def _margins(document: Document, head: Callable[[Canvas], None], canvas: Canvas, _: object) -> None:
    canvas.saveState()
    canvas.setFont(font(False), 7.5)
    canvas.setFillColor(MUTED)
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.5)
    canvas.line(LEFT, 42, RIGHT, 42)
    canvas.drawString(LEFT, 31, shortened(document.footer, FULL_WIDTH - 70, 7.5))
    canvas.drawString(LEFT, 21, shortened(document.reference, FULL_WIDTH, 7.5))
    canvas.drawString(LEFT, 44.5, document.say.notice)
    if canvas.getPageNumber() > 1:
        canvas.drawString(LEFT, A4[1] - 45, shortened(document.subject, FULL_WIDTH / 2, 7.5))
        canvas.drawRightString(RIGHT, A4[1] - 45, document.title)
    canvas.doForm(f"page{canvas.getPageNumber()}")
    if canvas.getPageNumber() == 1:
        head(canvas)
    if document.simulated:
        canvas.setFillColor(LIMIT)
        canvas.rect(LEFT, A4[1] - 33, FULL_WIDTH, 13, stroke=0, fill=1)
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
            self.drawRightString(RIGHT, 31, self.say(marks.PAGE, page=page, pages=pages))
            self.endForm()
        super().save()
