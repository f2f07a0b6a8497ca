"""Sensors with known errors: they are undone, `calibrate` finds them, and coarse ones warn."""

import cmath
import math
import tomllib

import numpy as np
import pytest
from support.sites import make_site
from support.suitcase import level, tones

from pocmeter.diagnostics.recording import record
from pocmeter.measure.resolution import unresolved
from pocmeter.records.values import SLOT
from pocmeter_drivers.errors import InputError

pytestmark = pytest.mark.usefixtures("fake_clock")
SHAPE = {1: 1, 5: 0.1, 25: 0.03, 49: 0.02}
SHAPE_RMS = math.hypot(*SHAPE.values())
BRIEF = ("SITE", "--seconds", 3)


def sensed(fundamental_v, response=lambda hz: 1):
    """The test signal after a sensor with this response."""
    phasors = {h: fundamental_v * share * response(50 * h) for h, share in SHAPE.items()}
    return tones(*((h, abs(z), math.degrees(cmath.phase(z))) for h, z in phasors.items()))


def assert_true(source, name, fundamental):
    row = record(source, 50, 3).rows[-1]
    for order, share in SHAPE.items():
        assert row["magnitude"][SLOT[name], order] == pytest.approx(fundamental * share, rel=0.001)
        assert row["angle_deg"][SLOT[name], order] == pytest.approx(0, abs=0.1)
    return row


@pytest.fixture
def board(hats):
    hats.signals[0, 0] = sensed(2.3)
    return hats.plug_in()


@pytest.mark.parametrize(
    ("keys", "response"),
    [
        ({}, lambda hz: 1),
        ({"lowpass_hz": 4000}, lambda hz: 4000 / (4000 + 1j * hz)),
        ({"highpass_hz": 2}, lambda hz: 1j * hz / (2 + 1j * hz)),
        ({"bare_rogowski": True}, lambda hz: 1j * hz / 50),
        (
            {"response": [{"hz": 50, "phase_deg": 1}, {"hz": 2550, "gain": 0.9, "phase_deg": -9}]},
            lambda hz: cmath.rect(1 - (hz - 50) / 25000, math.radians(1 - (hz - 50) / 250)),
        ),
    ],
)
def test_skew_and_a_known_response_are_undone(hats, board, open_fake_adc, keys, response):
    hats.signals[0, 5] = sensed(1.0, response)
    row = assert_true(open_fake_adc(channels={"I3": keys}), "I3", 100)
    assert row["rms"][SLOT["I3"]] == pytest.approx(100 * SHAPE_RMS, rel=0.001)


def test_the_skew_is_measured_whatever_the_sensors_settings(hats, board, run_with_fakes):
    board.spacing_s, board.noise_v, board.has_eeprom = 8e-6, 350e-6, False
    hats.signals = {(0, number): tones((1, 3, 0)) for number in (0, 1, 2, 4, 6)}
    result = run_with_fakes(
        "calibrate", "skew", *BRIEF, adc={"channels": {"I1": {"inverted": True}}}
    )
    assert tomllib.loads(result.out) == {"adc": {"skew_us": pytest.approx(8, abs=0.02)}}


def test_the_printed_gain_lines_make_a_poor_clamp_read_true(
    hats, board, run_with_fakes, open_fake_adc
):
    board.noise_v = 350e-6  # without any, rounding repeats each cycle and reads as harmonics
    hats.signals[0, 0] = sensed(2.3 * 1.02)
    hats.signals[0, 3] = sensed(0.8, lambda hz: -0.9 * cmath.rect(1, 0.02) / (1 + 1j * hz / 6000))
    known = ("--volts", 230 * SHAPE_RMS, "--amperes", 80 * SHAPE_RMS)
    stale = {"I2": {"difference": [{"hz": 50, "phase_deg": 5}]}}
    result = run_with_fakes("calibrate", "gain", *BRIEF, *known, adc={"channels": stale})
    channels = tomllib.loads(result.out)["adc"]["channels"]
    assert channels["U1"] == {"scale_per_v": pytest.approx(100 / 1.02, rel=1e-4)}
    assert list(channels) == ["U1", "I2"]
    assert "90 % of the true value" in result.out
    assert "I1 is left as it is: no signal" in result.out
    assert_true(open_fake_adc(channels=channels), "I2", 80)


def butterworth_4(hz):
    """At 3.5 kHz, from the tabulated polynomial."""
    s = 1j * hz / 3500
    return 1 / ((s * s + 0.76537 * s + 1) * (s * s + 1.84776 * s + 1))


def table(response, frequencies_hz):
    values = np.array([response(hz) for hz in frequencies_hz])
    points = zip(frequencies_hz, abs(values), np.degrees(np.unwrap(np.angle(values))), strict=True)
    return [{"hz": hz, "gain": float(gain), "phase_deg": float(deg)} for hz, gain, deg in points]


def turned_clamp(hz):
    return butterworth_4(hz) * cmath.rect(1, math.radians(0.7))


FILTER_TABLE = table(butterworth_4, range(50, 2501, 50))


