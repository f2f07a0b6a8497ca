"""Prints a site's limits, for `limits` and `plan`."""

import math
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from pocmeter.records.values import Interval
from pocmeter.rules import Criterion, limits_for, site_warnings
from pocmeter.rules.disturbances import ripple_control_orders
from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.listing import disturbance_listing
from pocmeter.site import Site, network

_DISTURBANCES = {
    "pst": "Flicker Pst",
    "plt": "Flicker Plt",
    "voltage_change": "Voltage change, %",
    "rare_voltage_change": "Rare voltage change, by agreement, %",
    "unbalance": "Negative-sequence current, A",
    "unbalanced_power": "Unbalanced power, kVA",
    "notches": "Notch depth, %",
}


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 0) -> None:
    """The first `labels` columns hold words; the others hold numbers."""
    table = Table(box=box.SIMPLE_HEAD)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < labels else "right")
    for row in rows:
        table.add_row(*row)
    # Wider than any table, so that no figure is broken across lines.
    Console(width=1000, markup=False, highlight=False, emoji=False).print(table)


def shown(value: float | None, decimals: int = 2) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.{decimals}f}"


def print_warnings(site: Site) -> None:
    for warning in site_warnings(site):
        print(f"warning: {warning.text()}", file=sys.stderr)


def print_limits(site: Site) -> None:
    limits, grid = limits_for(site), site.grid
    place = (
        "MV" if grid.level == "MV" else f"LV {'at' if grid.at_busbar else 'away from'} the busbar"
    )
    print(f"{site.site.name}: {limits.title}, {place}")
    figures = {
        "Un": (grid.line_voltage_v, "V"),
        "Ssc": (network.short_circuit_mva(site), "MVA"),
        "SA": (grid.agreed_kva, "kVA"),
    } | limits.basis
    print(", ".join(f"{name} = {x:.5g} {unit}".strip() for name, (x, unit) in figures.items()))

    criteria = (*limits.criteria[1:], limits.daily)
    columns = {f"Current, A\n{_statistic(c)}": c.current_a for c in criteria}
    columns |= {f"Voltage, V\n{_statistic(c)}": c.voltage_v for c in criteria}
    if limits.neutral_factor is not None:
        columns["kcor"] = limits.neutral_factor
    columns["|Z|, mΩ"] = abs(supply_impedance(site).phase_ohm).astype(float) * 1e3
    columns = {title: x for title, x in columns.items() if not all(map(math.isnan, x))}
    if limits.orders:
        rows = ([str(h), *(shown(x[h]) for x in columns.values())] for h in limits.orders)
        print_table(["Order", *columns], rows)
    for criterion in criteria:
        if criterion.total_current_a:
            print(
                f"All orders together, {_statistic(criterion)}: {criterion.total_current_a:.2f} A"
            )
    print("10-min values are judged for each week, 3-s values for each day.")
    if limits.neutral_factor is not None:
        print("Away from the busbar, phase plus neutral current may reach kcor times the limit.")
    _print_disturbances(site)


def _print_disturbances(site: Site) -> None:
    def limit(entry: dict[str, Any], decimals: int = 2) -> str:
        figures = [entry["limit"]] if entry["limit"] else entry["limit_range"]
        return " to ".join(shown(x, decimals) for x in figures) + " *"[entry["indicative"]]

    def by_index(kind: str) -> list[list[str]]:
        return [[str(one["index"]), limit(one, 3)] for one in entries if one["kind"] == kind]

    entries = disturbance_listing(site)
    rows = ([_DISTURBANCES[one["kind"]], limit(one)] for one in entries if not one["index"])
    print_table(["The customer's own part", "Limit"], rows, labels=1)
    between, bands = by_index("interharmonics"), by_index("bands")
    header = ["Interharmonic\nabove order", "Current, A"]
    header += ["Band, Hz", "Current, A"] if bands else []
    print_table(header, (a + b for a, b in zip_longest(between, bands, fillvalue=list[str]())))
    if orders := ripple_control_orders(site):
        print(f"Ripple control has its own limit, at interharmonic {', '.join(map(str, orders))}.")
    if entries[0]["limit"] is None:
        print("For the customer's share of the flicker, give network_kva in [disturbances].")
    if not bands:
        print("2 to 9 kHz has no built-in limit in LV. Give band_current_a in [rules].")
    if any(one["indicative"] for one in entries):
        print("* Unconfirmed: an indication only, until [disturbances] confirms or states it.")


def _statistic(criterion: Criterion) -> str:
    interval = "3 s" if criterion.interval == Interval.THREE_SECONDS else "10 min"
    return f"{interval} P{criterion.percentile:g}"
