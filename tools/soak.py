"""A whole campaign at sample level, through the real supervisor, in virtual time.

    OPENBLAS_NUM_THREADS=1 python tools/soak.py --days 9

Only the converter, the machine's clock and the card are emulated. The meter is restarted (once
without a valid time), the converter faults, the card stalls and fills up, Modbus and web clients
poll, and the button asks for reports. The exit status is 1 if a check fails.
"""

import argparse
import gc
import itertools
import mmap
import multiprocessing
import os
import socket
import struct
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from soak_checks import check_accounting, check_flatness, check_peak, check_verdicts, peak_mib

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.fakes.card import FakeCard
from support.fakes.clocks import FakeClock

from pocmeter.live.processes import return_free_memory, trust_no_authority, tune_process
from pocmeter.site import parse_site
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.supervisor import Supervisor
from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.adc.source import AdcSource, Sensor
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.simulator import DEMO_SITE, SimulatedSource, demo_scenario
from pocmeter_drivers.source import STANDARD_CHANNELS

SITE = parse_site(DEMO_SITE)
#: The 23-hour day lies in the middle of the campaign, however long that is.
CLOCK_CHANGE = datetime(2027, 3, 28, 10, 30, tzinfo=UTC)
#: Near the lowest rate that passes 2^32 samples in one run. Making them takes most of the time.
RATE, CRYSTAL = 8192, 1 + 35e-6
BLOCK, AHEAD = 2 * RATE, 2
#: As shares of the campaign. After the last restart, nine days leave time for 2^32 samples.
RESTARTS = (0.07, 0.19, 0.31)
OFF_S, WRONG_BY_S = 90, -3 * 86_400


def shared_blocks(path: Path) -> np.ndarray:
    with path.open("r+b") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 0), np.float32).reshape(AHEAD, BLOCK, 7)


def make_samples(start: datetime, path: Path, pipe: Connection) -> None:
    """In a process of its own, as a converter works beside the meter. A byte through the pipe
    says that a block is ready, or that its place is free again."""
    source, blocks = SimulatedSource(demo_scenario(), start, RATE * CRYSTAL), shared_blocks(path)
    for number in itertools.count():
        if number >= AHEAD:
            os.read(pipe.fileno(), 1)
        blocks[number % AHEAD] = source.samples(number * BLOCK, BLOCK)
        os.write(pipe.fileno(), b".")


class Converter:
    """The simulated site behind a converter. Virtual time passes as the meter takes its samples."""

    description, sample_rate = "emulated converter", float(RATE)
    places, spacing_s, start_s, remarks = (0,) * 7, 0.0, 2.0, ()

    def __init__(self, soak: "Soak") -> None:
        self._soak, self._given, self._maker = soak, 0, None
        self._path = soak.folder / "blocks"
        self._path.write_bytes(bytes(AHEAD * BLOCK * 7 * 4))
        self._blocks = shared_blocks(self._path)

    def start(self) -> None:
        now = datetime.fromtimestamp(self._soak.clock.true_utc_s(), UTC)
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._maker = context.Process(
            target=make_samples, args=(now, self._path, theirs), daemon=True
        )
        self._places = itertools.cycle(range(AHEAD))
        self._maker.start()
        theirs.close()

    def stop(self) -> None:
        if self._maker:
            self._maker.kill()
            self._maker.join()
            self._maker.close()
            self._pipe.close()
        self._maker = None

    def read(self) -> StampedBlock:
        soak, clock = self._soak, self._soak.clock
        while self._given - soak.meter.samples > 2 * BLOCK and not soak.is_stopping:
            time.sleep(0.001)
        if soak.is_stopping:
            time.sleep(0.01)
            return StampedBlock(np.empty((0, 7), np.float32))
        soak.do_what_is_due()
        if not os.read(self._pipe.fileno(), 1):
            raise EOFError("The simulator's process has ended.")
        samples = self._blocks[next(self._places)].copy()
        os.write(self._pipe.fileno(), b".")
        self._given += BLOCK
        clock.sleep(BLOCK / (RATE * CRYSTAL))
        return StampedBlock(samples, taken_s=clock.elapsed_s())

    def open(self) -> None:
        """There is no device to open."""

    close = stop