def test_calibrated_on_the_mains_a_channel_keeps_the_common_filter_at_high_orders(
    hats, board, run_with_fakes, open_fake_adc
):
    common = {"filter": {"order": 4, "corner_hz": 3500}}
    for number, response in ((0, butterworth_4), (1, turned_clamp)):
        parts = [(h, size * response(50 * h)) for h, size in ((1, 2.3), (5, 0.07), (7, 0.03))]
        hats.signals[0, number] = tones(*((h, abs(z), np.angle(z, deg=True)) for h, z in parts))
    result = run_with_fakes(
        "calibrate", "gain", *BRIEF, "--volts", 230.126, "--amperes", 230.126, adc=common
    )
    assert "reached only 350 Hz" in result.out
    hats.signals = {(0, 0): sensed(2.3, butterworth_4), (0, 1): sensed(1, turned_clamp)}
    source = open_fake_adc(**common, channels=tomllib.loads(result.out)["adc"]["channels"])
    assert_true(source, "I1", 100)
    assert "I1 ends at 350 Hz" in source.info.remarks[-1]


def test_older_tables_that_end_at_order_7_go_on_along_the_first_voltages(
    hats, board, open_fake_adc
):
    hats.signals = {(0, 0): sensed(2.3, butterworth_4), (0, 1): sensed(1, turned_clamp)}
    short = {"response": table(turned_clamp, [50, 250, 350])}
    channels = dict.fromkeys(("U2", "U3", "I1", "I2", "I3", "IN"), short)
    assert_true(open_fake_adc(channels=channels | {"U1": {"response": FILTER_TABLE}}), "I1", 100)


@pytest.mark.parametrize(
    ("others", "keys", "words"),
    [
        ({}, {}, "U1 reaches further than that of U2"),
        ({"response": [{"hz": 50, "phase_deg": -2}]}, {}, "reaches further"),
        ({"response": [{"hz": 350, "phase_deg": 0.5}]}, {}, "reaches further"),
        ({"difference": [{"hz": 2500}]}, {}, "reaches further"),
        ({"response": FILTER_TABLE}, {"filter": {"corner_hz": 3500}}, "includes the filter"),
    ],
)
def test_older_tables_of_open_meaning_are_refused_for_measuring_only(
    board, open_fake_adc, others, keys, words
):
    channels = dict.fromkeys(("U2", "U3", "I1", "I2", "I3", "IN"), others)
    adc = keys | {"channels": channels | {"U1": {"response": FILTER_TABLE}}}
    assert make_site(adc=adc).adc.channel("U1").response[-1].hz == 2500
    with pytest.raises(InputError, match=words):
        open_fake_adc(**adc)
    assert board.opens == 0


def test_noise_gives_thresholds_in_primary_units(hats, board, run_with_fakes):
    board.noise_v = 2e-3
    hats.signals = {(0, 3): tones((7, 0.02, 0)), (0, 2): level(0.05)}
    result = run_with_fakes("calibrate", "noise", *BRIEF, sensors={"current_ratio": 10})
    found = tomllib.loads(result.out)
    thresholds = make_site(assessment=found["assessment"]).assessment
    # White noise puts 15 Hz of its 6250 into a subgroup, and 1 / sin 5° is 11.47.
    white_v = 2e-3 * math.sqrt(15 / 6250) * 100 * 11.47
    voltage = np.array(list(thresholds.voltage_threshold_by_order_v.values()))
    assert len(voltage) == 49
    assert np.all((voltage > 0.85 * white_v) & (voltage < 1.4 * white_v))
    assert thresholds.current_threshold_by_order_a[7] == pytest.approx(20 * 11.47, rel=0.05)
    assert found["adc"]["channels"] == {"U2": {"offset_v": pytest.approx(0.05, abs=2e-4)}}
    assert "current sensors are too coarse" in result.err


@pytest.mark.parametrize(
    ("words", "signals", "complaint"),
    [
        (["gain"], {}, "--volts"),
        (["gain", "--volts", "nan"], {}, "above 0"),
        (["noise", "--volts", 230], {}, "belong to"),
        (["noise"], {}, "signal on U1"),
        (["skew"], {}, "Only one input"),
        (["skew"], {0: level(0)}, "no steady signal"),
        (["skew"], {1: tones((1, 8, 0))}, "overdriven"),
        (["skew"], {1: sensed(1), 2: tones((1, 2, -120))}, "different signals"),
        (["gain", "--volts", 230], {2: tones((1, 2, -120))}, "U2 is 60° from the reference"),
    ],
)
def test_a_wrong_set_up_gives_no_lines(hats, board, run_with_fakes, words, signals, complaint):
    hats.signals |= {(0, number): signal for number, signal in signals.items()}
    result = run_with_fakes("calibrate", *words, *BRIEF, adc={"sample_rate_hz": 6400})
    assert (result.status, result.out) == (2, "")
    assert complaint in result.err


def test_lost_samples_end_a_calibration(board, run_with_fakes):
    board.overruns = True
    result = run_with_fakes("calibrate", "skew", *BRIEF)
    assert (result.status, result.out, board.opens) == (1, "", 0)


def test_a_threshold_above_its_limit_is_a_warning():
    assert unresolved(make_site()) == ()
    [found] = unresolved(make_site(assessment={"current_threshold_by_order_a": {"5": 1000}}))
    assert (found.quantity, found.orders, found.resolved) == ("current", (5,), 1000)


def test_a_converter_too_coarse_for_the_limits_warns_before_any_calibration():
    coil = {"current_scale_a_per_v": 1000}
    assert unresolved(make_site(adc=coil | {"current_range_v": 1, "voltage_range_v": 1})) == ()
    found = unresolved(make_site(adc=coil | {"device": "mcc118"}))[0]
    assert found.resolved == pytest.approx(3.7 * math.sqrt(15 / 6250) * 11.47, rel=0.001)
    assert 40 in found.orders
    assert 5 not in found.orders
