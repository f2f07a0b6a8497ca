"""Where pages may break, and the bookmarks."""

from collections.abc import Sequence
from typing import Any

from reportlab import platypus

from pocmeter.evaluate.document.blocks import Block, Bullets, Figure, Heading, Key, Paragraph, Table
from pocmeter.evaluate.document.style import FULL_WIDTH
from pocmeter.report.render.pdf_blocks import flowables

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
