"""Phasors of all channels, with those that follow from the measured ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter._core import ffi, lib
from pocmeter.records.layout import Rows, struct_dtype
from pocmeter.records.values import ORDERS, VALUE, Interval, Values
from pocmeter.site import Site

_PHASOR = struct_dtype("pm_phasor")


@dataclass(frozen=True, eq=False)
class Phasors:
    """Arrays of shape (row, slot, order). NaN is neither measured nor derivable."""

    magnitude: NDArray[np.float32]
    #: NaN also where only the magnitude is known.
    value: NDArray[np.complex64]
    #: True where the magnitude is above its threshold, but the angle is too unsteady to use.
    non_prevailing: NDArray[np.bool_]


def phasors(values: Values, site: Site, *, pairs: bool | None = None) -> Phasors:
    """Adds the computed IN in LV, and the Aron circuit's third current and voltage.

    With `pairs`, the default in MV, the voltage slots hold U12, U23 and U31; without, the voltages
    to neutral, which phase-to-phase measurements cannot give.
    """
    settings = circuit(site, values.interval)
    if pairs is not None:
        settings["pairs"] = pairs
    formed = np.empty((len(values.rows), lib.PM_SLOTS), _PHASOR)
    lib.pm_phasors_form(
        ffi.new("struct pm_circuit *", settings),
        core_rows(values.rows),
        len(formed),
        values.phase_to_phase,
        ffi.from_buffer("struct pm_phasors[]", formed),
    )
    return Phasors(
        formed["size"][..., :ORDERS],
        as_complex(formed["re"], formed["im"]),
        formed["wanders"][..., :ORDERS] != 0,
    )


def circuit(site: Site, interval: Interval) -> dict[str, Any]:
    """The members of `struct pm_circuit`."""
    in_mv = site.grid.level == "MV"
    return {
        "pairs": in_mv,
        "three_wire": in_mv or site.grid.wiring == "aron",
        # The log rounds a ratio down, and so may single precision: the setting itself must pass.
        "min_prevailing": site.assessment.min_prevailing_ratio * (1 - 1e-6),
        "current_threshold_a": lanes(current_thresholds_a(site, interval)),
        "voltage_threshold_v": lanes(site.assessment.voltage_thresholds_v(interval)),
    }


def current_thresholds_a(site: Site, interval: Interval) -> NDArray[np.float64]:
    """By order. Order 0 has the threshold of the total distortion current."""
    thresholds = site.assessment.current_thresholds_a(interval)
    thresholds[0] = np.linalg.norm(thresholds[2:])
    return thresholds


def lanes(per_order: ArrayLike) -> list[float]:
    """An array by order, padded as the core's structs are."""
    return [*np.asarray(per_order).tolist(), *[np.nan] * (lib.PM_ORDER_LANES - ORDERS)]


def as_complex(real: NDArray[np.float32], imaginary: NDArray[np.float32]) -> NDArray[np.complex64]:
    """Joins two of the core's padded arrays into one complex array by order."""
    joined = np.empty((*real.shape[:-1], ORDERS), np.complex64)
    joined.real, joined.imag = real[..., :ORDERS], imaginary[..., :ORDERS]
    return joined


def core_rows(rows: Rows) -> Any:
    # np.concatenate drops the struct's padding, which naming the dtype restores.
    return ffi.from_buffer("struct pm_value[]", np.ascontiguousarray(rows, VALUE))