class Soak:
    def __init__(self, folder: Path, days: float) -> None:
        self.folder, self.length_s = folder, days * 86_400
        self.start = CLOCK_CHANGE - timedelta(days=days / 2)
        self.clock, self.card = FakeClock(self.start.timestamp()), FakeCard()
        for name in ("elapsed_s", "utc_s", "error_bound_s", "sleep"):
            setattr(SystemClock, name, staticmethod(getattr(self.clock, name)))
        self.counts = Counter[str]()
        self.usage: list[tuple[float, float, int]] = []
        self.is_stopping = self.is_over = False
        self._plan = sorted(self._events(), key=lambda event: event[0], reverse=True)

    def _events(self) -> Iterator[tuple[float, Callable[[], None]]]:
        length_s, card = self.length_s, self.card
        trouble_s = min(1800, length_s / 100)
        yield length_s, self._end
        for share in RESTARTS:
            yield share * length_s, self._restart
        yield RESTARTS[1] * length_s + OFF_S + trouble_s, self._synchronise
        for tenth in range(10):
            base_s = (tenth + 0.35) * length_s / 10
            yield base_s, self._converter_fault
            yield base_s + trouble_s, card.responding.clear
            yield base_s + 2 * trouble_s, card.responding.set
            yield base_s + 3 * trouble_s, lambda: setattr(card, "room_bytes", 1000)
            yield base_s + 3.3 * trouble_s, lambda: setattr(card, "room_bytes", None)
            if tenth % 3 == 0:
                yield base_s - trouble_s, self._press_button
        for step in range(1, 100):
            yield step * length_s / 100, self._measure_usage

    def do_what_is_due(self) -> None:
        while self._plan and self._plan[-1][0] <= self.clock.elapsed_s():
            self._plan.pop()[1]()

    def _converter_fault(self) -> None:
        self.counts["converter faults"] += 1
        self.clock.sleep(4)
        raise DeviceError("an emulated overrun")

    def _press_button(self) -> None:
        with suppress(InputError):
            self.meter.request_report("button")

    def _restart(self) -> None:
        self.is_stopping = True

    def _end(self) -> None:
        self.is_stopping = self.is_over = True

    def _synchronise(self) -> None:
        self.clock.is_synchronised, self.clock.wrong_by_s = True, 0

    def _measure_usage(self) -> None:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        mib, share = (
            pages * os.sysconf("SC_PAGE_SIZE") / 2**20,
            self.clock.elapsed_s() / self.length_s,
        )
        self.usage.append((share, mib, len(os.listdir("/proc/self/fd"))))
        if len(self.usage) % 10 == 0:
            descriptors, now = self.usage[-1][2], time.strftime("%X")
            usage = f"{mib:.1f} MiB (peak {peak_mib():.1f})  {descriptors} descriptors"
            print(f"{now} {share:4.0%}  {usage}", flush=True)

    def run_once(self) -> None:
        sensors = [Sensor(name, 1.0, 1e5) for name in STANDARD_CHANNELS]
        options = Options(
            self.folder / "site.toml",
            self.folder / "data",
            lambda *_: AdcSource(Converter(self), sensors),
            "adc",
            modbus="127.0.0.1:0",
            web="127.0.0.1:0",
            card=self.card,
        )
        self.meter, self.is_stopping = Supervisor(options), False
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self.meter.run)
            try:
                while not running.done() and not self._may_stop():
                    time.sleep(0.3)
                    self._poll()
            finally:
                self.is_stopping = True
                self.meter.stop("the soak's plan")
            running.result()
        self.counts["reports"] += self.meter.snapshot().report.finished
        self.counts["records dropped"] += self.meter.snapshot().health.records_dropped
        self.counts["most samples in one run"] = max(
            self.counts["most samples in one run"], self.meter.samples
        )

    def _may_stop(self) -> bool:
        return self.is_stopping and self.meter.snapshot().report.state != "running"

    def _poll(self) -> None:
        services = self.meter.services
        if not services:
            return
        services.wait_until_tried()
        with socket.create_connection(services.modbus_address, timeout=900) as modbus:
            modbus.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 4, 19000, 6))
            self.counts["Modbus answers" if modbus.recv(260)[7] == 4 else "failed polls"] += 1
        if self.counts["Modbus answers"] % 5 == 0:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(
                f"http://127.0.0.1:{services.web_address[1]}/api/live", timeout=900
            ) as page:
                self.counts["web answers"] += bool(page.read())

    def run(self) -> None:
        (self.folder / "site.toml").write_text(DEMO_SITE)
        self.run_once()
        while not self.is_over:
            self.counts["restarts"] += 1
            self.clock.sleep(OFF_S)
            if self.counts["restarts"] == 2:
                self.clock.is_synchronised, self.clock.wrong_by_s = False, WRONG_BY_S
            # A real restart keeps nothing, but aiohttp's caches would hold on to the old meter.
            vars(self.meter).clear()
            gc.collect()
            return_free_memory()
            self.run_once()


def main() -> None:
    tune_process()
    trust_no_authority()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=9, help="at least 0.05")
    parser.add_argument("--keep", type=Path, help="an empty folder for the campaigns and reports")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        soak, began_s = Soak(folder, options.days), time.monotonic()
        soak.run()
        speed = soak.length_s / (time.monotonic() - began_s)
        is_lean = check_peak()
        print(f"{speed:.0f} times real time: {dict(soak.counts)}")
        span = soak.start, soak.start + timedelta(seconds=soak.length_s)
        wanted = {"converter faults": 10, "restarts": 3, "records dropped": 0, "failed polls": 0}
        past_32_bits = options.days < 9 or soak.counts["most samples in one run"] > 2**32
        passed = [
            all(soak.counts[name] == count for name, count in wanted.items()),
            past_32_bits and soak.counts["reports"] > 0 and soak.counts["web answers"] > 0,
            is_lean,
            check_flatness([entry for entry in soak.usage if entry[0] > RESTARTS[-1] + 0.1]),
            check_accounting(folder / "data", span, 10 + len(RESTARTS)),
            check_verdicts(folder / "data", folder / "truth", SITE, span),
        ]
    print("Passed." if all(passed) else f"FAILED: {passed}")
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
