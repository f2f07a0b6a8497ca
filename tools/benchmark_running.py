"""Measures the running meter and its log: memory, replay speed, bytes a day, reading, the demo.

python tools/benchmark_running.py [memory] [log] [storm] [demo]
"""

import argparse
import dataclasses
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

POCMETER = [sys.executable, "-m", "pocmeter"]
RATE = 12_800


def write_recording(path: Path, minutes: int) -> None:
    import soundfile

    from pocmeter_drivers.simulator import SimulatedSource, demo_scenario

    start = datetime.fromisoformat("2022-03-24T10:00Z")
    source = SimulatedSource(demo_scenario(), start, RATE, duration_s=60 * minutes)
    with soundfile.SoundFile(path, "w", RATE, 7, "PCM_16") as file:
        for block in source.blocks():
            file.write(block.samples / 1024)


def poll(modbus_port: int, url: str) -> None:
    with socket.create_connection(("127.0.0.1", modbus_port), timeout=60) as modbus:
        modbus.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 4, 19000, 6))
        modbus.recv(260)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for route in ("status", "live", "wiring"):
        direct.open(f"{url.rstrip('/')}/api/{route}", timeout=60).close()


def peak_mib(pid: int) -> float:
    """From /proc, because a child's ru_maxrss starts at its parent's."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0


def polled_run(site: Path, data: Path, *options: str, seconds: float = 1e9) -> tuple[float, float]:
    """Peak memory in MiB and CPU seconds, with both servers polled once a second."""
    servers = ["--modbus", "127.0.0.1:0", "--web", "127.0.0.1:0"]
    command = [*POCMETER, "run", str(site), "--data", str(data), *servers, *options]
    before, peak = os.times(), 0.0
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as meter:
        said = ""
        while "PIN" not in said and (line := meter.stdout.readline()):
            said += line
        port, url = re.search(r"TCP: \S+:(\d+).*Web page: (\S+)", said, re.DOTALL).groups()
        end_s = time.monotonic() + seconds
        while meter.poll() is None:
            peak = max(peak, peak_mib(meter.pid))
            if time.monotonic() > end_s:
                meter.terminate()
                break
            try:
                poll(int(port), url)
            except OSError:
                if meter.wait(120):
                    raise
            time.sleep(1)
    return peak, sum(os.times()[2:4]) - sum(before[2:4])


def memory(folder: Path) -> None:
    from pocmeter_drivers.simulator import DEMO_SITE

    site, recording = folder / "site.toml", folder / "replay.wav"
    site.write_text(DEMO_SITE)
    peak, _ = polled_run(site, folder / "live", "--source", "simulator", seconds=30)
    print(f"Simulator in real time: {peak:.1f} MiB")
    subprocess.run([*POCMETER, "demo", "--once", "--data", folder / "week"], check=True)
    site.write_text(DEMO_SITE.replace("250", "260"))
    peak, _ = polled_run(site, folder / "week", "--source", "simulator", seconds=60)
    print(f"The same while a week's percentiles are rebuilt for new limits: {peak:.1f} MiB")
    cpu_s = []
    for minutes in (12, 120):
        write_recording(recording, minutes)
        options = "--source", str(recording), "--scale", "U=0.03125,I=0.03125", "--speed", "max"
        peak, used_s = polled_run(site, folder / f"{minutes}", *options)
        cpu_s.append(used_s)
        print(f"Replay of {minutes} min: {peak:.1f} MiB, {used_s:.1f} CPU-s")
    print(f"Replay, start-up aside: {108 * 60 / (cpu_s[1] - cpu_s[0]):.0f} times real time")


def timed(title: str, work: Callable[[], object]) -> None:
    began_s = time.process_time()
    work()
    print(f"{title}: {time.process_time() - began_s:.2f} CPU-s")


def log(folder: Path) -> None:
    from pocmeter.log.campaign import open_campaign
    from pocmeter.log.verify import verify
    from pocmeter.log.writer import LogWriter
    from pocmeter.measure.simulated import simulated_records
    from pocmeter.records.supply import Event
    from pocmeter.records.values import Interval, Values
    from pocmeter.site import parse_site
    from pocmeter_drivers.simulator import DEMO_SITE, demo_scenario

    site = parse_site(DEMO_SITE)
    start = datetime(2022, 4, 4, tzinfo=site.site.zone)
    with LogWriter(folder, site) as writer:  # one value a record, as the running meter writes
        for record in simulated_records(demo_scenario(), site, start, start + timedelta(7)):
            if isinstance(record, Values) and record.details is None:
                for row in record.rows.reshape(-1, 1):
                    writer.append(Values(record.interval, record.channels, row))
            else:
                writer.append(record)
    size = sum(path.stat().st_size for path in folder.iterdir())
    print(f"Log: {size / 7e6:.1f} MB a day, {size / 1e6:.1f} MB a week")
    noon_us = round(start.timestamp() + 43_200) * 1_000_000

    def reading(*choice: object) -> Callable[[], int]:
        return lambda: sum(len(batch.rows) for batch in open_campaign(folder).values(*choice))

    timed("Reading the week's 3-s values", reading(Interval.THREE_SECONDS))
    timed(
        "Reading one hour of them", reading(Interval.THREE_SECONDS, noon_us, noon_us + 3600 * 10**6)
    )
    timed("Reading the week's 10-min values", reading(Interval.TEN_MINUTES))
    timed("Reading its events", lambda: list(open_campaign(folder).records(Event)))
    timed("Verifying it", lambda: verify(folder))


def storm(folder: Path) -> None:
    """A day of samples with more events than the budgets take. It needs about 4 CPU-minutes."""
    from pocmeter.log.campaign import open_campaign
    from pocmeter.log.verify import verify
    from pocmeter.log.writer import LogWriter
    from pocmeter.measure.meter import Meter
    from pocmeter.site import parse_site
    from pocmeter_drivers.simulator import DEMO_SITE, Dip, SimulatedSource, demo_scenario

    site = parse_site(DEMO_SITE)
    start = datetime(2022, 4, 4, tzinfo=site.site.zone)
    dips = (
        Dip(start + timedelta(seconds=1), 0.1, (0.5, 0.8, 1), every_s=7),
        Dip(start + timedelta(seconds=2), 0.2, (1, 1.2, 1), every_s=70),
        Dip(start + timedelta(seconds=3), 4.0, (0, 0, 0), every_s=700),
    )
    scenario = dataclasses.replace(demo_scenario(), dips=dips)
    meter = Meter(site, RATE, start)
    with LogWriter(folder, site) as writer:
        for block in SimulatedSource(scenario, start, RATE, duration_s=86_400).blocks():
            for record in meter.feed(block.samples):
                writer.append(record)
        for record in [*meter.flush(), meter.tracker.current()]:
            writer.append(record)
    files, dropped = verify(folder), Counter[str]()
    for note in open_campaign(folder).notes("dropped"):
        dropped[note.facts["kind"]] += note.facts["count"]
    size = sum(file.size for file in files)
    print(f"Storm: {size / 1e6:.1f} MB a day, {7 * size / 1e6:.1f} MB for seven such days")
    print(f"  logged: {dict(sum((Counter(file.counts) for file in files), Counter()))}")
    print(f"  beyond the budgets: {dict(dropped)}")


def demo(folder: Path) -> None:
    before = os.times()
    subprocess.run([*POCMETER, "demo", "--once", "--data", str(folder)], check=True)
    after = os.times()
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    print(f"Demo: {after.elapsed - before.elapsed:.1f} s, {cpu_s:.1f} CPU-s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, log, storm, demo)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
