"""The meter in the guest, as its users see it: display, web API, Modbus and the card's files."""

import base64
import http.client
import io
import json
import re
import shutil
import tarfile
import urllib.request
from pathlib import Path
from typing import Any

from luma.core.legacy.font import LCD_FONT
from tools.suitcase.images import run
from tools.suitcase.machine import Machine, require

import pocmeter
from pocmeter.log.verify import verify

HOME = "/var/lib/pocmeter"
SITE = """
[site]
name = "Virtual works"
timezone = "Europe/Zurich"
[grid]
level = "LV"
nominal_v = 400
short_circuit_mva = 24.5
agreed_kva = 277
x_over_r = 1.2
[adc]
sample_rate_hz = 8000
voltage_scale_v_per_v = 100
current_scale_a_per_v = 100
[clock]
rtc = "ds3231"
[panel]
ups = "waveshare_d"
[modbus]
listen = "0.0.0.0:502"
"""
UNREACHABLE = (OSError, http.client.HTTPException)
_LETTERS = {bytes(c & 0x7F for c in LCD_FONT[code][:6]): chr(code) for code in range(32, 127)}
_WITHOUT_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))

#: The RMS values of each 3-s value, by its start and end in µs.
Logged = dict[tuple[int, int], bytes]


class Suitcase(Machine):
    pin = ""

    def start(self) -> None:
        """Brings it from any state to recording."""
        if not self.is_on:
            self.switch_on()
        status = self.until("the web page", self.status)
        self.pin = self.shell(f"cat {HOME}/data/web.pin").strip()
        if not status["site"]:
            self.api("site", "PUT", text=SITE)
        self.wait_for_recording()

    def wait_for_recording(self) -> None:
        self.until_status(
            "recording", lambda s: s["measuring"] and s["campaign"]["state"] == "recording"
        )

    def download(self, path: str, method: str = "GET", **body: object) -> bytes:
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.web_port}/api/{path}",
            json.dumps(body).encode() if body else None,
            {"X-Pin": self.pin} if self.pin else {},
            method=method,
        )
        # Early in a boot, qemu takes a connection and leaves it hanging.
        with _WITHOUT_PROXY.open(request, timeout=5 if path == "status" else 120) as answer:
            return bytes(answer.read())

    def api(self, path: str, method: str = "GET", **body: object) -> Any:
        return json.loads(self.download(path, method, **body))

    def status(self) -> Any:
        """None while the meter does not answer."""
        try:
            return self.api("status")
        except UNREACHABLE:
            return None

    def until_status(self, what: str, holds: Any) -> Any:
        return self.until(what, lambda: s if (s := self.status()) and holds(s) else None)

    def until_alarm(self, part: str, words: str = "") -> str:
        def stands(status: Any) -> bool:
            alarms = status["health"]["alarms"]
            return part in alarms and words in alarms[part]

        status = self.until_status(f"the alarm {part} with '{words}'", stands)
        return str(status["health"]["alarms"][part])

    def until_no_alarm(self) -> None:
        self.until_status("the end of all alarms", lambda status: not status["health"]["alarms"])

    def now_us(self) -> int:
        """The end of the newest window, by the meter's clock."""
        return int(self.until("live values", lambda: self.api("live")["values"])["end_us"])

    def modbus(self, address: int, kind: str = "3:float") -> float:
        options = ["-1", "-0", "-B", "-o", "10", "-p", str(self.modbus_port), "-t", kind]
        answer = run("mbpoll", *options, "-r", str(address), "127.0.0.1")
        return float(answer.rpartition("]:")[2].split()[0])

    def frame(self) -> bytes:
        """The display's memory: 8 rows of 128 bytes, each a column of 8 pixels."""
        return bytes.fromhex(self.shell("cat /proc/display 2>/dev/null", may_fail=True))

    def screen(self) -> str:
        frame = self.frame()
        rows = [bytes(~column & 0x7F for column in frame[:128])]
        rows += [bytes(c >> 1 for c in frame[at : at + 128]) for at in range(128, 1024, 128)]
        return "\n".join(_read_row(row) for row in rows)

    def until_shown(self, pattern: str) -> re.Match[str]:
        return self.until(f"'{pattern}' on the display", lambda: re.search(pattern, self.screen()))

    def fetch(self, names: str) -> Path:
        """Copies files from below the meter's home to the host."""
        packed = self.shell(f"cd {HOME}; tar -c {names} 2>/dev/null | base64")
        copy = self.folder / "fetched"
        shutil.rmtree(copy, ignore_errors=True)
        with tarfile.open(fileobj=io.BytesIO(base64.b64decode(packed))) as archive:
            archive.extractall(copy)
        return copy

    def logged(self) -> Logged:
        data = self.fetch("data/*.pqlog") / "data"
        if not data.exists():
            return {}
        require(not any(file.damaged for file in verify(data)), "verify finds the log damaged")
        batches = pocmeter.open_campaign(data).values(pocmeter.Interval.THREE_SECONDS)
        rows = (row for batch in batches for row in batch.rows)
        return {(int(row["start_us"]), int(row["end_us"])): row["rms"].tobytes() for row in rows}

    def until_logged(self, time_us: int) -> Logged:
        """Waits for a value that ends after this time."""

        def look() -> Logged | None:
            logged = self.logged()
            return logged if any(end_us > time_us for _, end_us in logged) else None

        return self.until("a new value in the log", look)

    def service(self, name: str) -> str:
        return self.shell(f"systemctl show --value -p {name} pocmeter").strip()


def _read_row(row: bytes) -> str:
    """The picture moves by up to two pixels, so the reading with the most letters counts."""
    readings = (
        "".join(_LETTERS.get(row[at : at + 6], "\ufffd") for at in range(shift, shift + 126, 6))
        for shift in range(3)
    )
    return min(readings, key=lambda reading: reading.count("\ufffd")).rstrip()
