"""What the meter costs around its core, as ratios of CPU time to `Meter.feed` in one run.

python tools/benchmark_overhead.py [replay] [running]

`Meter.feed` gets the same samples from memory, in blocks of 1 s. Both servers listen, and nobody
asks them. Start-up is left out: a short replay's time is taken off a long one's, and the running
meter is timed after its first seconds.
"""

import argparse
import contextlib
import io
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from pocmeter.live.processes import tune_process

tune_process()  # As the command does, before NumPy is imported.

import numpy as np  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

from pocmeter.formats.recordings import open_recording  # noqa: E402
from pocmeter.formats.recordings.comtrade_writer import Waveforms, comtrade_files  # noqa: E402
from pocmeter.measure.meter import Meter  # noqa: E402
from pocmeter.site import parse_site  # noqa: E402
from pocmeter.supervisor.options import Options, open_simulator  # noqa: E402
from pocmeter.supervisor.replay import fingerprint  # noqa: E402
from pocmeter.supervisor.supervisor import Supervisor  # noqa: E402
from pocmeter_drivers.adc.converter import StampedBlock  # noqa: E402
from pocmeter_drivers.adc.source import AdcSource, Sensor  # noqa: E402
from pocmeter_drivers.clock.system import SystemClock  # noqa: E402
from pocmeter_drivers.simulator import DEMO_SITE, SimulatedSource, demo_scenario  # noqa: E402
from pocmeter_drivers.source import STANDARD_CHANNELS  # noqa: E402

RATE = 12_800
START = datetime(2022, 3, 24, 10, tzinfo=UTC)
COUNT_SIZE = 1 / 32
SERVERS = {"modbus": "127.0.0.1:0", "web": "127.0.0.1:0"}
REPLAY_S, SHORT_S, SETTLING_S = 600, 60, 8

Samples = NDArray[np.float32]


def signal(seconds: int) -> Samples:
    return SimulatedSource(demo_scenario(), START, RATE).samples(0, seconds * RATE)


def cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        work()
    return time.process_time() - began_s


def feed_s(samples: Samples) -> float:
    meter, blocks = (
        Meter(parse_site(DEMO_SITE), RATE, START),
        np.split(samples, len(samples) // RATE),
    )
    return cpu_s(lambda: [meter.feed(block) for block in blocks])


def write_comtrade(path: Path, samples: Samples) -> None:
    counts = np.rint(samples / COUNT_SIZE).astype(np.int16)
    sizes = [COUNT_SIZE] * len(STANDARD_CHANNELS)
    waveforms = Waveforms("Works", "sim", 50, STANDARD_CHANNELS, sizes, counts, RATE, START, START)
    for suffix, content in zip((".cfg", ".dat"), comtrade_files(waveforms), strict=True):
        path.with_suffix(suffix).write_bytes(content)


def replay_once(site: Path, recording: Path) -> None:
    """All that `pocmeter run --source FILE --speed max` does after its imports."""
    with tempfile.TemporaryDirectory() as data:
        source, mark = open_recording(recording), fingerprint(recording, ())
        options = Options(
            site, Path(data), lambda *_: source, "replay", fingerprint=mark, **SERVERS
        )
        Supervisor(options).run()


def replay(site: Path, options: argparse.Namespace) -> None:
    samples, short, long = signal(REPLAY_S), site.with_name("short.cfg"), site.with_name("long.cfg")
    write_comtrade(short, samples[: SHORT_S * RATE])
    write_comtrade(long, np.concatenate([samples[: SHORT_S * RATE], samples]))

    def replay_s(recording: Path) -> float:
        return cpu_s(lambda: replay_once(site, recording))

    replay_s(short)
    rounds = [(replay_s(long) - replay_s(short), feed_s(samples)) for _ in range(options.rounds)]
    print(
        f"Replay of binary COMTRADE: "
        f"{statistics.median(own / feed for own, feed in rounds):.2f} times Meter.feed, and "
        f"{REPLAY_S / statistics.median(own for own, _ in rounds):.0f} times real time"
    )


class PacedConverter:
    """Gives prepared samples in real time, ten blocks a second. It costs next to nothing."""

    description, sample_rate = "emulated converter", float(RATE)
    places, spacing_s, start_s, remarks = (0,) * 7, 0.0, 2.0, ()

    def __init__(self, samples: Samples) -> None:
        self._blocks = iter(np.split(samples, 10 * len(samples) // RATE))
        self._clock = SystemClock()

    def start(self) -> None:
        self._due_s = self._clock.elapsed_s()

    def read(self) -> StampedBlock:
        self._due_s += 0.1
        time.sleep(max(0, self._due_s - self._clock.elapsed_s()))
        return StampedBlock(next(self._blocks), taken_s=self._due_s)

    def open(self) -> None:
        """There is no device."""

    stop = close = open


@contextlib.contextmanager
def started(options: Options) -> Iterator[Supervisor]:
    meter = Supervisor(options)
    thread = threading.Thread(target=meter.run)
    with contextlib.redirect_stdout(io.StringIO()):
        thread.start()
        try:
            time.sleep(SETTLING_S)
            yield meter
        finally:
            meter.stop("the benchmark is over")
            thread.join()


def running(site: Path, options: argparse.Namespace) -> None:
    samples = signal(options.seconds + 2 * SETTLING_S)
    sensors = [Sensor(name, 1.0, 1e5) for name in STANDARD_CHANNELS]
    sources = {
        "adc": ("a converter", lambda *_: AdcSource(PacedConverter(samples), sensors)),
        "simulator": ("the simulator, whose own work is included", open_simulator),
    }
    for origin, (title, opener) in sources.items():
        feeds_s = [feed_s(samples) for _ in range(options.rounds)]
        with started(Options(site, site.with_name(origin), opener, origin, 1, **SERVERS)) as meter:
            before = meter.samples
            share = cpu_s(lambda: time.sleep(options.seconds)) * RATE / (meter.samples - before)
        feeds_s += [feed_s(samples) for _ in range(options.rounds)]
        feed_share = statistics.median(feeds_s) * RATE / len(samples)
        print(
            f"In real time from {title}: {share / feed_share:.1f} times Meter.feed "
            f"({100 * share:.2f} % of a core against {100 * feed_share:.3f} %)"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (replay, running)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--rounds", type=int, default=5, help="of which the median is taken")
    parser.add_argument("--seconds", type=int, default=60, help="for which the meter runs")
    chosen = parser.parse_args()
    for name in chosen.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            site_path = Path(scratch, "site.toml")
            site_path.write_text(DEMO_SITE)
            parts[name](site_path, chosen)
