import io
import json

import numpy as np
import pytest
import soundfile
from support.command import pocmeter
from support.files import analog, config_text, data_bytes, three_phase, write_comtrade, write_lines
from support.needs import recording
from support.sites import make_site

from pocmeter.diagnostics.analysis.output import write_json, write_tables
from pocmeter.diagnostics.analysis.windows import Analysis
from pocmeter.formats.recordings import open_recording
from pocmeter_drivers.errors import InputError

RATE = 6400
TIMES = np.arange(RATE) / RATE


def analyzed(path, site=None):
    out = io.StringIO()
    write_json(Analysis(open_recording(path), site), out)
    return json.loads(out.getvalue())


def wav(folder, samples, rate=RATE):
    soundfile.write(folder / "r.wav", samples, rate, "FLOAT")
    return folder / "r.wav"


@pytest.mark.parametrize(
    ("frequency_hz", "volts", "nominal_hz"), [(43, 0.01, 50), (50.2, 230, 50), (68, 11_547, 60)]
)
def test_the_mains_is_found_without_a_site(tmp_path, frequency_hz, volts, nominal_hz):
    result = analyzed(wav(tmp_path, three_phase(TIMES, frequency_hz, volts)))
    assert result["nominal_frequency_hz"] == nominal_hz
    assert len(result["windows"]) >= 3
    for window in result["windows"][1:]:
        voltage, current = window["channels"]["U1"], window["channels"]["I2"]
        assert window["flags"] == []
        assert window["frequency_hz"] == pytest.approx(frequency_hz, abs=1e-3)
        assert voltage["magnitude"][5] == pytest.approx(0.04 * volts, rel=5e-4)
        assert voltage["angle_deg"][5] == pytest.approx(40, abs=0.1)
        assert current["angle_deg"][1] == pytest.approx(-150, abs=0.1)


def test_the_command_prints_json_alone(tmp_path):
    rows = (f"{u:.4f};{i:.4f}" for u, i in three_phase(np.arange(2000) / 2000)[:, [0, 3]])
    path = write_lines(tmp_path / "r.csv", "left;right", *rows)
    options = "--channels", "U1=left,I1=2", "--rate", "2000", "--scale", "I=3", "--json"
    channels = json.loads(pocmeter("analyze", path, *options).stdout)["windows"][1]["channels"]
    assert channels["I1"]["rms"] == pytest.approx(30, rel=5e-4)
    assert len(channels["U1"]["magnitude"]) == 51
    assert channels["U1"]["magnitude"][25] is None

    path.write_text(path.read_text() + "1;oops\n")
    failed = pocmeter("analyze", path, *options)
    assert (failed.returncode, failed.stdout) == (2, "")
    assert "line 2002" in failed.stderr


def test_a_comtrade_skew_is_undone(tmp_path):
    codes = np.column_stack([three_phase(TIMES)[:, 0], three_phase(TIMES + 100e-6)[:, 3]])
    config = config_text([analog("VA"), analog("IA", "A", skew=100)], ["1", "6400,6400"], "FLOAT32")
    window = analyzed(write_comtrade(tmp_path, config, data_bytes(codes, "FLOAT32")))["windows"][1]
    assert window["channels"]["I1"]["angle_deg"][1] == pytest.approx(-30, abs=0.01)


def test_a_site_brings_its_ratios_and_corrections(tmp_path):
    site = make_site(
        sensors={"voltage_ratio": 2, "current_ratio": 5}, corrections={"reversed": ["I1"]}
    )
    window = analyzed(wav(tmp_path, three_phase(TIMES, volts=115)), site)["windows"][1]
    assert window["flags"] == []
    assert window["channels"]["I1"]["magnitude"][1] == pytest.approx(50, rel=5e-4)
    assert window["channels"]["I1"]["angle_deg"][1] == pytest.approx(150, abs=0.1)


def test_windows_start_where_the_voltage_does_and_a_dip_is_listed(tmp_path):
    instants = np.arange(3 * RATE) / RATE
    level = np.select([instants < 1, (instants > 2) & (instants < 2.3)], [0, 0.5], 1)
    path = wav(tmp_path, three_phase(instants) * level[:, None])
    result, text = analyzed(path), io.StringIO()
    assert 1 <= result["windows"][0]["start_s"] < 1.45
    assert result["events"][-1]["level_v"] == pytest.approx(115, rel=0.01)
    write_tables(Analysis(open_recording(path)), text)
    assert "\n       5    9.2000  4.00" in text.getvalue()


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        (three_phase(TIMES[:1000]), RATE, "too short: it lasts 0.156 s"),
        (three_phase(TIMES[:1200]), RATE, "too short"),
        (np.zeros(RATE), RATE, "no usable signal"),
        (np.full(RATE, 3.3), RATE, "no usable signal"),
        (np.random.default_rng(1).normal(size=RATE), RATE, "no usable signal"),
        (three_phase(TIMES, 400), RATE, "no usable signal"),
        (three_phase(TIMES), 100, "100 samples per second"),
    ],
)
def test_a_useless_recording_says_why(tmp_path, samples, rate, message):
    with pytest.raises(InputError, match=message):
        analyzed(wav(tmp_path, samples, rate))


@pytest.mark.parametrize(
    ("name", "frequency_hz", "ratios", "voltage", "current"),
    [
        ("waveforms/single-phase-63s.flac", 50.1042, (1, 1), (9756.78, 226.28), (1573.58, 402.04)),
        ("waveforms/generators.cfg", 49.9874, (1e3, 1), (3.48377, 0.008638), (1348.21, 11.545)),
        ("waveforms/filter_open.cfg", 50.0398, (1e4, 1e3), (62.0341, 0.4093), (0.153405, 0.001476)),
        ("waveforms/filter_close1.cfg", 49.9912, (1e4, 1e3), (61.322, 0.4736), ()),
        ("comtrade-forms/timestamps-only.cfg", 50.0270, (3.63, 25), (129.014,), (1.55033,)),
        ("comtrade-forms/fault.cfg", 50.0378, (3300, 1e3), (58.7325,), ()),
    ],
)
def test_real_recordings_agree_with_a_least_squares_fit(
    name, frequency_hz, ratios, voltage, current
):
    """The fit is of single lines, in the file's units; a subgroup also holds the noise nearby."""
    row = next(Analysis(open_recording(recording(name))).windows()).rows[0]
    assert row["frequency_hz"] == pytest.approx(frequency_hz, abs=0.002)
    for slot, ratio, figures in zip((0, 4), ratios, (voltage, current), strict=True):
        for order, figure, tolerance in zip((1, 5), figures, (1e-3, 0.02), strict=False):
            assert row["magnitude"][slot, order] == pytest.approx(figure * ratio, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("waveforms/too-short-60hz.csv", "too short: it lasts 0.16 s"),
        ("comtrade-forms/idle-binary32.cfg", "too short"),
        ("comtrade-forms/currents-only-1991.cfg", "has no voltage"),
        ("comtrade-forms/sample_sub_char.cfg", "sample_sub_char.dat"),
        ("exports/winpq-main.csv", "pocmeter import"),
    ],
)
def test_real_recordings_that_cannot_be_measured(name, message):
    with pytest.raises(InputError, match=message):
        analyzed(recording(name))
