"""Changes a recording's rate: down to the meter's, or onto an even grid where it wanders."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pocmeter.formats.recordings.recording import Chunk
from pocmeter.i18n import Text
from pocmeter_drivers.source import Block, SampleSource

HIGHEST_RATE = 64_000
#: The largest decimation. Faster recordings would need a huge filter, and hold no whole cycle.
MOST_FACTOR = 2000


class Decimated:
    """Keeps every n-th sample, behind a low-pass filter that is flat to 0.4 of the new rate."""

    def __init__(self, source: SampleSource) -> None:
        self._source, info = source, source.info
        self._factor = factor = math.ceil(info.sample_rate / HIGHEST_RATE)
        taps = kernel(np.arange(-HALF_TAPS * factor, HALF_TAPS * factor + 1) / factor)
        self._taps = taps / taps.sum()
        rate = info.sample_rate / factor
        self.info = replace(
            info,
            sample_rate=rate,
            start=info.start and info.start + timedelta(seconds=HALF_TAPS / rate),
            total_samples=max((info.total_samples or 0) // factor - 2 * HALF_TAPS, 0),
            remarks=(*info.remarks, f"Filtered from {info.sample_rate:g} down to {rate:g} S/s."),
        )

    def blocks(self) -> Iterator[Block]:
        nothing = kept = np.empty((0, len(self.info.channels)), np.float32)
        lost = 0
        reason: Text | str = ""
        for block in self._source.blocks():
            if block.lost:
                lost, reason, kept = lost + block.lost + len(kept), block.loss_reason, nothing
            kept = np.concatenate([kept, block.samples])
            if len(kept) >= len(self._taps):
                spans = sliding_window_view(kept, len(self._taps), axis=0)[:: self._factor]
                samples = np.einsum("nct,t->nc", spans, self._taps).astype(np.float32)
                yield Block(samples, round(lost / self._factor), reason)
                kept, lost, reason = kept[len(samples) * self._factor :], 0, ""

    def close(self) -> None:
        self._source.close()


#: Samples used on each side of an instant. As many are lost at each end of the recording.
HALF_TAPS = 16
_KAISER_BETA = 9.0
_TAPS = np.arange(1 - HALF_TAPS, HALF_TAPS + 1)


def evenly_spaced(chunks: Iterable[Chunk], rate: float) -> Iterator[NDArray[np.float64]]:
    """Samples at `rate`, the first of them `HALF_TAPS / rate` after the first one recorded."""
    kept: Chunk | None = None
    origin, done = 0.0, 0
    for times, samples in chunks:
        if kept is None:
            origin = times[0] + HALF_TAPS / rate
        else:
            times, samples = np.concatenate([kept[0], times]), np.concatenate([kept[1], samples])
        if len(times) > 2 * HALF_TAPS:
            end = max(done, int(np.ceil((times[-HALF_TAPS - 1] - origin) * rate)))
            instants = origin + np.arange(done, end) / rate
            yield _interpolate(samples, np.interp(instants, times, np.arange(len(times))))
            done = end
        kept = times[-2 * HALF_TAPS - 1 :], samples[-2 * HALF_TAPS - 1 :]


def kernel(distance: NDArray[np.float64]) -> NDArray[np.float64]:
    """A sinc under a Kaiser window, over the distance in samples."""
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / HALF_TAPS) ** 2, 0)))
    return np.asarray(np.sinc(distance) * window / np.i0(_KAISER_BETA))


def _interpolate(samples: NDArray[np.floating], places: NDArray[np.float64]) -> NDArray[np.float64]:
    around = places.astype(int)[:, None] + _TAPS
    weights = kernel(around - places[:, None])
    values: NDArray[np.float64] = np.einsum(
        "nt,ntc->nc", weights, samples.take(around, axis=0, mode="clip")
    )
    return values
