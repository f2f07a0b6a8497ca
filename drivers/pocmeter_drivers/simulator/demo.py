"""The site that `pocmeter demo` measures."""

from datetime import UTC, datetime

from pocmeter_drivers.simulator import loads
from pocmeter_drivers.simulator.scenario import (
    Background,
    Dip,
    Neighbour,
    Network,
    Noise,
    Scenario,
    Spectrum,
    Switching,
)

DEMO_SITE = """\
# A simulated metalworks on the busbar of a 630 kVA transformer.

[site]
name = "Demo metalworks"
timezone = "Europe/Zurich"

[grid]
level = "LV"
frequency_hz = 50
nominal_v = 400
short_circuit_mva = 13
agreed_kva = 250
x_over_r = 3.5
at_busbar = true
installation = "mixed"

[assessment]
current_threshold_a = 0.05
voltage_threshold_v = 0.053
"""

#: Invented levels, well within EN 50160, with the 5th and 7th that most public LV networks show.
PUBLIC_GRID: Spectrum = {
    **{h: (0.02, 67 * h % 360) for h in range(2, 25, 2)},
    **{h: (0.15 * (15 / h) ** 2, 131 * h % 360) for h in range(15, 50, 2)},
    3: (0.5, 20),
    5: (1.8, 25),
    7: (1.4, 170),
    9: (0.25, -60),
    11: (0.6, 120),
    13: (0.4, 40),
}
_WEEK_S = 7 * 86_400


def _weekly(day: int, hour: int, duration_s: float, *residual: float) -> Dip:
    first, second, third = residual
    start = datetime(2024, 1, day, hour, 23, 41, 370_000, UTC)
    return Dip(start, duration_s, (first, second, third), _WEEK_S)


def demo_scenario(seed: int = 1) -> Scenario:
    """Its drives exceed the current limits of orders 5 and 7. The 5th adds to the grid's own
    distortion and fails; the 7th cancels it and complies."""
    return Scenario(
        network=Network(phase_v=233.0, phase_ohm=0.0034 + 0.0118j),
        background=Background(
            PUBLIC_GRID,
            drift=0.12,
            flutter=0.005,
            swing_pct=1.5,
            unbalance_pct=0.4,
            flicker_pct=0.1,
        ),
        loads=(
            loads.drive(90),
            loads.drive(45, switching=Switching(20, (0.1, 0.6, 1))),
            loads.office(25),
            loads.linear(60, 0.85, loads.TWO_SHIFTS),
            loads.fast_charger(50),
            loads.pv(60),
        ),
        neighbours=(
            Neighbour(loads.drive(60, switching=Switching(45)), coupling=1.0),
            Neighbour(loads.office(60), coupling=1.0),
        ),
        dips=(
            _weekly(2, 14, 0.12, 0.62, 0.66, 0.97),
            _weekly(4, 5, 0.46, 0.84, 0.83, 0.84),
            _weekly(5, 9, 8.0, 0.94, 0.94, 0.94),
            _weekly(6, 17, 0.08, 0.98, 0.35, 0.96),
        ),
        noise=Noise(voltage_v=0.002, current_a=0.002),
        seed=seed,
    )
