"""Each channel's gain and phase over frequency: the common filter, and its own difference."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pocmeter.i18n import Text
from pocmeter.records.values import SLOT
from pocmeter.site.adc import Adc, AdcChannel, InputFilter, ResponsePoint
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Correction

Hertz = NDArray[np.float64]
Response = NDArray[np.complex128]
Table = Sequence[ResponsePoint]

#: A calibration that ends below this order leaves the high orders open.
HIGH_ORDER = 38
#: Undoing more of the filter than these 30 dB would raise little but noise.
_LEAST_GAIN = 10 ** (-30 / 20)
#: A table that changes by less than this, about 1° or 2 %, counts as flat.
_FLAT = 0.02
#: Below this, a clamp's own phase error hides whether a table includes the filter.
_TELLING_HZ = 140


def corrections(adc: Adc, names: Sequence[str]) -> dict[str, Correction]:
    """For the channels that need one. Refuses tables of the older form whose meaning is open."""
    first = adc.channel(names[0]).response if SLOT[names[0]] == 0 else ()
    has_filter = bool(adc.filter.corner_hz or adc.filter.response)
    found: dict[str, Correction] = {}
    for name in names:
        own = adc.channel(name)
        if own.response and (has_filter or own.difference):
            raise InputError(
                Text(
                    "[adc.channels.{channel}] response includes the filter, so it cannot go with "
                    "[adc.filter] or difference. Delete it, and run pocmeter calibrate gain."
                )(channel=name)
            )
        table = _continued(own.response, first)
        if table is None:
            raise InputError(
                Text(
                    "The response of {first} reaches further than that of {channel}, which would "
                    "falsify the angles between them. Move the filter that all channels share to "
                    "[adc.filter], rename what is a sensor's own to difference, and run pocmeter "
                    "calibrate gain."
                )(first=names[0], channel=name)
            )
        if has_filter or table or own.difference or own.lowpass_hz or own.highpass_hz:
            found[name] = partial(_undo, adc.filter, own, table or own.difference)
    return found


def short_tables(adc: Adc, names: Sequence[str], mains_hz: int) -> tuple[str, ...]:
    """A remark on the channels whose calibration does not reach the high orders."""
    tables = {name: adc.channel(name).difference or adc.channel(name).response for name in names}
    ends_hz = {name: table[-1].hz for name, table in tables.items() if table}
    short = {name: hz for name, hz in ends_hz.items() if hz < HIGH_ORDER * mains_hz}
    if not short:
        return ()
    return (
        f"The calibration of {' '.join(short)} ends at {min(short.values()):g} Hz. Above that, "
        "the sensors' own error is taken to stay the same. Calibrate with a square wave.",
    )


def _undo(common: InputFilter, own: AdcChannel, table: Table, hz: Hertz) -> Response:
    shared = _butterworth(common, hz) * _interpolated(common.response, hz)
    shared *= np.maximum(1, _LEAST_GAIN / np.abs(shared))
    return 1 / (shared * _first_order(own, hz) * _interpolated(table, hz))


def _butterworth(common: InputFilter, hz: Hertz) -> Response:
    response = np.ones(np.shape(hz), np.complex128)
    if common.corner_hz:
        for k in range(common.order):
            pole = 1j * np.exp(1j * np.pi * (2 * k + 1) / (2 * common.order))
            response /= 1 - 1j * hz / common.corner_hz / pole
    return response


def _first_order(channel: AdcChannel, hz: Hertz) -> Response:
    """DC is left alone, as a high-pass cannot be undone."""
    response = np.ones(np.shape(hz), np.complex128)
    if channel.lowpass_hz:
        response /= 1 + 1j * hz / channel.lowpass_hz
    if channel.highpass_hz:
        response /= 1 - 1j * channel.highpass_hz / np.where(hz > 0, hz, np.inf)
    return response


def _gain_and_phase_deg(table: Table, hz: Hertz) -> tuple[Hertz, Hertz]:
    """Straight lines between the points. The ends hold, but the phase falls to zero at DC."""
    if not table:
        return np.ones(np.shape(hz)), np.zeros(np.shape(hz))
    at_hz = [point.hz for point in table]
    gain = np.interp(hz, at_hz, [point.gain for point in table])
    return gain, np.interp(hz, [0, *at_hz], [0, *(point.phase_deg for point in table)])


def _interpolated(table: Table, hz: Hertz) -> Response:
    gain, phase_deg = _gain_and_phase_deg(table, hz)
    return np.asarray(gain * np.exp(1j * np.radians(phase_deg)), np.complex128)


def _continued(own: Table, first: Table) -> Table | None:
    """An older table, carried on beyond its end along the first voltage's, which holds the filter.

    None where it does not lag as that one does: then nobody knows whether the filter is shared.
    """
    end_hz = own[-1].hz if own else 0.0
    at_hz = np.array([end_hz, *(point.hz for point in first if point.hz > end_hz)])
    gain, phase_deg = _gain_and_phase_deg(first, at_hz)
    shape = _interpolated(first, at_hz)
    # A calibration with a square wave ends at order 49, just short of a table up to order 50.
    is_whole = end_hz >= 0.95 * at_hz[-1]
    if end_hz >= _TELLING_HZ and own[-1].phase_deg < phase_deg[0] / 2 < 0:
        gains = own[-1].gain * gain / gain[0]
        phases_deg = own[-1].phase_deg + phase_deg - phase_deg[0]
        further = [
            ResponsePoint.model_construct(hz=hz, gain=factor, phase_deg=angle_deg)
            for hz, factor, angle_deg in zip(at_hz, gains, phases_deg, strict=True)
        ]
        return [*own, *further[1:]]
    return own if is_whole or np.abs(shape / shape[0] - 1).max() < _FLAT else None
