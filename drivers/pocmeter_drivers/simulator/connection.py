"""From the network's voltages and currents to what the meter's inputs see."""

import numpy as np

from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator.scenario import Wiring
from pocmeter_drivers.simulator.world import Phasors, State

#: Each quantity as a sum over U1 U2 U3 I1 I2 I3.
_QUANTITIES = {
    "U1": (1, 0, 0, 0, 0, 0),
    "U2": (0, 1, 0, 0, 0, 0),
    "U3": (0, 0, 1, 0, 0, 0),
    "U12": (1, -1, 0, 0, 0, 0),
    "U23": (0, 1, -1, 0, 0, 0),
    "U31": (-1, 0, 1, 0, 0, 0),
    "I1": (0, 0, 0, 1, 0, 0),
    "I2": (0, 0, 0, 0, 1, 0),
    "I3": (0, 0, 0, 0, 0, 1),
    "IN": (0, 0, 0, 1, 1, 1),
}


def at_inputs(state: State, wiring: Wiring) -> Phasors:
    """Shape (n, channel, order). Angles still count from the network's U1."""
    connected = [wiring.connected_to.get(name, name) for name in wiring.channels]
    if unknown := set(connected) - set(_QUANTITIES):
        raise InputError(
            f"The simulator has no channel {', '.join(sorted(unknown))}. "
            f"Choose from {' '.join(_QUANTITIES)}."
        )
    gains = np.array([wiring.gain.get(name, 1.0) for name in wiring.channels], np.float32)
    matrix = gains[:, None] * np.array([_QUANTITIES[name] for name in connected], np.float32)
    both = np.concatenate([state.voltage, state.current], axis=1)
    return (matrix @ both.view(np.float32)).view(np.complex64)
