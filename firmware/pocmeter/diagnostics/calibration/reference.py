"""Every channel's spectrum beside that of the first voltage, when all carry the same signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.records.values import SLOT, Flag
from pocmeter.site import Site
from pocmeter.site.adc import AdcChannel
from pocmeter_drivers.errors import InputError

#: Smaller harmonics, and signals that use less of the range, are too noisy to calibrate with.
LEAST_HARMONIC = 0.005
LEAST_OF_RANGE = 0.005


@dataclass(frozen=True, eq=False)
class ChannelRatios:
    #: Where the reference has a signal, the fundamental first, and its RMS there.
    hz: NDArray[np.float64]
    reference: NDArray[np.float64]
    #: Each channel's phasors over the reference's. Channels without a signal are left out.
    ratios: dict[str, NDArray[np.complex128]]


def with_channels(site: Site, channels: dict[str, AdcChannel], **keys: object) -> Site:
    adc = site.adc.model_copy(update={"channels": channels, **keys})
    return site.model_copy(update={"adc": adc})


def carries_signal(site: Site, rows: Rows, name: str) -> bool:
    full_scale = site.adc.range_v(name) * site.adc.scale_per_v(name)
    return bool(rows["magnitude"][:, SLOT[name], 1].min() > LEAST_OF_RANGE * full_scale)


def compare(site: Site, rows: Rows, channels: tuple[str, ...]) -> ChannelRatios:
    first = channels[0]
    is_locked = not np.any(rows["flags"] & Flag.UNLOCKED)
    if SLOT[first] != 0 or not is_locked or not carries_signal(site, rows, first):
        raise InputError(
            f"{site.grid.channels[0]} is the reference, and it has no steady signal near "
            f"{site.grid.frequency_hz} Hz. Connect the test signal to it."
        )
    magnitude = rows["magnitude"].astype(np.float64)
    reference = magnitude[:, 0].mean(axis=0)
    is_steady = (rows["prevailing"][:, 0] > 0.99).all(axis=0)
    is_usable = (reference > LEAST_HARMONIC * reference[1]) & is_steady
    orders = np.array([1, *np.flatnonzero(is_usable[2:]) + 2])
    phasors = (magnitude * np.exp(1j * np.radians(rows["angle_deg"])))[:, :, orders]
    ratios = {
        name: (phasors[:, SLOT[name]] / phasors[:, 0]).mean(axis=0)
        for name in channels
        if carries_signal(site, rows, name)
    }
    return ChannelRatios(orders * float(rows["frequency_hz"].mean()), reference[orders], ratios)
