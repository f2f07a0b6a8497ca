"""Brings each series to primary values in one system of voltages, and checks its units."""

from collections.abc import Iterator, Sequence

import numpy as np

from pocmeter.formats.tables.columns import PRIMARY, Column
from pocmeter.formats.tables.frame import Cells
from pocmeter.formats.tables.series import TableSeries
from pocmeter.i18n import Text
from pocmeter.records.values import LINE_VOLTAGES, PHASE_CURRENTS, PHASE_VOLTAGES, SLOT
from pocmeter.site import Site
from pocmeter.site.grid import disparity
from pocmeter_drivers.errors import InputError

_POWER_UNITS = ("W", "var", "VA")
#: A power this many times what is possible can only be in another unit than its column says.
_IMPOSSIBLE_POWER_FACTOR = 30
_UNUSUAL_VOLTAGE_FACTOR = 1.25
#: Fuses carry no more than this many times the agreed current for half of a campaign.
_UNUSUAL_CURRENT_FACTOR = 2


def apply_ratios(series: TableSeries, site: Site) -> list[Text]:
    """Multiplies by the site's transformer ratios. Returns warnings."""
    sensors = site.sensors
    before = _voltage_share(series.sample(), site)
    if PRIMARY not in series.marks:
        ratios = [_ratio(column, site) if column else 1 for column in series.columns]
        series.factors *= np.array(ratios, np.float32)
        if any(ratio != 1 for ratio in ratios):
            series.account.append(
                f"ratios applied: {sensors.voltage_ratio:g} for voltages, "
                f"{sensors.current_ratio:g} for currents"
            )
    sample = series.sample()
    return [
        *_check_voltage(series, sample, site, before),
        *_check_current(series, sample, site),
        *_mend_powers(series, sample, site),
    ]


def _check_voltage(
    series: TableSeries, sample: dict[str, Cells], site: Site, unscaled_share: float | None
) -> Iterator[Text]:
    share = _voltage_share(sample, site)
    if not (share and unscaled_share) or disparity(share, 1) <= _UNUSUAL_VOLTAGE_FACTOR:
        return
    if disparity(unscaled_share, 1) <= _UNUSUAL_VOLTAGE_FACTOR:
        raise InputError(
            f"{series.name} already holds primary voltages, and the site file would multiply "
            f"them by {site.sensors.voltage_ratio:g}. Remove the ratios from [sensors]."
        )
    yield Text(
        "{table}: the voltage is {pct:.3g} % of the site's nominal voltage. Check the"
        " units, [grid] and the ratios in [sensors]."
    )(table=series.name, pct=100 * share)


def _check_current(series: TableSeries, sample: dict[str, Cells], site: Site) -> Iterator[Text]:
    """Warns of a current far above the agreed one: in LV the only sign of a ratio applied twice."""
    amperes, agreed_a = _largest_current_a(sample), site.grid.agreed_current_a
    if amperes > _UNUSUAL_CURRENT_FACTOR * agreed_a:
        yield Text(
            "{table}: the current is about {amperes:.0f} A, and the agreed power allows "
            "{agreed_a:.0f} A. Check the units and agreed_kva. If the file holds primary "
            "currents, current_ratio in [sensors] must be 1."
        )(table=series.name, amperes=amperes, agreed_a=agreed_a)


def _ratio(column: Column, site: Site) -> float:
    if column.unit in ("V", "A"):
        return site.sensors.ratio(column.channel or "U1")
    is_power = column.unit.removesuffix("h") in _POWER_UNITS
    return site.sensors.voltage_ratio * site.sensors.current_ratio if is_power else 1.0


def _median_size(values: Cells | None) -> float | None:
    known = np.abs(values[np.isfinite(values)]) if values is not None else np.empty(0)
    return float(np.median(known)) if known.size else None


def _median_rms(sample: dict[str, Cells], channel: str) -> float | None:
    return _median_size(sample.get(f"{channel}_rms", sample.get(f"{channel}_h1")))


def _largest_current_a(sample: dict[str, Cells]) -> float:
    return max(_median_rms(sample, channel) or 0 for channel in PHASE_CURRENTS)


def _voltage_share(sample: dict[str, Cells], site: Site) -> float | None:
    nominals_v = {"U1": site.grid.phase_voltage_v, "U12": site.grid.line_voltage_v}
    for channel, nominal_v in nominals_v.items():
        if volts := _median_rms(sample, channel):
            return volts / nominal_v
    return None


def _mend_powers(series: TableSeries, sample: dict[str, Cells], site: Site) -> Iterator[Text]:
    """Rescales or drops impossible powers. Sonel's software writes watts under a title in kW."""
    volts = _median_rms(sample, "U1") or site.grid.phase_voltage_v
    possible_va = 3 * volts * (_largest_current_a(sample) or site.grid.agreed_current_a)
    powers = {i: c for i, c in enumerate(series.columns) if c and c.unit in _POWER_UNITS}
    largest = max((_median_size(sample[column.name]) or 0 for column in powers.values()), default=0)
    if largest <= _IMPOSSIBLE_POWER_FACTOR * possible_va:
        return
    if largest / 1000 <= 2 * possible_va:
        series.factors[list(powers)] /= 1000
        yield Text(
            "{table}: the powers are 1000 times what the voltages and currents allow. "
            "They are read as W, var and VA where the titles say kW, kvar and kVA."
        )(table=series.name)
    else:
        series.columns = [None if i in powers else c for i, c in enumerate(series.columns)]
        yield Text("{table}: the powers are impossibly large, and are left out. Check their unit.")(
            table=series.name
        )


def choose_channels(
    everything: Sequence[TableSeries], site: Site, earlier: tuple[str, ...]
) -> tuple[str, ...]:
    """Chooses the campaign's channels: phase or line voltages, and of the others the line RMS."""
    columns = {column for series in everything for column in series.columns if column}
    star = _prefers_phases(columns, site, earlier)
    kept, other = (PHASE_VOLTAGES, LINE_VOLTAGES) if star else (LINE_VOLTAGES, PHASE_VOLTAGES)
    for series in everything:
        before = series.columns
        series.columns = [_converted(column, other) for column in before]
        if lost := sum(
            a is not None and b is None for a, b in zip(before, series.columns, strict=True)
        ):
            series.account.append(
                f"left out: {lost} columns of {', '.join(other)}; "
                f"the campaign holds {', '.join(kept)}"
            )
    present = {column.channel for column in columns}
    return tuple(name for name in SLOT if name in present and name not in other)


def _converted(column: Column | None, unwanted: tuple[str, ...]) -> Column | None:
    if column is None or column.channel not in unwanted:
        return column
    return column.as_line_rms() if unwanted == LINE_VOLTAGES and column.field == "rms" else None


def _prefers_phases(columns: set[Column], site: Site, earlier: tuple[str, ...]) -> bool:
    def merit(channels: tuple[str, ...], judged_at: str) -> tuple[bool, ...]:
        own = [column for column in columns if column.channel in channels]
        return (
            any(name in earlier for name in channels),
            any(column.order is not None for column in own),
            any(column.field != "rms" for column in own),
            bool(own),
            site.grid.level == judged_at,
        )

    return merit(PHASE_VOLTAGES, "LV") > merit(LINE_VOLTAGES, "MV")
