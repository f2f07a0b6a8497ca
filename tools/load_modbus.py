"""Polls the real meter flat out with 16 loopback clients while it makes a report.

    python tools/load_modbus.py [--data DIR] [--clients 16] [--seconds 60]

The meter measures the simulator in real time. For a report of a realistic size, give --data a
folder that `pocmeter demo --once` filled; the run adds to that campaign. Polling ends with the
report, but after 10 s at the earliest and --seconds at the latest. Exit status 1: a target missed.
"""

import argparse
import re
import selectors
import socket
import struct
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np

from pocmeter.interfaces.modbus.registers import registers
from pocmeter_drivers.simulator import DEMO_SITE

ADDRESS = {register.name: register.address for register in registers()}
#: Each begins with a sequence number, which the same content must always go with.
BLOCKS = [
    ADDRESS[f"{name}.sequence"] for name in ("live", "live.I1.magnitude", "3s", "3s.U1.angle")
]
TARGET_MS = 20
_SHORTEST_S = 10
_PATIENCE_S = 120


def request(address: int, count: int, function: int = 4) -> bytes:
    return struct.pack(">HHHBBHH", 1, 0, 6, 1, function, address, count)


def read(link: socket.socket, name: str, layout: str) -> int:
    link.sendall(request(ADDRESS[name], struct.calcsize(layout) // 2))
    return int(struct.unpack(f">{layout}", link.recv(300)[9:])[0])


class Poller:
    """One client, with one request under way at all times."""

    def __init__(self, port: int, first_block: int) -> None:
        self.link = socket.create_connection(("127.0.0.1", port))
        self.turn = first_block
        self.ask()

    def ask(self) -> None:
        self.turn += 1
        self.block, self.answer = BLOCKS[self.turn % len(BLOCKS)], b""
        self.asked_s = time.perf_counter()
        self.link.sendall(request(self.block, 120))


def poll(
    port: int, clients: int, longest_s: float, control: socket.socket
) -> tuple[list[float], int]:
    """Returns the answers' delays in seconds, and how many blocks were torn."""
    selector, delays_s, torn = selectors.DefaultSelector(), [], 0
    contents: dict[tuple[int, bytes], bytes] = {}
    for number in range(clients):
        poller = Poller(port, number)
        selector.register(poller.link, selectors.EVENT_READ, poller)
    began_s = look_s = time.monotonic()
    while (now_s := time.monotonic()) < began_s + longest_s:
        for key, _ in selector.select(1):
            poller = key.data
            poller.answer += poller.link.recv(300) or sys.exit("The meter hung up.")
            if len(poller.answer) == 9 + 240:
                delays_s.append(time.perf_counter() - poller.asked_s)
                words = poller.answer[9:]
                torn += contents.setdefault((poller.block, words[:4]), words) != words
                poller.ask()
        if now_s > look_s + 1:
            look_s = now_s
            if read(control, "report.state", "H") != 1:
                if now_s > began_s + _SHORTEST_S:
                    break
                start_report(control)
    for key in list(selector.get_map().values()):
        key.data.link.close()
    return delays_s, torn


def start_report(control: socket.socket) -> None:
    control.sendall(request(ADDRESS["report.trigger"], 1, function=6))
    if control.recv(300)[7] != 6:
        sys.exit("The meter refused to make a report.")


def measure(meter: "subprocess.Popen[str]", clients: int, longest_s: float) -> bool:
    said = ""
    while "PIN" not in said:
        said += meter.stdout.readline() or sys.exit("The meter did not start.")  # type: ignore[union-attr]
    port, url = int(re.findall(r":(\d+), unit", said)[0]), re.findall(r"http://\S+", said)[0]
    control = socket.create_connection(("127.0.0.1", port), _PATIENCE_S)
    deadline_s = time.monotonic() + _PATIENCE_S
    while read(control, "3s.sequence", "I") in (1, 0xFFFFFFFF) and time.monotonic() < deadline_s:
        time.sleep(0.5)
    for page in ("", "api/status", "api/live", "api/wiring"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + page).read()
    gaps = read(control, "health.gaps", "I")
    start_report(control)
    began_s = time.monotonic()
    delays_s, torn = poll(port, clients, longest_s, control)
    took_s = time.monotonic() - began_s
    lost = read(control, "health.gaps", "I") - gaps + read(control, "health.records_dropped", "I")
    median_ms, p99_ms, worst_ms = 1000 * np.percentile(delays_s, [50, 99, 100])
    peak_kib = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{meter.pid}/status").read_text())[0]
    print(f"{clients} clients, {len(delays_s):,} answers in {took_s:.0f} s")
    print(f"reports finished meanwhile: {read(control, 'report.finished', 'H')}")
    print(f"delay: median {median_ms:.1f} ms, 99 % {p99_ms:.1f} ms, worst {worst_ms:.0f} ms")
    print(f"torn blocks: {torn}, gaps and dropped records: {lost}")
    print(f"the meter's peak memory, with the web page on: {int(peak_kib) / 1024:.0f} MiB")
    return bool(p99_ms <= TARGET_MS and not torn and not lost)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path)
    parser.add_argument("--clients", type=int, default=16, choices=range(1, 31), metavar="1..30")
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(scratch, "site.toml")
        site.write_text(DEMO_SITE + '\n[modbus]\nwrite_from = ["127.0.0.1"]\n')
        command = [sys.executable, "-m", "pocmeter", "run", str(site), "--source", "simulator"]
        command += ["--data", str(options.data or Path(scratch, "data"))]
        command += ["--modbus", "127.0.0.1:0", "--web", "127.0.0.1:0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as meter:
            try:
                return 0 if measure(meter, options.clients, options.seconds) else 1
            finally:
                meter.terminate()
                meter.communicate()


if __name__ == "__main__":
    sys.exit(main())
