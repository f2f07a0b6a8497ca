"""What the core needs to know before its first sample, and how it is told."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pocmeter._core import ffi, lib
from pocmeter.records.values import PHASE_VOLTAGES, SLOT, are_phase_to_phase
from pocmeter.site import Site
from pocmeter.site.measuring import Measuring
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Correction, FrontEnd

_HIGHEST_120_V_SUPPLY = 160


@dataclass(frozen=True)
class SamplerSettings:
    frequency_hz: int
    #: The nominal value of the voltage channels as they are wired.
    declared_v: float
    #: The currents sum to zero. Phase-to-phase voltages imply it.
    three_wire: bool = False
    measuring: Measuring = field(default_factory=Measuring)

    @classmethod
    def of(cls, site: Site, channels: tuple[str, ...]) -> Self:
        grid = site.grid
        declared_v = grid.wired_v(are_phase_to_phase(channels))
        return cls(grid.frequency_hz, declared_v, grid.level == "MV", site.measuring)


def core_config(
    settings: SamplerSettings, sample_rate: float, channels: tuple[str, ...], front_end: FrontEnd
) -> tuple[Any, list[Any]]:
    """A `struct pm_config`, and the arrays that must live for as long as it is used."""
    _check(settings, sample_rate, channels)
    measuring, phase_to_phase = settings.measuring, are_phase_to_phase(channels)
    phase_v = settings.declared_v / (math.sqrt(3) if phase_to_phase else 1)
    rvc_hysteresis_pct = measuring.rvc_hysteresis_pct
    if rvc_hysteresis_pct is None:
        rvc_hysteresis_pct = measuring.rvc_pct / 2
    config = ffi.new("struct pm_config *")
    config.sample_rate = sample_rate
    config.nominal_hz = int(settings.frequency_hz)
    config.declared_v = settings.declared_v
    config.phase_to_phase = phase_to_phase
    config.three_wire = settings.three_wire or phase_to_phase
    config.columns = len(channels)
    config.lamp_v = measuring.lamp_v or (120 if phase_v <= _HIGHEST_120_V_SUPPLY else 230)
    config.signalling_hz = measuring.signalling_hz or 0
    config.thresholds = {
        "dip": measuring.dip_pct / 100,
        "swell": measuring.swell_pct / 100,
        "interruption": measuring.interruption_pct / 100,
        "hysteresis": measuring.hysteresis_pct / 100,
        "rvc": measuring.rvc_pct / 100,
        "rvc_hysteresis": rvc_hysteresis_pct / 100,
        "sliding_reference": measuring.sliding_reference,
    }
    tables = []
    for unused in config.inputs:
        unused.column = -1
    for column, name in enumerate(channels):
        wired = config.inputs[SLOT[name]]
        wired.column = column
        wired.differentiated = name in front_end.differentiated
        wired.clip_level = front_end.clip_level.get(name, math.inf)
        wired.skew_s = front_end.skew_s.get(name, 0.0)
        if name in front_end.correction:
            tables.append(_correction_table(name, front_end.correction[name]))
            wired.correction = tables[-1]
    return config, tables


def _correction_table(name: str, correction: Correction) -> Any:
    frequencies_hz = np.arange(lib.PM_CORRECTION_POINTS) * float(lib.PM_CORRECTION_STEP_HZ)
    factors = np.ascontiguousarray(correction(frequencies_hz), np.complex128)
    if factors.shape != frequencies_hz.shape or not (np.isfinite(factors) & (factors != 0)).all():
        raise InputError(f"The correction of {name} must be finite and not 0 at every frequency.")
    return ffi.from_buffer("double[]", factors)


def _check(settings: SamplerSettings, sample_rate: float, channels: tuple[str, ...]) -> None:
    if settings.frequency_hz not in (50, 60):
        raise InputError(f"The nominal frequency is {settings.frequency_hz} Hz; use 50 or 60.")
    if not 1e-9 < settings.declared_v < 1e9:
        raise InputError(f"A nominal voltage of {settings.declared_v:g} V cannot be measured.")
    lowest = lib.PM_MIN_SAMPLES_PER_CYCLE * settings.frequency_hz
    if not lowest <= sample_rate <= lib.PM_MAX_SAMPLE_RATE:
        raise InputError(
            f"A sample rate of {sample_rate:g} S/s cannot be measured. "
            f"Record or resample at {lowest} to 64000 S/s."
        )
    unknown = [name for name in channels if name not in SLOT]
    if unknown or not channels:
        raise InputError(
            f"Unknown channels: {', '.join(unknown) or 'none given'}. Use {', '.join(SLOT)}."
        )
    mixed = are_phase_to_phase(channels) and {*PHASE_VOLTAGES} & {*channels}
    if mixed or len({SLOT[name] for name in channels}) < len(channels):
        raise InputError(
            f"The channels {' '.join(channels)} do not go together. Name each once, "
            "and use either U1 U2 U3 or U12 U23 U31."
        )
