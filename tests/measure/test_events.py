import numpy as np
import pytest
from support.needs import recording
from support.signals import BALANCED, TICK, measured, plain_load, rows_of, waves

from pocmeter.formats.recordings import open_recording
from pocmeter.records.base import to_us
from pocmeter.records.supply import Capture, Event

RATE = 3200


def only(records, kind):
    (record,) = [record for record in records if isinstance(record, kind)]
    return record


def test_a_dip_keeps_its_trace_and_the_samples_around_both_edges():
    samples = plain_load(4)
    samples[2 * RATE : round(2.3 * RATE), 0] *= 0.5
    records = measured(samples)
    event, capture = only(records, Event), only(records, Capture)
    assert (event.kind, event.phases, event.complete) == ("dip", 0b001, True)
    assert (event.start_us - to_us(TICK)) / 1e6 == pytest.approx(2.01, abs=1e-4)
    assert event.duration_s == pytest.approx(0.31, abs=1e-4)
    assert event.level_v == pytest.approx(115, abs=0.05)
    own = capture.trace_phase == 0
    assert np.diff(capture.trace_time_s[own]) == pytest.approx(0.01, abs=1e-4)
    assert capture.trace_time_s[[0, -1]] == pytest.approx([-0.5, 0.81], abs=0.011)
    assert np.sum(np.abs(capture.trace_v[own] - 115) < 0.1) == 29
    for wave, wave_us, edge_s in [
        (capture.start_wave, capture.start_wave_us, 2),
        (capture.end_wave, capture.end_wave_us, 2.3),
    ]:
        first = round((wave_us - to_us(TICK)) * RATE / 1e6)
        assert first + 2 * 64 <= edge_s * RATE <= first + len(wave) - 2 * 64
        assert np.allclose(wave * capture.count_size, samples[first : first + len(wave)], atol=0.01)


def test_a_long_event_keeps_the_start_and_the_end_of_its_trace():
    samples = plain_load(100)
    samples[2 * RATE : 95 * RATE, 2] *= 1.2
    records = measured(samples)
    assert only(records, Event).duration_s == pytest.approx(93, abs=0.02)
    times_s = only(records, Capture).trace_time_s
    assert np.histogram(times_s, [0, 10, 10.1, 89.9, 90, 93])[0][[0, 2, 4]] == pytest.approx(
        [3000, 0, 900], abs=3
    )


def test_an_event_cut_by_the_start_or_the_end_says_so():
    samples = plain_load(3)
    samples[:RATE, :3] *= 0.8
    samples[2 * RATE :, :3] *= 1.2
    events = [record for record in measured(samples) if isinstance(record, Event)]
    assert [(event.kind, event.complete) for event in events] == [("dip", False), ("swell", False)]


def test_missing_samples_are_no_dip():
    samples = plain_load(3)
    samples[RATE : RATE + 300] = np.nan
    assert not [record for record in measured(samples) if isinstance(record, Event)]


def test_a_slow_rapid_change_lasts_as_long_as_its_ramp():
    samples = plain_load(6)
    level = np.interp(np.arange(len(samples)) / RATE, [2, 2.4], [1.04, 0.92])
    samples[:, :3] *= level[:, None]
    event = only(measured(samples), Event)
    # It starts 5 % from the moving mean, at 2.19 s, and ends 2.5 % from the final one, at 2.32 s.
    assert event.kind == "rvc"
    assert event.duration_s == pytest.approx(0.13, abs=0.02)
    assert event.level_v == pytest.approx(0.92 * 230, abs=0.05)


def test_an_earth_fault_in_mv_is_no_event_since_the_line_voltages_hold():
    healthy = 11_547 * BALANCED
    samples = np.concatenate([waves(u, 50, RATE, 1) for u in (healthy, healthy - 0.9 * healthy[0])])
    records = measured(samples, RATE, ("U1", "U2", "U3"), declared_v=11_547, three_wire=True)
    assert not [record for record in records if isinstance(record, Event)]
    assert rows_of(records, "window")["line_rms_v"][-1] == pytest.approx(20_000, rel=1e-4)


def test_the_aron_circuit_sees_a_dip_of_the_voltage_it_does_not_measure():
    healthy = 20_000 * BALANCED[:2]
    opened = 20_000 * np.exp(1j * np.radians([0, -140]))
    samples = np.concatenate([waves(u, 50, RATE, 1) for u in (healthy, opened, healthy)])
    event = only(measured(samples, RATE, ("U12", "U23"), declared_v=20_000), Event)
    assert (event.kind, event.phases) == ("dip", 0b100)
    assert event.level_v == pytest.approx(abs(opened.sum()), rel=2e-3)


def test_a_recorded_fault_starts_its_events_where_a_sliding_rms_crosses_the_thresholds():
    source = open_recording(recording("comtrade-forms/fault.cfg"))
    rate, channels = source.info.sample_rate, source.info.channels
    samples = np.concatenate([block.samples for block in source.blocks()])
    cycle, squares = round(rate / 50), samples[:, :3].astype(float).T ** 2
    declared_v = np.sqrt(squares[:, : 4 * cycle].mean())
    level = np.sqrt([np.convolve(s, np.ones(cycle) / cycle, "valid") for s in squares]) / declared_v
    crossed = {
        "dip": (level < 0.9).any(axis=0),
        "swell": (level > 1.1).any(axis=0),
        "interruption": (level < 0.05).all(axis=0),
    }
    records = measured(samples, rate, channels, declared_v=declared_v)
    events = [record for record in records if isinstance(record, Event)]
    assert sorted(event.kind for event in events) == sorted(crossed)
    for event in events:
        expected_s = (crossed[event.kind].argmax() + cycle) / rate
        assert (event.start_us - to_us(TICK)) / 1e6 == pytest.approx(expected_s, abs=0.01)
        assert event.complete == (event.kind == "swell")
