"""Holds the supply model, and the forecast for a planned bank, against ngspice.

python -m tools.circuits.resonance
"""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from tests.support.circuits import WORK, circuit_site, referred, ten_minute_values
from tools.circuits.netlist import OMEGA, Grid
from tools.circuits.spice import SolverError, impedance_ohm, steady_state

from pocmeter.evaluate.attribution.study import study
from pocmeter.evaluate.resonance.forecast import Forecast, forecast
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.rules.impedance import impedance_curve, supply_impedance
from pocmeter.rules.shunts import Deviations

BACKGROUND = ((5, 2.0, 170.0), (7, 1.2, 20.0), (11, 0.5, 100.0), (13, 0.3, -60.0))
ORDERS = (5, 7, 11, 13)
#: In kvar and percent of detuning.
Bank = tuple[float, float]


def bank_part(kvar: float, detuning_pct: float) -> str:
    """The netlist rates the capacitors alone, and the site file the bank with its reactors."""
    share = detuning_pct / 100
    return f"bank_{kvar * (1 - share):g}_{share**-0.5 if share else 0:.5g}"


def bank_keys(*banks: Bank | None) -> list[dict[str, float]]:
    return [{"kvar": bank[0], "detuning_pct": bank[1]} for bank in banks if bank]


def grid_and_keys(load_kw: float, *banks: Bank, pv_kw: float = 0) -> tuple[Grid, dict[str, Any]]:
    parts = [f"heater_{load_kw}", *(bank_part(*bank) for bank in banks)]
    keys = {"linear_load_kw": load_kw, "capacitors": bank_keys(*banks)}
    if pv_kw:
        parts.append(f"pv_{pv_kw}_1")
        keys["inverter_capacitance_uf"] = 1e6 * 0.04 * pv_kw / 160 / OMEGA
    return Grid(3, BACKGROUND, tuple(parts)), keys


def plain_bank(
    load_kw: float, kvar: float, milliohm: float, microhenry: float, stated: bool = False
) -> tuple[Grid, dict[str, Any]]:
    """With these leads in the circuit. The site file can state their inductance, as a detuning."""
    share = OMEGA * microhenry * 1e-6 * kvar / 160 * stated
    parts = f"heater_{load_kw}", f"capacitors_{kvar}_{milliohm}_{microhenry}"
    keys = {"linear_load_kw": load_kw, "capacitors": bank_keys((kvar / (1 - share), 100 * share))}
    return Grid(3, BACKGROUND, parts), keys


def impedance_errors() -> Iterator[str]:
    grids = {
        "load alone": grid_and_keys(300),
        "7 % bank": grid_and_keys(100, (200, 7)),
        "7 % and 14 % banks": grid_and_keys(100, (200, 7), (100, 14)),
        "300 kvar without leads": plain_bank(300, 300, 1, 0),
        "100 kvar without leads": plain_bank(50, 100, 3, 0),
        "300 kvar, 3 µH stated": plain_bank(300, 300, 2, 3, stated=True),
        "100 kvar, 2 µH stated": plain_bank(50, 100, 4, 2, stated=True),
        "300 kvar, 3 µH not stated": plain_bank(300, 300, 2, 3),
        "100 kvar, 2 µH not stated": plain_bank(50, 100, 4, 2),
        "inverters": grid_and_keys(100, pv_kw=200),
    }
    for name, (grid, keys) in grids.items():
        site, orders = circuit_site(supply=keys), np.arange(2, 41)
        true = impedance_ohm(grid)[orders]
        pct = 100 * np.abs(supply_impedance(site).phase_ohm[orders] / true - 1)
        band = np.abs(impedance_curve(site, orders.astype(float), Deviations.trials()))
        within = (0.99 * band.min(axis=0) <= abs(true)) & (abs(true) <= 1.01 * band.max(axis=0))
        yield (
            f"{name}: at most {pct[orders <= 13].max():.1f} % to order 13, {pct.max():.1f} % to 40;"
            f" outside the band: {orders[~within & (orders % 3 > 0)].tolist()}"
        )


def forecast_of(states: list[Any], supply: dict[str, Any], plan: dict[str, Any]) -> Forecast:
    """From a week that rests in the first state and works in the second."""
    site = circuit_site(supply=supply, plan=plan, grid={"agreed_kva": 400})
    phasors = np.where(WORK[:, None, None], referred(states[1]), referred(states[0]))
    with tempfile.TemporaryDirectory() as scratch:
        with LogWriter(Path(scratch, "week"), site, origin="import") as writer:
            writer.append(ten_minute_values(phasors, site))
        campaign = open_campaign(Path(scratch, "week"))
        return forecast(campaign, study(campaign, site))


def forecast_errors(load: str) -> Iterator[tuple[str, float, float, bool]]:
    """For each figure: its case, its error and its range's width in percent, and if that holds."""
    grids = (grid_and_keys(100), grid_and_keys(300, (200, 7)))
    changes = ((None, (80, 0)), (None, (200, 0)), (None, (200, 7)), ((150, 0), (150, 7)))
    for (grid, supply), (old, new) in product(grids, changes):
        try:
            before, after = (
                [steady_state(grid, ("motor_60", *on, *bank)) for on in ((), (load,))]
                for bank in ([bank_part(*one)] if one else [] for one in (old, new))
            )
        except SolverError:
            print(f"  {old} to {new}: ngspice found no steady state")
            continue
        plan = {"capacitors": bank_keys(new), "existing_capacitors": bank_keys(old)}
        found = forecast_of(before, supply, plan)
        if lack := found.lack or next((one.lack for one in found.orders if one.lack), None):
            print(f"  {old} to {new}: {lack}")
        case = "retrofit" if old else "new detuned" if new[1] else "new plain"
        for one in (one for one in found.orders if one.order in ORDERS and one.by_case):
            harmonic, sizes = one.by_case["planned"], np.abs(after)[:, one.order]
            for span, true in (
                (harmonic.voltage_v, sizes[:, :3].max()),
                (harmonic.current_a, sizes[:, 3:].max()),
            ):
                width_pct = 100 * (span.high - span.low) / true
                yield case, 100 * (span.value / true - 1), width_pct, span.low <= true <= span.high


def main() -> None:
    print(*impedance_errors(), sep="\n")
    for load in ("heater_120", "diode_120_4", "thyristor_120_4_30"):
        print(load, flush=True)
        figures = list(forecast_errors(load))
        for case in dict.fromkeys(figure[0] for figure in figures):
            errors, widths, held = np.abs([one[1:] for one in figures if one[0] == case]).T
            print(
                f"  {case}: median error {np.median(errors):.0f} %, worst {errors.max():.0f} %, "
                f"{held.sum():.0f} of {len(held)} in range, median width {np.median(widths):.0f} %"
            )


if __name__ == "__main__":
    main()
