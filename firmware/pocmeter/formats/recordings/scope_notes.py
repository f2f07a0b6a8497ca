"""The settings that oscilloscopes and recorders write above or beside their samples."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from pocmeter.text import InputTable
from pocmeter.text.numbers import is_missing, parse_number, possible_marks
from pocmeter.text.table import SAMPLE_ROWS
from pocmeter.text.units import parse_unit, split_unit

_STEP = re.compile(
    r"(?:x|time)?incr(?:ement)?|sampl(?:e|ing)(?:interval|period|time)|timeinterval"
    r"|(?:d|delta)[tx]|hresolution|abtastintervall"
)
_RATE = re.compile(r"h?sampl(?:e|ing)(?:rate|frequency)|abtastrate")
_UNITS = re.compile(r"(?:vertical|[vy])units?")
_START = re.compile(r"start|t0|x0")
_QUANTITY = re.compile(r"([-+\d.,]+(?:[eE][-+]?\d+)?) ?(\D*)")
_PER_SECOND = re.compile(r"([kMG]?)(?:Sa?/s|SPS|Hz|)", re.I)
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


class ScopeNotes:
    """Tells the columns of samples from those of settings, and reads the settings that matter."""

    def __init__(self, table: InputTable) -> None:
        self._decimal = table.decimal
        top = [row for _, row in islice(table.rows(), SAMPLE_ROWS)]
        titled = [i for i, title in enumerate(table.header) if title]
        late = top[len(top) // 2 :]
        # Settings beside the samples end after a few rows, and leave their columns empty.
        beside = [
            i
            for i in titled
            if all(row[i] == "" for row in late)
            and (not table.has_header or _is_setting(table.names[i]))
        ]
        #: The columns that hold times or samples.
        self.columns = [i for i in titled if i not in beside]
        self._rows = [[str(cell) for cell in row] for row in table.preamble]
        if table.has_header:
            self._rows += [[table.header[i], table.units[i] or str(top[0][i])] for i in beside]
        else:
            self._rows += [[str(row[i]) for i in beside] for row in top]

    @property
    def rate(self) -> float | None:
        """Samples per second, from a stated interval or rate."""
        for number, unit in self._quantities(_STEP):
            if (known := parse_unit(unit or "s")) and known.base == "s":
                return 1 / (number * known.factor)
        for number, unit in self._quantities(_RATE):
            if match := _PER_SECOND.fullmatch(unit):
                return number * _RATE_PREFIXES[match[1].lower()]
        return None

    def units(self, count: int) -> Sequence[str]:
        """The unit of each of `count` traces, where the settings give exactly that many."""
        stated = [cell for cells, _ in self._values(_UNITS) for cell in cells if parse_unit(cell)]
        return stated if len(stated) == count else [""] * count

    def _values(self, key: re.Pattern[str]) -> Iterator[tuple[list[str], str]]:
        """The cells after each mention of `key`, and the unit that the key itself names."""
        for row in self._rows:
            cells = [part.strip() for cell in row[:200] for part in re.split("[:=]", cell)]
            for at, cell in enumerate(cells):
                if key.fullmatch(_key(cell)):
                    rest = [one for one in cells[at + 1 :] if not is_missing(one)]
                    yield rest, split_unit(cell)[1]

    def _quantities(self, key: re.Pattern[str]) -> Iterator[tuple[float, str]]:
        for cells, key_unit in self._values(key):
            if cells and (match := _QUANTITY.fullmatch(cells[0])):
                apart = [cell for cell in cells[1:2] if _is_time_unit(cell)]
                marks = possible_marks(match[1])
                with suppress(ValueError):
                    number = parse_number(match[1], marks[0] if len(marks) == 1 else self._decimal)
                    if 1e-12 < number < 1e12:
                        yield number, match[2] or key_unit or "".join(apart)


def _is_time_unit(text: str) -> bool:
    unit = parse_unit(text)
    return bool(unit and unit.base == "s") or _PER_SECOND.fullmatch(text) is not None


def _key(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", split_unit(cell)[0].lower())


def _is_setting(name: str) -> bool:
    return any(key.fullmatch(_key(name)) for key in (_STEP, _RATE, _START))
