"""Shows the steps that the meter finds in recordings, and what the estimator makes of them.

    python tools/estimate_recording.py [--lead-in] FILE...

Fault recorders keep too little before their trigger for a step to have a steady side there.
`--lead-in` repeats the first cycles for three seconds, to show what would have been found.
"""

import argparse
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.estimate import estimate_steps
from pocmeter.evaluate.attribution.fit import known_by_order
from pocmeter.formats.recordings import open_recording
from pocmeter.measure.meter import Meter
from pocmeter.records.steps import Step
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site

START = datetime(2025, 1, 1, 0, 1, tzinfo=UTC)
#: In cycles: what is repeated, and how often.
REPEATED, REPEATS = 8, 19


def site_for(samples: NDArray[np.float32], channels: tuple[str, ...]) -> tuple[Site, NDArray]:
    """A site at 230 V and 100 A, and the factors that bring the recording's units to it."""
    rms = np.sqrt(np.nanmean(samples.astype(float) ** 2, axis=0))
    first = {"U": 230 / rms[0], "I": 100 / rms[channels.index("I1")]}
    grid = {"level": "LV", "phase_v": 230, "short_circuit_mva": 5, "agreed_kva": 69}
    site = Site.model_validate({"site": {"name": "recording", "timezone": "UTC"}, "grid": grid})
    return site, np.array([first[name[0]] for name in channels], np.float32)


def with_lead_in(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Resamples the first whole cycles, so that the repeats join without a jump in phase."""
    volts = samples[:, 0]
    rising = np.flatnonzero((volts[:-1] < 0) & (volts[1:] >= 0))[: REPEATED + 1]
    crossings = rising + volts[rising] / (volts[rising] - volts[rising + 1])
    period = crossings[-1] - crossings[0]
    positions = np.arange(-round(REPEATS * period), 0) % period
    lead = [np.interp(positions, np.arange(len(column)), column) for column in samples.T]
    return np.vstack([np.column_stack(lead).astype(np.float32), samples])


def describe(path: Path, lead_in: bool) -> None:
    source = open_recording(path)
    channels, samples = source.info.channels, np.vstack([b.samples for b in source.blocks()])
    site, factors = site_for(samples, channels)
    samples = (with_lead_in(samples) if lead_in else samples) * factors
    meter = Meter(site, source.info.sample_rate, START, channels=channels, windows=True)
    records = meter.feed(samples) + meter.flush()
    steps = [record for record in records if isinstance(record, Step)]
    windows = [r for r in records if isinstance(r, Values) and r.interval is Interval.WINDOW]
    flagged = sum(bool(window.rows["flags"][0]) for window in windows)
    estimate = estimate_steps(steps, site, lambda unchanged: [unchanged])
    print(
        f"{path.name}: {len(windows)} windows ({flagged} flagged), {estimate.load_steps} load "
        f"steps, {estimate.background_steps} background steps"
    )
    current = channels.index("I1")
    for step in steps:
        volts, amperes = (
            step.change[[0, current], 0].astype(float) @ [1, 1j] * step.unit[[0, current]]
        )
        print(
            f"  at {step.start_us / 1e6 - START.timestamp():.1f} s: U1 {volts.real / 2.3:+.2f} %, "
            f"turned {1000 * step.turn_rad:+.1f} mrad; I1 by {abs(amperes):.0f} % of its RMS"
        )
    scale = factors[current] / factors[0]
    for order, ratio in known_by_order(estimate.supply).items():
        print(f"  order {order}: {ratio.value * scale:.4g} ± {ratio.uncertainty * scale:.2g}")
    print("  no value:", *sorted({ratio.lack for ratio in estimate.supply[1:] if ratio.lack}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--lead-in", action="store_true")
    options = parser.parse_args()
    for path in options.files:
        describe(path, options.lead_in)


if __name__ == "__main__":
    main()
