"""Stand-ins for the system clock and the DS3231, for tests."""

from collections.abc import Callable
from datetime import UTC, datetime


class FakeClock:
    """Virtual time, which passes only in `sleep`. Put its methods in place of `SystemClock`'s."""

    def __init__(self, true_utc_s: float) -> None:
        self._origin_s = true_utc_s
        self._passed_s = 0.0
        #: How fast the machine's crystal runs, and how far the system clock is from the truth.
        self.crystal_ppm = 0.0
        self.wrong_by_s = 0.0
        self.is_synchronised = True

    def true_utc_s(self) -> float:
        return self._origin_s + self._passed_s

    def elapsed_s(self) -> float:
        return self._passed_s * (1 + self.crystal_ppm * 1e-6)

    def utc_s(self) -> float:
        passed_s = self._passed_s if self.is_synchronised else self.elapsed_s()
        return self._origin_s + passed_s + self.wrong_by_s

    def error_bound_s(self) -> float | None:
        return 0.02 if self.is_synchronised else None

    def sleep(self, seconds: float) -> None:
        self._passed_s += seconds


class FakeDs3231:
    def __init__(self, true_utc_s: Callable[[], float]) -> None:
        self._true_utc_s = true_utc_s
        self.wrong_by_s = 0.0
        self.is_ticking = True
        self.registers = bytearray(0x13)

    def read(self, register: int, length: int) -> bytes:
        if self.is_ticking:
            now = datetime.fromtimestamp(self._true_utc_s() + self.wrong_by_s, UTC)
            self.registers[:7] = bytes.fromhex(f"{now:%S%M%H0%u%d%m%y}")
        return bytes(self.registers[register : register + length])

    def write(self, register: int, data: bytes) -> None:
        self.registers[register : register + len(data)] = data
        if register == 0:
            written = datetime.strptime(self.registers[:7].hex(), "%S%M%H0%u%d%m%y")
            self.wrong_by_s = written.replace(tzinfo=UTC).timestamp() - self._true_utc_s()
