"""The report's own process. It tells the meter how far it is, one JSON object a line."""

import json
import signal
import sys
from pathlib import Path

from pocmeter.live.processes import tune_process
from pocmeter.report.job import write_report
from pocmeter_drivers.errors import DeviceError, InputError


def _tell(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def main(folder: Path) -> int:
    tune_process()
    for number in (signal.SIGINT, signal.SIGPIPE):  # It ends quietly with the meter.
        signal.signal(number, signal.SIG_DFL)
    try:
        report = write_report(folder, progress=lambda share: _tell(share=share))
    except (InputError, DeviceError, OSError) as error:
        _tell(error=str(error))
        return 1
    _tell(verdict=report.data["verdict"])
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
