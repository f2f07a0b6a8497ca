"""A simulated point of connection whose true answer is known. See docs/simulator.md."""

from pocmeter_drivers.simulator import loads
from pocmeter_drivers.simulator.demo import DEMO_SITE, PUBLIC_GRID, demo_scenario
from pocmeter_drivers.simulator.phasors import PhasorBatch, phasor_batches
from pocmeter_drivers.simulator.samples import SimulatedSource
from pocmeter_drivers.simulator.scenario import (
    ARON_CHANNELS,
    PHASE_TO_PHASE_CHANNELS,
    Background,
    Dip,
    Load,
    Neighbour,
    Network,
    Noise,
    Profile,
    Resonance,
    Scenario,
    Switching,
    Wiring,
)
from pocmeter_drivers.simulator.world import State, World

__all__ = [
    "ARON_CHANNELS",
    "DEMO_SITE",
    "PHASE_TO_PHASE_CHANNELS",
    "PUBLIC_GRID",
    "Background",
    "Dip",
    "Load",
    "Neighbour",
    "Network",
    "Noise",
    "PhasorBatch",
    "Profile",
    "Resonance",
    "Scenario",
    "SimulatedSource",
    "State",
    "Switching",
    "Wiring",
    "World",
    "demo_scenario",
    "loads",
    "phasor_batches",
]
