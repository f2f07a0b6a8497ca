"""Where each of pocmeter's columns lies in a PQDIF file that it writes."""

from typing import NamedTuple

from pocmeter.formats.pqdif import ids
from pocmeter.formats.pqdif.ids import Characteristic, MeasuredId, PhaseId, UnitId, ValueType
from pocmeter.formats.pqdif.observations import SeriesDefinition
from pocmeter.formats.tables.columns import Column
from pocmeter.records.values import BAND_CENTRES_HZ

#: The characteristic of the channel that gives each row's exact flags and length.
ROWS = ids.private("rows")

_UNITS = {
    "": UnitId.NONE,
    "V": UnitId.VOLTS,
    "A": UnitId.AMPERES,
    "W": UnitId.WATTS,
    "var": UnitId.VARS,
    "VA": UnitId.VA,
    "Wh": UnitId.WATT_HOURS,
    "varh": UnitId.VAR_HOURS,
    "Hz": UnitId.HERTZ,
    "deg": UnitId.DEGREES,
    "%": UnitId.PERCENT,
}
#: By field: what the channel is called, the characteristic and the value type.
_STANDARD = {
    "rms": ("RMS", Characteristic.RMS, ValueType.AVG),
    "rms_min": ("RMS", Characteristic.RMS, ValueType.MIN),
    "rms_max": ("RMS", Characteristic.RMS, ValueType.MAX),
    "line_rms_v": ("RMS", Characteristic.RMS, ValueType.AVG),
    "thd_pct": ("THD", Characteristic.TOTAL_THD, ValueType.AVG),
    "crest": ("crest factor", Characteristic.CREST_FACTOR, ValueType.AVG),
    "pst": ("Pst", Characteristic.FLKR_PST, ValueType.VAL),
    "plt": ("Plt", Characteristic.FLKR_PLT, ValueType.VAL),
    "magnitude": ("harmonics", Characteristic.SPECTRA_HGROUP, ValueType.AVG),
    "angle_deg": ("harmonics", Characteristic.SPECTRA_HGROUP, ValueType.PHASEANGLE_AVG),
    "interharmonic": ("interharmonics", Characteristic.SPECTRA_IGROUP, ValueType.AVG),
    "band": ("200 Hz bands", Characteristic.SPECTRA, ValueType.AVG),
    "frequency_hz": ("frequency", Characteristic.FREQUENCY, ValueType.AVG),
    "frequency_min_hz": ("frequency", Characteristic.FREQUENCY, ValueType.MIN),
    "frequency_max_hz": ("frequency", Characteristic.FREQUENCY, ValueType.MAX),
    "p_w": ("P", Characteristic.P, ValueType.AVG),
    "q_var": ("Q", Characteristic.Q_FUND, ValueType.AVG),
    "s_va": ("S", Characteristic.S, ValueType.AVG),
}


class Placement(NamedTuple):
    #: Columns with the same name share a channel definition.
    name: str
    measured: int
    phase: int
    series: SeriesDefinition
    #: These tell the instances of one definition apart.
    order: int | None
    frequency_hz: int | None


def private_name(column: Column) -> str:
    """What a column's private characteristic is made from: its name, for any order."""
    return f"{column.channel}_h{{order}}_pr" if column.field == "prevailing" else column.name


def placement_of(column: Column) -> Placement:
    owner, _, rest = column.name.partition("_")
    measured, phase = ids.CHANNEL_IDS.get(owner, (MeasuredId.NONE, PhaseId.TOTAL))
    if column.field in _STANDARD:
        label, characteristic, value_type = _STANDARD[column.field]
        name = label if owner == label else f"{owner} {label}"
        if column.unit == "Hz":
            measured = MeasuredId.VOLTAGE
        elif column.unit in ("W", "var", "VA"):
            measured, phase = MeasuredId.POWER, phase if owner == "total" else int(owner[1])
    elif column.field == "unbalance_pct":
        name, value_type = f"unbalance {rest}", ValueType.AVG
        measured = MeasuredId.VOLTAGE if rest[0] == "u" else MeasuredId.CURRENT
        characteristic = Characteristic.S2S1 if rest[1] == "2" else Characteristic.S0S1
    else:
        name = f"{owner} prevailing ratios" if column.field == "prevailing" else column.name
        characteristic, value_type = ids.private(private_name(column)), ValueType.VAL
        measured = MeasuredId.ENERGY if column.field == "energy" else measured
    hertz = BAND_CENTRES_HZ[column.index[1]] if column.field == "band" else None
    series = SeriesDefinition(value_type, _UNITS[column.unit], characteristic)
    return Placement(name, measured, phase, series, column.order, hertz)
