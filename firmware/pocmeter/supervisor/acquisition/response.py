"""A sensor's gain and phase over frequency."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.site.adc import AdcChannel
from pocmeter_drivers.source import Correction


def filter_response(channel: AdcChannel, hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Of the channel's first-order filters. DC is left alone, as a high-pass cannot be undone."""
    response = np.ones(np.shape(hz), np.complex128)
    if channel.lowpass_hz:
        response /= 1 + 1j * hz / channel.lowpass_hz
    if channel.highpass_hz:
        response /= 1 - 1j * channel.highpass_hz / np.where(hz > 0, hz, np.inf)
    return response


def table_response(channel: AdcChannel, hz: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Straight lines between the points. The ends hold, but the phase falls to zero at DC."""
    if not channel.response:
        return np.ones(np.shape(hz), np.complex128)
    at_hz = [point.hz for point in channel.response]
    gain = np.interp(hz, at_hz, [point.gain for point in channel.response])
    phase_deg = np.interp(hz, [0, *at_hz], [0, *(point.phase_deg for point in channel.response)])
    return np.asarray(gain * np.exp(1j * np.radians(phase_deg)), np.complex128)


def correction_for(channel: AdcChannel) -> Correction | None:
    if not (channel.response or channel.lowpass_hz or channel.highpass_hz):
        return None
    return lambda hz: 1 / (filter_response(channel, hz) * table_response(channel, hz))
