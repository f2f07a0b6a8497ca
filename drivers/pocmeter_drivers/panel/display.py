"""Lines of text, and a picture beside them, on an SSD1306 of 128 × 64 pixels."""

import contextlib
from collections.abc import Sequence

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.i2c import Chip

COLUMNS, LINES = 21, 8
#: Rows of pixels, true where lit. There are `HEIGHT` of them, or none.
Picture = Sequence[Sequence[bool]]
HEIGHT = 64
_WIDTH, _GLYPH_WIDTH = 128, 6
_COMMANDS, _PIXELS = 0x00, 0x40
_ON, _OFF = b"\xaf", b"\xae"
_WHOLE_SCREEN = bytes.fromhex("21 00 7f 22 00 07")
# Commands of the SSD1306, in order: clock, 64 rows, no offset, first line, charge pump, horizontal
# addressing, both directions reversed, row wiring, precharge, VCOM, show memory, not inverted,
# contrast.
_SETUP = bytes.fromhex("d580 a83f d300 40 8d14 2000 a1 c8 da12 d9f1 db40 a4 a6 81cf")


class Display:
    def __init__(self, bus: int, address: int) -> None:
        # Each glyph is a byte per column, as the chip wants it, so no picture need be drawn.
        from luma.core.legacy.font import LCD_FONT

        self._font = LCD_FONT
        self._chip = Chip(bus, address)

    def show(self, lines: Sequence[str], picture: Picture = (), shift: int = 0) -> None:
        """The first line is highlighted, and the picture stands to the left of the lines.

        A `shift` of up to 2 pixels spreads the wear.
        """
        title, *body = (self._row(line, shift) for line in [*lines, *[""] * LINES][:LINES])
        # Glyphs are 7 pixels high. The body stands one pixel lower, clear of the title's bar.
        pages = [bytes(~c & 0xFF for c in title), *(bytes(c << 1 for c in row) for row in body)]
        frame = b"".join((_page(picture, n) + page)[:_WIDTH] for n, page in enumerate(pages))
        # Set up each time: a display that lost its supply for a moment gives no sign of it.
        self._chip.write(_COMMANDS, _SETUP + _WHOLE_SCREEN)
        for start in range(0, len(frame), 32):
            self._chip.write(_PIXELS, frame[start : start + 32])
        self._chip.write(_COMMANDS, _ON)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self._chip.write(_COMMANDS, _OFF)
        self._chip.close()

    def _row(self, text: str, shift: int) -> bytes:
        glyphs = (
            self._font[code][:_GLYPH_WIDTH] for code in text.encode("ascii", "replace")[:COLUMNS]
        )
        columns = bytes(column & 0x7F for glyph in glyphs for column in glyph)
        return (bytes(shift) + columns).ljust(_WIDTH, b"\0")


def _page(picture: Picture, number: int) -> bytes:
    """Eight rows of the picture, as a byte per column with the top row in the lowest bit."""
    columns = zip(*picture[8 * number : 8 * number + 8], strict=True)
    return bytes(sum(lit << bit for bit, lit in enumerate(column)) for column in columns)
