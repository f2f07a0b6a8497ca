"""The time from a GPS receiver's NMEA sentences."""

import re
from datetime import UTC, datetime

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.serial_port import open_port
from pocmeter_drivers.texts import Text

_LONGEST_LINE = 200


def parse_utc_s(line: bytes) -> float | None:
    """The time in an intact RMC sentence with a fix. ZDA is not used: it cannot say "no fix"."""
    if line[3:7] != b"RMC,":
        return None
    import pynmea2  # Only a meter with a receiver need load it.

    try:
        fields = pynmea2.parse(line.decode("ascii"), check=True).data
    except ValueError:
        return None
    if len(fields) < 9 or fields[1] != "A" or fields[11:12] == ["N"]:
        return None
    stamp = re.fullmatch(
        r"(\d\d)(\d\d)(\d\d) (\d\d)(\d\d)(\d\d)(\.\d+)?", f"{fields[8]} {fields[0]}"
    )
    if stamp is None:
        return None
    day, month, year, hour, minute, second = map(int, stamp.groups()[:6])
    try:
        moment = datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:  # a leap second, too
        return None
    return moment.timestamp() + float(stamp[7] or 0)


class Gps:
    def __init__(self, port: str, baud: int) -> None:
        self._port = open_port(port, baud, timeout_s=1.5)

    def next_line(self) -> bytes:
        """The next NMEA sentence, or nothing when the receiver is silent."""
        try:
            return bytes(self._port.read_until(b"\n", _LONGEST_LINE))
        except OSError as error:
            raise DeviceError(
                Text("{port} has gone. Check the cable.")(port=self._port.port)
            ) from error

    def close(self) -> None:
        self._port.close()
