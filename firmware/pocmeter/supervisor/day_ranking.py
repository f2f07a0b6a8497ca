"""Has each day ranked soon after it ends, so that the first report finds it in the cache.

Run as a module, this is the process that does so.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

from pocmeter.live.processes import child_environment, send_to_background, tune_process
from pocmeter.log.folder import day_paths
from pocmeter_drivers.errors import DeviceError, InputError

#: A day is ranked one look after the next day's file was first seen. All its values are on the
#: card by then.
LOOK_EVERY_S = 600.0


class DayRanking:
    """One thread calls `tend`. Any may call `stop`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._next_look_s = folder, 0.0
        self._newest: list[Path] | None = None
        self._is_due = self._is_stopped = False
        self._process: subprocess.Popen[bytes] | None = None

    def tend(self, now_s: float) -> None:
        """Does not wait. A day that fails here is ranked by the next report."""
        if (self._process and self._process.poll() is None) or now_s < self._next_look_s:
            return
        self._next_look_s, was_due = now_s + LOOK_EVERY_S, self._is_due
        with contextlib.suppress(OSError):
            newest = day_paths(self._folder)[-1:]
            self._is_due, self._newest = self._newest not in (None, [], newest), newest
            if was_due and not self._is_stopped:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(self._folder)],
                    stdin=subprocess.DEVNULL,
                    env=child_environment(),
                )
                send_to_background(self._process.pid)

    def stop(self) -> None:
        self._is_stopped = True
        if process := self._process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    tune_process()
    from pocmeter.evaluate.attribution.study import prepare_last_day
    from pocmeter.log.campaign import open_campaign

    with contextlib.suppress(InputError, DeviceError, OSError, KeyboardInterrupt):
        prepare_last_day(open_campaign(sys.argv[1]))
