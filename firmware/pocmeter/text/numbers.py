"""Numbers as people write them, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

#: A cell is text, or a number where a workbook stores it as one.
Cell = str | float

_MISSING = re.compile(
    r"[-–—\s]*|[-+]?nan|n/?a|n\.a\.|null|none|#(?:n/a|nv|div/0!|value!|wert!|num!|zahl!|ref!)",
    re.IGNORECASE,
)


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_OTHER = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}


def tidy(text: str) -> str:
    """The text without padding, and with full-width forms and no-break spaces made plain."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "")
    return text.strip()


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def possible_marks(text: str) -> list[str]:
    """The decimal marks with which `text` is a number: none, one or both."""
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def proven_marks(cells: Iterable[Cell]) -> dict[str, str]:
    """Each decimal mark that is the only possible one in some cell, with that cell."""
    proven: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and len(marks := possible_marks(cell)) == 1:
            proven.setdefault(marks[0], cell)
    return proven


def parse_number(cell: Cell, decimal: str | None) -> float:
    """The value, or NaN for an empty cell. A `ValueError` says what is wrong with anything else."""
    if not isinstance(cell, str):
        return cell
    if decimal and _SPELLINGS[decimal].fullmatch(cell):
        return _value(cell, decimal)
    if is_missing(cell):
        return math.nan
    marks = possible_marks(cell)
    if not marks:
        raise ValueError(
            f"{quoted(cell)} is not a number. Write the number alone, with any minus sign in "
            "front, or leave the cell empty"
        )
    if decimal:
        raise ValueError(
            f"{quoted(cell)} has a decimal {MARK_NAMES[marks[0]]}, but the file uses the "
            f"{MARK_NAMES[decimal]}. Use one decimal mark throughout"
        )
    values = sorted({_value(cell, mark) for mark in marks}, key=abs)
    if len(values) > 1:
        raise ValueError(
            f"{quoted(cell)} may mean {values[0]:g} or {values[1]:g}, and no other number shows "
            "which is the decimal mark. Write one number with more or fewer decimals, or, with "
            "import, analyze and run, give --decimal point or --decimal comma"
        )
    return values[0]


def _value(text: str, decimal: str) -> float:
    try:
        value = float(text.replace(_OTHER[decimal], "").replace(",", "."))
    except ValueError:
        return _value(re.sub("[ '’]", "", text), decimal)
    if math.isinf(value):
        raise ValueError(f"{quoted(text)} is too large to be a measured value")
    return value


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and with control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")
