"""The values that most people poll, each with a meaning that stands on its own."""

from collections.abc import Iterator
from dataclasses import replace

from pocmeter.evaluate.conclusions import VERDICT_LEGEND
from pocmeter.interfaces.modbus.registers import Register, registers


def _per_phase(name: str, meaning: str) -> dict[str, str]:
    return {name.format(phase): meaning.format(phase) for phase in (1, 2, 3)}


_MEANINGS = {
    "device.test_float": "Always 1234.5625",
    "device.measuring": "1 while values arrive",
    "health.alarms": "0 when all is well",
    "campaign.state": "0 idle, 1 recording, 2 ended",
    "campaign.verdict": f"Verdict so far: {VERDICT_LEGEND}",
    "campaign.worst_utilisation": "Highest harmonic emission so far, as a share of its limit",
    "campaign.worst_order": "The order of that harmonic",
    "wiring.state": "Wiring check: 1 ok, 2 warning, 3 question, 4 fault",
    "supply.dip_count": "Dips in the campaign",
    "supply.swell_count": "Swells in the campaign",
    "supply.interruption_count": "Interruptions in the campaign",
    "supply.imported": "Energy into the site in the campaign",
    "supply.exported": "Energy out of the site in the campaign",
    "3s.flags": "0 when the 3-s values are valid",
    "3s.frequency": "Frequency",
    **_per_phase("3s.U{}_rms", "Voltage L{}"),
    **_per_phase("3s.I{}_rms", "Current L{}"),
    "3s.U12_rms": "Voltage L1 to L2",
    "3s.U23_rms": "Voltage L2 to L3",
    "3s.U31_rms": "Voltage L3 to L1",
    **_per_phase("3s.U{}_thd", "THD of the voltage L{}"),
    **_per_phase("3s.I{}_thd", "THD of the current L{}"),
    **_per_phase("3s.P_L{}", "Active power L{}"),
    "3s.P_total": "Active power, positive into the site",
    "3s.Q_total": "Reactive power of the fundamental, positive when inductive",
    "3s.S_total": "Apparent power",
    "3s.PF_total": "Power factor P/S",
    "3s.u2": "Voltage unbalance",
    **_per_phase("10min.detail.U{}_pst", "Short-term flicker L{}"),
}


def short_list() -> Iterator[Register]:
    """By address."""
    for register in registers():
        if meaning := _MEANINGS.get(register.name):
            yield replace(register, field=replace(register.field, description=meaning))
