"""The DaqOpen driver, unchanged, against the firmware's fake on a pseudo-terminal."""

import contextlib
import itertools
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from serial.tools import list_ports
from support.fakes.due import FakeDue
from support.sites import make_site
from support.suitcase import level

from pocmeter.i18n import Wording, text_of
from pocmeter.supervisor.acquisition import open_adc
from pocmeter_drivers.adc.due import FrameParser
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceBusy, DeviceError

SCANS = 1020


@pytest.fixture
def due(tmp_path):
    with contextlib.closing(FakeDue(tmp_path / "ttyACM0")) as fake:
        yield fake


def open_due(port):
    site = make_site(adc={"device": "daqopen", "port": port, "sample_rate_hz": 10200})
    return contextlib.closing(open_adc(site))


def full(blocks):
    deadline_s = time.monotonic() + 60
    for block in blocks:
        assert time.monotonic() < deadline_s
        if len(block.samples):
            yield block


def test_a_board_left_sending_is_set_up_afresh_and_its_reversed_pins_are_sorted(due):
    due.is_sending, due.counter = True, 5000
    due.signals = {pin: level(0.2 * (pin + 1)) for pin in range(7)}
    with open_due(str(due.port.path)) as source:
        block = next(full(source.blocks()))
        with pytest.raises(DeviceBusy):
            open_due(str(due.port.path))
    assert source.info.sample_rate == pytest.approx(10204.08, abs=0.01)
    assert (due.settings["SETPRESCAL"], due.settings["SETCHANNEL"]) == (27, 0b11111110)
    assert np.abs(block.samples - [20, 60, 100, 40, 80, 120, 140]).max() < 0.05
    assert source.info.front_end.skew_s["IN"] == 0
    assert source.info.front_end.skew_s["U1"] == pytest.approx(6 * 14e-6)


def test_damaged_and_missing_frames_are_counted_exactly(due):
    due.signals = {0: lambda times_s: times_s / 4}
    due.damage = {
        14: lambda frame: b"",  # 13 may have been overwritten, so it goes too
        18: lambda frame: frame[:999] + frame[1000:],
        22: lambda frame: frame[:101] + b"\x7f" + frame[102:],
        26: lambda frame: frame + b"\xff" * 77,
    }
    with open_due(str(due.port.path)) as source:
        blocks = list(itertools.islice(full(source.blocks()), 16))
    assert [block.lost // SCANS for block in blocks if block.lost] == [2, 1, 1, 1]
    first = 10 * SCANS
    for block in blocks:
        first += block.lost
        times_s = (first + np.arange(SCANS)) / source.info.sample_rate
        assert np.abs(block.samples[:, 0] - 25 * times_s).max() < 0.05
        first += SCANS


def test_measuring_goes_on_after_the_cable_was_pulled(due, monkeypatch):
    monkeypatch.setattr(SystemClock, "sleep", staticmethod(lambda seconds: time.sleep(0.002)))
    with open_due(str(due.port.path)) as source:
        blocks = source.blocks()
        next(full(blocks))
        due.is_plugged = False
        assert "unplugged" in str(next(block for block in blocks if block.loss_reason).loss_reason)
        next(block for block in blocks if "Cannot open" in str(block.loss_reason))
        due.is_plugged = True
        assert next(full(blocks)).lost is None


def test_a_fault_is_worded_in_the_readers_language(tmp_path):
    with pytest.raises(DeviceError) as caught:
        open_due(str(tmp_path / "absent"))
    assert f"{tmp_path}/absent lässt sich nicht öffnen" in Wording("de")(text_of(caught.value))


def test_whoever_reads_the_blocks_reads_the_port_and_gets_its_faults(due, monkeypatch):
    threads = set(threading.enumerate())
    with open_due(str(due.port.path)) as source:
        blocks = full(source.blocks())
        next(blocks)
        assert set(threading.enumerate()) <= threads
        monkeypatch.setattr(FrameParser, "feed", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            next(blocks)


def test_the_port_is_found_by_its_usb_id(due, monkeypatch):
    ports = [SimpleNamespace(device="programming port", vid=0x2341, pid=0x003D)]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    with pytest.raises(DeviceError, match="native USB port"):
        open_due(None)
    ports.append(SimpleNamespace(device=str(due.port.path), vid=0x2341, pid=0x003E))
    with open_due(None) as source:
        assert len(next(full(source.blocks())).samples) == SCANS


def codes_of(counter):
    return [(counter * 31 + 255 * k) % 4096 for k in range(8)]


def frames(first, count):
    counters = [(first + k) % 2**32 for k in range(count)]
    stream = b"".join(
        b"\xff\xff" + counter.to_bytes(4, "little") + np.array(codes_of(counter), "<u2").tobytes()
        for counter in counters
    )
    return counters, stream


def parse(stream, piece):
    parser = FrameParser(8)
    pieces = [stream[start : start + piece] for start in range(0, len(stream), piece)]
    return [frame for data in pieces for frame in parser.feed(data)]


COUNTERS = st.sampled_from([0, 250, 65530, 0xFFFF00, 0xFFFF0000, 2**32 - 5])
JUNK = st.lists(st.sampled_from([b"\xff", b"\xff\xff", b"\0", b"\x0f"]) | st.binary()).map(b"".join)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(COUNTERS, JUNK, st.integers(1, 100))
def test_after_any_junk_every_confirmed_frame_is_found_whatever_the_pieces(first, junk, piece):
    counters, stream = frames(first, 12)
    found = parse(junk + stream, piece)
    assert [frame.counter for frame in found] == counters[:-1]
    assert all(frame.codes.tolist() == codes_of(frame.counter) for frame in found)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(COUNTERS, st.integers(0, 300), st.integers(1, 60), st.integers(1, 100))
def test_missing_bytes_cost_only_the_frames_around_them(first, start, length, piece):
    _, stream = frames(first, 20)
    found = parse(stream[:start] + stream[start + length :], piece)
    assert all(frame.codes.tolist() == codes_of(frame.counter) for frame in found)
    assert len(found) >= 19 - 5


@pytest.mark.parametrize("byte", [b"\xff", b"\0"])
def test_endless_junk_is_not_kept(byte):
    parser = FrameParser(1000)
    assert parser.feed(byte * 50_000) == []
    assert len(parser._pending) < 2012
