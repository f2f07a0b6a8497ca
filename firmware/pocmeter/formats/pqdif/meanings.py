"""Which of pocmeter's columns a trend's series holds, by its identifiers or else its name."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from pocmeter.formats.pqdif import ids
from pocmeter.formats.pqdif.ids import Characteristic, MeasuredId, PhaseId, UnitId, ValueType
from pocmeter.formats.pqdif.layout import private_name
from pocmeter.formats.pqdif.observations import ChannelDefinition
from pocmeter.formats.tables.columns import Column, columns_of, named
from pocmeter.formats.tables.mapping import MappedColumn
from pocmeter.records.values import SLOT
from pocmeter.text.units import parse_unit

MEANS = (ValueType.AVG, ValueType.VAL, ValueType.INST)
ANGLES = (ValueType.PHASEANGLE_AVG, ValueType.PHASEANGLE)
_BY_ORDER = (Characteristic.SPECTRA_HGROUP, Characteristic.GARBLED_HGROUP, Characteristic.SPECTRA)
_OF_CHANNEL = {
    Characteristic.RMS: "rms",
    Characteristic.TOTAL_THD: "thd",
    Characteristic.CREST_FACTOR: "crest",
    Characteristic.FLKR_PST: "pst",
    Characteristic.FLKR_PLT: "plt",
    Characteristic.FLKR_PLTSLIDE: "plt",
}
_POWERS = {
    Characteristic.P: "p_w",
    Characteristic.Q_FUND: "q_var",
    Characteristic.Q: "q_var",
    Characteristic.S: "s_va",
}
_SEQUENCES = {Characteristic.S2S1: "2", Characteristic.S0S1: "0"}
_SECOND_BEST = (Characteristic.Q, Characteristic.FLKR_PLTSLIDE)
_PRIVATE = {ids.private(name): name for name in set(map(private_name, columns_of(tuple(SLOT))))}

_ORDER_IN_NAME = re.compile(
    r"(?:(?<![a-z])[uvi]?[abcn]{0,2}hd?|harm[a-z]*\.?|order|ordnung)[ #.-]*(\d{1,3})(?![\d.,]|-\d)"
    r"|(?<![a-z\d])(\d{1,3})(?:st|nd|rd|th|\.) ?harm"
)
#: At the start of a name, IH is the current's harmonic.
_INTERHARMONIC = re.compile(r"inter-? ?harm|zwischenharm|(?<=[^a-z])ihd?(?![a-z])")
_FUNDAMENTAL = re.compile(r"\bfund|grundschw")
_EXTREME = re.compile(r"(?<![a-z])(min|max)(?:imum)?(?![a-z])")
_MINUTES = re.compile(r"\b\d+[ -]?min")
#: How far a frequency may lie from a whole order, in orders.
ORDER_TOLERANCE = 0.25
_MAPPED_RANK = 100


class Meaning(NamedTuple):
    #: The series' position in its channel.
    position: int
    column: Column
    factor: float
    #: Where two definitions give one column, the higher rank wins.
    rank: int
    #: A ratio that the file gives without a unit, so it may be percent or a fraction.
    unitless: bool = False


class ChannelFacts(NamedTuple):
    """What tells the instances of one definition apart."""

    group: int | None = None
    #: The channel's frequency over the nominal one.
    multiple: float | None = None
    #: The centre, where the definition's instances are 200 Hz bands.
    band_hz: int | None = None


@functools.lru_cache(maxsize=8192)
def meanings_of(
    definition: ChannelDefinition, facts: ChannelFacts, mapped: MappedColumn | None
) -> tuple[Meaning, ...]:
    found = []
    for position, name, rank in _named_series(definition, facts, mapped):
        if column := named(name):
            stated = mapped.unit if mapped and column.field != "angle_deg" else None
            if scaled := _in_unit(column, definition.series[position].unit, stated):
                found.append(Meaning(position, scaled[0], scaled[1], rank, scaled[2]))
    return tuple(found)


def is_flag(definition: ChannelDefinition) -> bool:
    """Whether the channel flags values. Other status channels are digital inputs."""
    return definition.measured == MeasuredId.STATUS and bool(
        re.search("flag|markier", definition.name.lower())
    )


def _named_series(
    definition: ChannelDefinition, facts: ChannelFacts, mapped: MappedColumn | None
) -> Iterator[tuple[int, str, int]]:
    """Positions, the names of their columns, and ranks."""
    title = definition.name.lower().replace("_", " ")
    # One definition may hold several quantities, each with a characteristic of its own.
    roles = (*MEANS, ValueType.MIN, ValueType.MAX)
    taken = set()
    for role in roles:
        for position, series in enumerate(definition.series):
            if series.value_type != role or series.statistic:
                continue
            name, rank = _quantity(definition, series.characteristic, title, facts)
            extreme = {ValueType.MIN: "min", ValueType.MAX: "max"}.get(role)
            if mapped:
                name, rank = mapped.own, _MAPPED_RANK
            elif role in MEANS[1:] and series.characteristic not in _PRIVATE:
                hint = _EXTREME.search(_MINUTES.sub("", title))
                extreme = hint[1] if hint else None
            if extreme:
                name = f"frequency_{extreme}_hz" if name == "frequency_hz" else f"{name}_{extreme}"
            elif series.unit == UnitId.DEGREES and not name.endswith("_deg"):
                name += "_deg"
            if name not in taken:
                taken.add(name)
                yield position, name, 2 * rank + (role == ValueType.AVG)
                angle = definition.find(*ANGLES)
                if angle is not None and not extreme:
                    yield angle, f"{name}_deg", 2 * rank


def _quantity(
    definition: ChannelDefinition, characteristic: bytes, title: str, facts: ChannelFacts
) -> tuple[str, int]:
    """A column's name, which is empty or unknown where pocmeter has no such column, and a rank."""
    channel, phase = definition.channel, definition.phase
    rank = 2 if characteristic in _SECOND_BEST else 3
    overall = 3 if phase in (PhaseId.TOTAL, PhaseId.NONE) else -phase
    if characteristic in _PRIVATE:
        return _PRIVATE[characteristic].format(order=facts.group), rank
    if characteristic == Characteristic.FREQUENCY:
        return "frequency_hz", overall
    if characteristic in _SEQUENCES:
        letter = {1: "u", 2: "i"}.get(definition.measured)
        return f"unbalance_{letter}{_SEQUENCES[characteristic]}", overall
    if characteristic in _POWERS:
        where = "total" if phase in (PhaseId.TOTAL, PhaseId.NONE) else f"L{phase}"
        return f"{where}_{_POWERS[characteristic]}", rank - (phase == PhaseId.NONE)
    quantity = _OF_CHANNEL.get(characteristic)
    if quantity in ("pst", "plt"):
        channel = ids.CHANNEL_NAMES.get((MeasuredId.VOLTAGE, phase))
    if quantity not in (None, "rms"):
        return f"{channel}_{quantity}", rank
    between = characteristic == Characteristic.SPECTRA_IGROUP or _INTERHARMONIC.search(title)
    kind = "ih" if between else "h"
    if characteristic in (*_BY_ORDER, Characteristic.SPECTRA_IGROUP):
        if facts.band_hz:
            return f"{channel}_band{facts.band_hz}", rank
        # For SPECTRA a group may be a mere counter, so the frequency comes first.
        if facts.multiple is not None and (
            facts.group is None or characteristic == Characteristic.SPECTRA
        ):
            if between or abs(facts.multiple - round(facts.multiple)) > ORDER_TOLERANCE:
                centred = abs(facts.multiple % 1 - 0.5) < 0.05
                return f"{channel}_ih{int(facts.multiple)}" * centred, rank
            return f"{channel}_h{round(facts.multiple)}", rank
        if facts.group is not None:
            return f"{channel}_{kind}{facts.group}", rank
    if match := _ORDER_IN_NAME.search(title):
        return f"{channel}_{kind}{int(match[1] or match[2])}", 1
    if quantity and _FUNDAMENTAL.search(title):
        return f"{channel}_h1", 1
    return f"{channel}_rms" if quantity and not between else "", rank


def _in_unit(column: Column, unit: int, stated: str | None) -> tuple[Column, float, bool] | None:
    """The column to fill, the factor, and whether the unit is in doubt. None if it cannot fit."""
    factor = 100.0 if unit == UnitId.PER_UNIT else 1.0
    relative = unit in (UnitId.PERCENT, UnitId.PER_UNIT)
    if given := parse_unit(stated or ""):
        if given.base == "%" and column.field == "magnitude":
            return column.in_percent(), 1.0, False
        return (column, given.factor, False) if given.base == column.unit else None
    if column.unit == "%":
        return (column, factor, not relative) if relative or unit == UnitId.NONE else None
    if column.unit in ("V", "A"):
        if relative:
            # The file's nominal values can be nonsense, so only harmonics have a known base.
            return (column.in_percent(), factor, False) if column.field == "magnitude" else None
        # One writer labels volts as amperes; the measured quantity has already told which it is.
        return (column, 1.0, False) if unit in (UnitId.VOLTS, UnitId.AMPERES) else None
    if column.unit == "deg":
        return (column, 1.0, False) if unit == UnitId.DEGREES else None
    return None if relative and column.unit else (column, 1.0, False)
