"""Seeded simulated sites for tools/benchmark_attribution.py, each with an inexact site file."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from pocmeter.site import Site
from pocmeter_drivers.simulator import (
    ARON_CHANNELS,
    PUBLIC_GRID,
    Background,
    Load,
    Neighbour,
    Network,
    Noise,
    Resonance,
    Scenario,
    Switching,
    Wiring,
    loads,
)

KINDS = (
    "drives",
    "resonance",
    "capacitor bank",
    "PV",
    "quiet",
    "correlated neighbour",
    "away from busbar",
    "MV",
    "charger",
    "distorted grid",
)


@dataclass(frozen=True)
class RandomSite:
    kind: str
    scenario: Scenario
    site: Site


def random_site(seed: int) -> RandomSite:
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    kva = rng.uniform(2000, 6000) if kind == "MV" else rng.uniform(60, 400)
    mva = kva * rng.uniform(25, 120) / 1000
    line_v = 20_000 if kind == "MV" else 400
    x_over_r = rng.uniform(0.6, 1.5) if kind == "away from busbar" else rng.uniform(2, 7)
    ohm = cmath.rect(line_v**2 / mva / 1e6, math.atan(x_over_r))
    resonates = kind == "resonance" or (kind == "MV" and rng.random() < 0.5)
    network = Network(
        phase_v=line_v / math.sqrt(3),
        phase_ohm=ohm,
        neutral_ohm=ohm * rng.uniform(0.4, 1) if kind == "away from busbar" else 0j,
        resonance=Resonance(rng.uniform(8, 26), rng.uniform(2, 6)) if resonates else None,
        three_wire=kind == "MV",
        wander_hz=rng.uniform(0.02, 0.1),
    )
    # From a quiet chain to one whose 3-s values only just resolve the usual thresholds.
    noise = rng.uniform(0.002, 0.012)
    scenario = Scenario(
        network,
        _background(rng, 2.0 if kind in ("quiet", "distorted grid") else rng.uniform(0.1, 1.2)),
        _customer(kind, kva, rng),
        _neighbours(kind, kva, rng),
        wiring=Wiring(ARON_CHANNELS) if kind == "MV" and rng.random() < 0.5 else Wiring(),
        noise=Noise(noise * line_v / 400, noise),
        seed=seed,
        ticks_per_s=4,
    )
    grid = {
        "level": "MV" if kind == "MV" else "LV",
        "nominal_v": line_v,
        "short_circuit_mva": mva * rng.uniform(0.7, 1.3),
        "agreed_kva": kva,
        "x_over_r": x_over_r * rng.uniform(0.7, 1.3),
    }
    grid |= {"at_busbar": False} if kind == "away from busbar" else {}
    grid |= {"wiring": "aron"} if scenario.wiring.channels == ARON_CHANNELS else {}
    tables = {
        "site": {"name": kind, "timezone": "Europe/Zurich"},
        "grid": grid,
        "assessment": {"voltage_threshold_v": 0.053 * line_v / 400},
    }
    return RandomSite(kind, scenario, Site.model_validate(tables))


def _background(rng: np.random.Generator, strength: float) -> Background:
    spectrum = {
        order: (pct * strength * rng.uniform(0.5, 1.5), rng.uniform(-180, 180))
        for order, (pct, _) in PUBLIC_GRID.items()
    }
    drift, flutter = rng.uniform(0.05, 0.3), rng.uniform(0.003, 0.03)
    return Background(spectrum, drift, flutter, 1.5, 0.5, flicker_pct=rng.uniform(0, 0.15))


def _varied(load: Load, rng: np.random.Generator) -> Load:
    spectrum = {
        order: (pct * rng.uniform(0.7, 1.3), degrees + rng.normal(0, 20))
        for order, (pct, degrees) in load.spectrum.items()
    }
    return replace(load, spectrum=spectrum)


def _customer(kind: str, kva: float, rng: np.random.Generator) -> tuple[Load, ...]:
    def cycling(clock: str | None = None) -> Switching:
        return Switching(rng.uniform(6, 20), clock=clock)

    def part(low: float, high: float) -> float:
        return kva * rng.uniform(low, high)

    base = [loads.office(part(0.03, 0.1)), loads.linear(part(0.1, 0.3), 0.85, loads.TWO_SHIFTS)]
    drive = loads.drive(part(0.1, 0.4), switching=cycling())
    heater = loads.linear(part(0.05, 0.2), switching=cycling())
    bank = loads.capacitor_bank(
        part(0.1, 0.3), switching=Switching(rng.uniform(20, 60)), detuning=rng.choice([0, 0, 0.07])
    )
    own = {
        "capacitor bank": [drive, bank],
        "PV": [loads.pv(part(0.6, 1), switching=Switching(10, (0.3, 1))), heater],
        "quiet": [],
        "correlated neighbour": [replace(drive, switching=Switching(10, clock="shared")), heater],
        "away from busbar": [
            loads.office(part(0.2, 0.4), switching=cycling()),
            replace(loads.office(part(0.05, 0.1), switching=cycling()), phases=(3, 0, 0)),
        ],
        "charger": [loads.fast_charger(part(0.4, 0.7), switching=cycling())],
        "distorted grid": [loads.drive(part(0.05, 0.15), switching=cycling()), heater],
    }.get(kind, [drive, loads.drive(part(0.05, 0.3)), heater])
    return tuple(_varied(load, rng) for load in base + own)


def _neighbours(kind: str, kva: float, rng: np.random.Generator) -> tuple[Neighbour, ...]:
    switching = [Switching(rng.uniform(8, 40))]
    if kind == "correlated neighbour":
        # It follows a quarter, a half or all of the steps of the customer's drive.
        levels = [(0,) * 7 + (1,), (0, 0, 0, 1), (0, 1)][rng.integers(3)]
        switching.append(Switching(10, levels, clock="shared"))
    coupling = rng.uniform(0.3, 1)
    return tuple(
        Neighbour(_varied(loads.drive(kva * rng.uniform(0.05, 0.3), switching=one), rng), coupling)
        for one in switching
    )
