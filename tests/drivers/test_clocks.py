"""The system clock, the DS3231 and GPS."""

import contextlib
import errno
import time
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fakes.clocks import FakeDs3231
from support.fakes.serial_port import FakePort
from support.suitcase import nmea
from support.waiting import wait_until

from pocmeter.site.clock import Clock
from pocmeter.supervisor.acquisition.references import References
from pocmeter_drivers.clock import rtc, system
from pocmeter_drivers.clock.gps import parse_utc_s
from pocmeter_drivers.errors import DeviceError

FIX = b"$GNRMC,123456.00,A,4807.0380,N,01131.0000,E,0.02,,201226,,,A*5C\r\n"


def utc_s(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


@pytest.fixture
def chip(i2c_bus, fake_clock):
    i2c_bus.chips[0x68] = FakeDs3231(fake_clock.true_utc_s)
    return i2c_bus.chips[0x68]


@pytest.mark.parametrize(("result", "bound_s"), [(0, 0.25), (1, 0.25), (5, None), (-1, None)])
def test_the_kernels_state_is_read_and_never_set(monkeypatch, result, bound_s):
    class Libc:
        def adjtimex(self, state):
            memory = memoryview(state._obj).cast("B")
            assert len(memory) >= 208
            assert not any(memory[:])
            memory[24:32] = (250_000).to_bytes(8, "little")  # maxerror, with 64-bit longs
            return result

    monkeypatch.setattr(system, "_libc", Libc())
    assert system.SystemClock().error_bound_s() == bound_s


def test_the_real_clock_answers():
    reading = References(Clock()).best()
    assert reading.offset_s + reading.seen_s == pytest.approx(time.time(), abs=60)


def test_a_clock_with_a_large_error_bound_is_not_synchronised(fake_clock):
    assert References(Clock()).best().quality == "synchronised"
    assert References(Clock(max_error_s=0.01)).best().quality == "invalid"


@pytest.mark.parametrize(
    ("registers", "expected"),
    [
        ("59 34 23 07 20 12 26", utc_s(2026, 12, 20, 23, 34, 59)),
        ("59 34 71 07 20 12 26", utc_s(2026, 12, 20, 23, 34, 59)),  # 11 PM
        ("00 00 52 07 20 92 26", utc_s(2026, 12, 20, 0, 0, 0)),  # 12 AM, century bit set
        ("00 00 00 01 31 02 27", None),
        ("1A 00 00 01 01 02 27", None),
        ("FF FF FF FF FF FF FF", None),
    ],
)
def test_ds3231_registers(chip, registers, expected):
    chip.is_ticking, chip.registers[:7] = False, bytes.fromhex(registers)
    assert rtc.Ds3231(1).utc_s() == expected


@pytest.mark.parametrize("fault", ["stopped", "stuck", "year 2000"])
def test_an_rtc_that_lost_its_time_is_not_believed(chip, fake_clock, fault):
    fake_clock.is_synchronised = False
    chip.read(0, 7)
    chip.registers[0x0F] = 0x80 if fault == "stopped" else 0
    chip.is_ticking = fault != "stuck"
    chip.wrong_by_s = utc_s(2000, 1, 1) - fake_clock.true_utc_s() if fault == "year 2000" else 0
    references = References(Clock(rtc="ds3231"))
    with pytest.raises(DeviceError, match="lost its time"):
        next(references.follow_rtc())
    assert references.best().quality == "invalid"


def test_a_synchronised_clock_sets_the_rtc_and_clears_its_flag(chip, fake_clock):
    fake_clock.sleep(0.6)
    chip.wrong_by_s, chip.registers[0x0E:0x10] = -5e8, b"\x9c\x88"
    next(References(Clock(rtc="ds3231")).follow_rtc())
    assert abs(chip.wrong_by_s) < 0.01
    assert chip.registers[0x0E:0x10] == b"\x1c\x08"


@pytest.mark.parametrize(
    ("code", "words"),
    [(errno.ENOENT, "do_i2c"), (errno.EACCES, "group i2c"), (errno.EBUSY, "kernel driver")],
)
def test_bus_faults_name_their_remedy(chip, i2c_bus, code, words):
    i2c_bus.errors[0x68] = code
    with pytest.raises(DeviceError, match=words):
        rtc.Ds3231(1).utc_s()


def test_the_kernels_rtc(monkeypatch, tmp_path):
    monkeypatch.setattr(rtc, "KERNEL_RTCS", tmp_path)
    with pytest.raises(DeviceError, match="no working RTC"):
        rtc.KernelRtc().utc_s()
    # On a Pi 5 the built-in clock comes first, and without a battery it starts at 1970.
    for clock, name, utc in (
        ("rtc0", "rpi-rtc soc:rpi_rtc", 12),
        ("rtc1", "rtc-ds1307 1-0068", 99),
    ):
        (tmp_path / clock).mkdir()
        (tmp_path / clock / "name").write_text(f"{name}\n")
        (tmp_path / clock / "since_epoch").write_text(f"{utc}\n")
        assert rtc.KernelRtc().utc_s() == utc


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (FIX, utc_s(2026, 12, 20, 12, 34, 56)),
        (nmea("GPRMC,000001.25,A,,,,,,,010127,,"), utc_s(2027, 1, 1, 0, 0, 1) + 0.25),
        (FIX.replace(b"1234", b"1235"), None),
        (FIX[:-5], None),
        (b"$GNRMC,,V,,,,,,,,,,N*4D\r\n", None),
        (nmea("GNRMC,123456.00,V,,,,,,,201226,,,N"), None),
        (nmea("GNRMC,123456.00,A,,,,,,,201226,,,N"), None),
        (nmea("GNRMC,235960.00,A,,,,,,,311226,,,A"), None),
        (b"$GNZDA,123456.00,20,12,2026,00,00*78\r\n", None),
    ],
)
def test_only_an_intact_sentence_with_a_fix_gives_the_time(line, expected):
    assert parse_utc_s(line) == expected


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(["GN", "PS", "PU", "??"]), st.text("0123456789,.AV*$-e", max_size=60))
def test_no_sentence_raises(talker, fields):
    assert parse_utc_s(nmea(f"{talker}RMC,{fields}")) is None
    assert parse_utc_s(f"${talker}RMC,{fields}".encode() + b"\xff") is None


@pytest.mark.parametrize("weeks_out", [0, 1024])
def test_gps_over_a_serial_port(fake_clock, tmp_path, weeks_out):
    fake_clock.is_synchronised, fake_clock.wrong_by_s = False, -1e9
    port = FakePort(tmp_path / "serial0")
    references = References(Clock(gps_port=str(port.path)))

    def send_sentence():
        fake_clock.sleep(1)
        now = datetime.fromtimestamp(fake_clock.true_utc_s() - 0.1 - weeks_out * 604800, UTC)
        port.send(b"\xfe\x00 noise\r\n" + nmea(f"GPRMC,{now:%H%M%S.%f},A,,,,,,,{now:%d%m%y},,,A"))
        return references.best().quality == "gps"

    with contextlib.closing(references):
        references.start()
        wait_until(send_sentence)
        offset_s = references.best().offset_s
        assert fake_clock.elapsed_s() + offset_s == pytest.approx(fake_clock.true_utc_s(), abs=0.01)
        port.unplug()
        assert str(wait_until(lambda: references.fault)).startswith("GPS: ")
        fake_clock.sleep(600)
        assert references.best().quality == "holdover"
