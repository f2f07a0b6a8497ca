"""The columns of pocmeter's own tables. Every other layout is translated into these names."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pocmeter.formats.tables.frame import PERCENT, place
from pocmeter.records.values import (
    BAND_CENTRES_HZ,
    LINE_VOLTAGES,
    ORDERS,
    PHASE_VOLTAGES,
    PHASES,
    SLOT,
)
from pocmeter.text.numbers import tidy

#: Columns that describe a row, and are no measured quantity.
TIME, FLAG, DURATION = "time", "flag", "duration_s"
#: Ends the name of a workbook's column that repeats the time with its offset.
ISO_SUFFIX = "_iso"
#: Marks that an export carries where they apply, as columns that hold 1.
PRIMARY, CORRECTED, SIMULATED = MARKS = ("primary", "corrected", "simulated")
#: By field, the highest possible value. A higher one is a fault in the file.
_HIGHEST = {"prevailing": 1.001, "windows": 65_535, "angle_deg": 720}
#: By unit, a size that no grid reaches. A larger number is a code for "over range", as 9.9e37 is.
_OVER_RANGE = {"V": 2e6, "A": 9e5, "Hz": 900, "%": 9e5, "": 9e5}
_OVER_RANGE_POWER = 9e10


@dataclass(frozen=True)
class Column:
    name: str
    #: The field of `Values`, and the index within it.
    field: str
    index: tuple[int, ...]
    #: A base unit of `parse_unit`; empty for pure numbers.
    unit: str
    channel: str | None = None
    order: int | None = None

    @property
    def place(self) -> int:
        return place(self.field, *self.index)

    @property
    def signed(self) -> bool:
        return self.field in ("p_w", "q_var", "angle_deg") or self.name.endswith("_h0")

    @property
    def highest(self) -> float:
        return _HIGHEST.get(self.field, math.inf)

    @property
    def over_range(self) -> float:
        return _OVER_RANGE.get(self.unit, _OVER_RANGE_POWER)

    def in_percent(self) -> "Column":
        """The same harmonic, as a share of its fundamental."""
        return replace(self, field=PERCENT, unit="%")

    def as_line_rms(self) -> "Column":
        """`U12_rms` where the voltage channels are U1, U2 and U3."""
        return replace(self, field="line_rms_v", channel=None)


def _general_columns() -> Iterator[Column]:
    yield Column("windows", "windows", (), "")
    for name in ("frequency_hz", "frequency_min_hz", "frequency_max_hz"):
        yield Column(name, name, (), "Hz")
    for field, unit in (("p_w", "W"), ("q_var", "var"), ("s_va", "VA")):
        for index, phase in enumerate((*PHASES, "total")):
            yield Column(f"{phase}_{field}", field, (index,), unit)
    for index, name in enumerate(("import_wh", "export_wh", "inductive_varh", "capacitive_varh")):
        yield Column(f"energy_{name}", "energy", (index,), "Wh" if index < 2 else "varh")
    for index, name in enumerate(("u2", "u0", "i2", "i0")):
        yield Column(f"unbalance_{name}", "unbalance_pct", (index,), "%")


def _channel_columns(channel: str) -> Iterator[Column]:
    slot, unit = SLOT[channel], "V" if channel[0] == "U" else "A"
    quantities = [(name, name, unit) for name in ("rms", "rms_min", "rms_max")]
    quantities += [("thd", "thd_pct", "%"), ("crest", "crest", "")]
    if channel in PHASE_VOLTAGES + LINE_VOLTAGES:
        quantities += [(name, name, "") for name in ("pst", "plt", "pinst_max")]
        quantities += [(name, f"{name}_pct", "%") for name in ("under", "over")]
        quantities += [(name, f"{name}_v", "V") for name in ("signalling", "signalling_max")]
    for name, field, its_unit in quantities:
        yield Column(f"{channel}_{name}", field, (slot,), its_unit, channel)
    for order in range(ORDERS):
        name, index = f"{channel}_h{order}", (slot, order)
        yield Column(name, "magnitude", index, unit, channel, order)
        yield Column(f"{name}_deg", "angle_deg", index, "deg", channel, order)
        yield Column(f"{name}_pr", "prevailing", index, "", channel, order)
    for order in range(ORDERS):
        yield Column(f"{channel}_ih{order}", "interharmonic", (slot, order), unit, channel, order)
    for band, centre_hz in enumerate(BAND_CENTRES_HZ):
        yield Column(f"{channel}_band{centre_hz}", "band", (slot, band), unit, channel)


def plain_title(title: str) -> str:
    """A title as it is compared: in lower case, with single spaces between its words."""
    return " ".join(re.split(r"[\s_*:']+", tidy(title).lower())).strip()


_ALL = [*_general_columns(), *(column for name in SLOT for column in _channel_columns(name))]
_BY_NAME = {plain_title(column.name): column for column in _ALL}


def named(name: str) -> Column | None:
    return _BY_NAME.get(re.sub(r"(?<=h) ?0*(?=\d)", "", plain_title(name)))


def columns_of(channels: tuple[str, ...]) -> list[Column]:
    """Every column that values with these channels can fill."""
    lines = [_BY_NAME[f"{name.lower()} rms"] for name in LINE_VOLTAGES if name not in channels]
    general = [column for column in _ALL if column.channel is None]
    own = [column for column in _ALL if column.channel in channels]
    return [*general, *(column.as_line_rms() for column in lines), *own]
