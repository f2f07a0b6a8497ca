"""Reads a measured impedance from a CSV or XLSX file."""

import cmath
import math
import re
from pathlib import Path

from pocmeter.text import InputTable, read_table
from pocmeter.text.units import Unit, parse_unit
from pocmeter_drivers.errors import InputError

#: Each column's spellings, without case, spaces or punctuation, and its unit.
_COLUMNS = {
    "frequency_hz": ("f|freq|frequency|frequenz|fréquence", "Hz"),
    "order": ("h|ν|order|harmonic|harmonicorder|ordnung|ordnungszahl|rang", ""),
    "r_ohm": ("r|rl|re|rez|real|resistance|widerstand|realteil", "ohm"),
    "x_ohm": ("x|xl|im|imz|imag|imaginary|reactance|reaktanz|imaginärteil", "ohm"),
    "neutral_r_ohm": ("rn|neutralr", "ohm"),
    "neutral_x_ohm": ("xn|neutralx", "ohm"),
    "size": ("z|zl|magnitude|impedance|impedanz|betrag", "ohm"),
    "angle": ("phi|φ|psi|ψ|angle|phaseangle|winkel|phasenwinkel", "deg"),
}
_MOST_ROWS = 10_000


def read_impedance(path: Path) -> list[dict[str, float]]:
    """The file's rows, as the site file's `table` holds them."""
    table = read_table(path)
    columns = _needed(_recognised(table), table)
    points = []
    for batch in table.batches([index for index, _ in columns.values()]):
        for line, numbers in zip(batch.lines, batch.numbers.tolist(), strict=True):
            row = {}
            for (name, (index, factor)), number in zip(columns.items(), numbers, strict=True):
                if math.isnan(number):
                    raise table.error(line, "no value. Fill it in or remove the line", index)
                if number < 0 and name not in ("x_ohm", "neutral_x_ohm", "angle"):
                    raise table.error(line, "cannot be negative. Mend or remove the line", index)
                row[name] = number * factor
            if abs(row.get("angle", 0)) > 90:
                raise table.error(line, "the angle must lie within ±90°. Mend or remove the line")
            if row.get("frequency_hz", row.get("order")) != 0:
                points.append(_cartesian(row))
        if len(points) > _MOST_ROWS:
            raise InputError(f"{table.name} has over {_MOST_ROWS:,} rows. Keep one sweep only.")
    if not points:
        raise InputError(f"{table.name} has no rows above 0 Hz. Check that it is the right file.")
    return points


def _recognised(table: InputTable) -> dict[str, tuple[int, float]]:
    """Each known column's index, and the factor to its base unit."""
    found: dict[str, tuple[int, float]] = {}
    for index in range(len(table.names)):
        title, unit = _title_and_unit(table, index)
        for name, (spellings, base) in _COLUMNS.items():
            if not re.fullmatch(spellings, re.sub(r"[\W_]", "", title.lower())):
                continue
            if name in found:
                first = table.header[found[name][0]]
                raise InputError(
                    f'{table.name}: "{first}" and "{table.header[index]}" are the same quantity. '
                    "Keep the column that applies."
                )
            found[name] = index, _factor(table, index, unit, base)
    return found


def _title_and_unit(table: InputTable, index: int) -> tuple[str, str]:
    title, unit = table.names[index], table.units[index].strip("-–1")
    suffixed = re.fullmatch(r"(.+)[_ ](\S+)", title)
    if not suffixed or not parse_unit(suffixed[2]):
        return title, unit
    if unit and parse_unit(unit) != parse_unit(suffixed[2]):
        raise InputError(f'{table.name}: column "{title}" is also said to be in {unit}. Keep one.')
    return suffixed[1], suffixed[2]


def _factor(table: InputTable, index: int, written: str, base: str) -> float:
    if not written:
        return 1
    unit = Unit("deg", math.degrees(1)) if written.lower() == "rad" else parse_unit(written)
    if unit is None or unit.base != base:
        raise InputError(
            f'{table.name}: column "{table.header[index]}" is in {written}, '
            f"but {base or 'no unit'} is expected. Convert it, and save the file as UTF-8."
        )
    return unit.factor


def _needed(found: dict[str, tuple[int, float]], table: InputTable) -> dict[str, tuple[int, float]]:
    axis = next((name for name in ("frequency_hz", "order") if name in found), None)
    pairs = (("r_ohm", "x_ohm"), ("size", "angle"))
    pair = next((pair for pair in pairs if found.keys() >= set(pair)), None)
    if axis is None or pair is None:
        has = (
            f"has the columns {', '.join(table.header[:12])}"
            if table.has_header
            else "has no names"
        )
        raise InputError(
            f"{table.name} {has}. Name them in its first row: order or frequency_hz, "
            "then r_ohm and x_ohm, or z_ohm and angle_deg."
        )
    neutral = [name for name in ("neutral_r_ohm", "neutral_x_ohm") if name in found]
    if len(neutral) == 1:
        raise InputError(f"{table.name} needs both neutral_r_ohm and neutral_x_ohm, or neither.")
    return {name: found[name] for name in (axis, *pair, *neutral)}


def _cartesian(row: dict[str, float]) -> dict[str, float]:
    if "size" not in row:
        return row
    ohm = cmath.rect(row.pop("size"), math.radians(row.pop("angle")))
    return row | {"r_ohm": ohm.real, "x_ohm": ohm.imag}
