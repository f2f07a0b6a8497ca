"""Brings a recording that is faster than the meter, such as an oscilloscope's, down to its rate."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pocmeter.formats.recordings.resample import HALF_TAPS, kernel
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
