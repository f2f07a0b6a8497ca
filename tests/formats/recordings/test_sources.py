import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import soundfile
from support.files import (
    all_samples,
    analog,
    config_text,
    data_bytes,
    three_phase,
    write_comtrade,
    write_lines,
)

from pocmeter.formats.recordings import open_recording, parse_channels, parse_scale
from pocmeter.formats.recordings.channels import choose_traces
from pocmeter.formats.recordings.recording import Recording, Trace
from pocmeter_drivers.errors import InputError


def chosen(traces, named=None):
    traces = [Trace(*text.split("|")) for text in traces.split(",")]
    silent = Recording("r", "", traces, lambda indices: iter(()))
    found, _ = choose_traces(silent, named and parse_channels(named), 1000)
    return " ".join(f"{channel}={pick.trace + 1}" for channel, pick in found.items())


@pytest.mark.parametrize(
    ("traces", "expected"),
    [
        (
            "IA_G1|A,IB_G1|A,IC_G1|A,VA_G1|kV,VB_G1|kV,VC_G1|kV,VA_G2|kV",
            "U1=4 U2=5 U3=6 I1=1 I2=2 I3=3",
        ),
        ("sync UA|V,UA|V,UC|V,UB|V", "U1=2 U2=4 U3=3"),
        ("Uac_L1|V,Uac_L2|V,Uac_L3|V", "U1=1 U2=2 U3=3"),
        ("L1 VA|V,L1 VB|V,L1 VC|V", "U1=1 U2=2 U3=3"),
        ("x|V|C,y|V|A,z|V|B", "U1=2 U2=3 U3=1"),
        ("Ua|V|1,Ub|V|1,Uc|V|1,Un|V|1", "U1=1 U2=2 U3=3 UN=4"),
        ("Vab|V|A,Vbc|V|B,Vca|V|C", "U12=1 U23=2 U31=3"),
        ("U L1-L2,U L2-L3,I L1,I L3", "U12=1 U23=2 I1=3 I3=4"),
        ("u1,i1,u2,i2,u3,i3,in", "U1=1 U2=3 U3=5 I1=2 I2=4 I3=6 IN=7"),
        ("Va Mag|V,Va Angle|deg,Voltage,Current", "U1=3 I1=4"),
        ("CH1|Volt,CH2|Volt", "U1=1"),
    ],
)
def test_names_alone_decide_where_there_is_no_signal(traces, expected):
    assert chosen(traces) == expected


def test_traces_by_name_or_position():
    assert chosen("Bus  A,b,c", "u1=bus a, I1=3,U2=b [V]") == "U1=1 U2=2 I1=3"


@pytest.mark.parametrize(
    ("named", "message"),
    [
        (None, "no name or unit shows"),
        ("U1=z", "no trace 'z'.*'x', 'y'"),
        ("U1=y", "U1=2 or U1=3"),
        ("U4=x", "not understood"),
        ("U1=x,U1=2", "twice"),
        ("U1=x,U23=2", "not both"),
    ],
)
def test_unclear_channels_are_refused(named, message):
    with pytest.raises(InputError, match=message):
        chosen("x,y,y", named)


@pytest.mark.parametrize(("name", "bits"), [("r.wav", 16), ("r.flac", 24)])
def test_audio_is_counts_until_scaled(tmp_path, name, bits):
    counts = np.column_stack([np.arange(-5000, 5000), np.arange(10_000)]).astype(np.int32)
    soundfile.write(tmp_path / name, counts << (32 - bits), 12_800, f"PCM_{bits}")
    plain = open_recording(tmp_path / name)
    np.testing.assert_array_equal(all_samples(plain), counts)
    assert "give --scale U=FACTOR" in " ".join(plain.info.remarks)
    scaled = open_recording(tmp_path / name, scale=parse_scale("U=0.5,I1=-2"))
    np.testing.assert_array_equal(all_samples(scaled), counts * [0.5, -2])
    assert scaled.info.front_end.clip_level["I1"] == 2 * (2 ** (bits - 1) - 1)


def test_audio_refusals(tmp_path):
    soundfile.write(tmp_path / "r.wav", np.zeros((99, 4)), 8000)
    with pytest.raises(InputError, match="--channels U1=1"):
        open_recording(tmp_path / "r.wav")
    with pytest.raises(InputError, match="damaged or not WAV"):
        open_recording(write_lines(tmp_path / "r.flac", "no sound"))
    with pytest.raises(InputError, match="no factor"):
        parse_scale("U=0")


TIMES = np.arange(3200) / 12_800
SIGNAL = three_phase(TIMES)[:, [0, 3]]
START = datetime(2024, 3, 25, 14, 30)


def stamp(seconds):
    return START + timedelta(seconds=seconds)


CSV_FORMS = {
    "seconds": ("time,U1,I1", lambda t, u, i: f"{t!r},{u},{i}"),
    "scope": (
        "# Model X\n# 12.8 kS/s\nt (s),CH1 (V),CH2 (A)",
        lambda t, u, i: f"{t - 0.1:e},{u:e},{i:e}",
    ),
    "units row": (
        "Zeit;U;I\nms;kV;mA",
        lambda t, u, i: f"{t * 1e3};{u / 1e3};{i * 1e3}".replace(".", ","),
    ),
    "dashes as units": ("time,U1,I1\n-,-,-", lambda t, u, i: f"{t!r},{u},{i}"),
    "suffixes": ("I1_mA,time_ms,U1_kV", lambda t, u, i: f"{i * 1e3},{t * 1e3},{u / 1e3}"),
    "coarse times": ("t,U1,I1", lambda t, u, i: f"{t:.3f},{u},{i}"),
    "stamps": ("Time,Va,Ia", lambda t, u, i: f"{stamp(t).isoformat()},{u},{i}"),
    "two columns": ("Date,Time,Va,Ia", lambda t, u, i: f"{stamp(t):%d.%m.%Y,%H:%M:%S.%f},{u},{i}"),
    "clock": ("Time,Va,Ia", lambda t, u, i: f"{stamp(t):%H:%M:%S.%f},{u},{i}"),
}


def write_csv(folder, header, row, rows=slice(None)):
    lines = [row(*cells) for cells in np.column_stack([TIMES, SIGNAL])[rows].tolist()]
    return write_lines(folder / "r.csv", header, *lines)


@pytest.mark.parametrize("form", CSV_FORMS)
def test_csv_forms(tmp_path, form):
    source = open_recording(write_csv(tmp_path, *CSV_FORMS[form]))
    assert source.info.channels == ("U1", "I1")
    assert source.info.sample_rate == pytest.approx(12_800, rel=1e-4 if "coarse" in form else 1e-6)
    assert source.info.start == (START if form in ("stamps", "two columns") else None)
    np.testing.assert_allclose(all_samples(source), SIGNAL, atol=1e-4)


def test_unix_time_gives_the_start(tmp_path):
    path = write_csv(tmp_path, "t,U1", lambda t, u, i: f"{1711377000 + t},{u}")
    assert open_recording(path).info.start == START.replace(tzinfo=UTC)


def test_a_csv_without_times_or_names(tmp_path):
    path = write_csv(tmp_path, "", lambda t, u, i: f"{u},{i}")
    with pytest.raises(InputError, match="--rate"):
        open_recording(path)
    source = open_recording(path, {"U1": "1", "I1": "2"}, sample_rate=12_800)
    np.testing.assert_allclose(all_samples(source), SIGNAL, atol=1e-4)


def test_missing_rows_are_a_gap_and_leave_the_rate(tmp_path):
    source = open_recording(write_csv(tmp_path, *CSV_FORMS["seconds"], np.r_[0:1000, 1001:3200]))
    assert source.info.sample_rate == 12_800
    assert [(len(block.samples), block.lost) for block in source.blocks()] == [(1000, 0), (2199, 1)]


def test_unordered_or_uneven_times_are_refused(tmp_path):
    with pytest.raises(InputError, match="sample 11 is missing or earlier"):
        open_recording(write_csv(tmp_path, *CSV_FORMS["seconds"], np.r_[0:10, 5:99]))
    with pytest.raises(InputError, match="too irregular"):
        open_recording(write_csv(tmp_path, *CSV_FORMS["seconds"], np.r_[0:1000, 1000:3200:4]))


def test_a_fast_recording_is_filtered_down(tmp_path):
    instants = np.arange(50_000) / 250_000
    wanted, alias = (np.sin(2 * np.pi * hz * instants) for hz in (9000, 62_250))
    soundfile.write(tmp_path / "r.wav", wanted + alias, 250_000, "FLOAT")
    source = open_recording(tmp_path / "r.wav")
    samples = all_samples(source)[:, 0]
    assert (source.info.sample_rate, len(samples)) == (62_500, source.info.total_samples)
    np.testing.assert_allclose(samples, wanted[64::4][: len(samples)], atol=1e-4)


@pytest.mark.parametrize("form", ["BINARY", "ASCII", "csv", "flac"])
def test_ten_times_as_long_takes_no_more_memory(tmp_path, form, monkeypatch):
    for module, name in [
        ("comtrade_data", "_CHUNK_ROWS"),
        ("audio", "_BLOCK_SAMPLES"),
        ("timing", "_CHECKPOINTS"),
    ]:
        monkeypatch.setattr(f"pocmeter.formats.recordings.{module}.{name}", 500)
    monkeypatch.setattr("pocmeter.text.table._BATCH_CELLS", 1000)
    monkeypatch.setattr("pocmeter.text.encoding._SAMPLE_BYTES", 1000)

    def peak(count):
        codes = np.arange(count, dtype=np.int16)[:, None] % 100
        path = tmp_path / f"r.{form}"
        if form == "flac":
            soundfile.write(path, codes, 8000)
        elif form == "csv":
            write_lines(path, "t,U1", *(f"{n}e-4,{n % 100}" for n in range(count)))
        else:
            config = config_text([analog("VA")], ["1", f"8000,{count}"], form)
            path = write_comtrade(tmp_path, config, data_bytes(codes, form))
        tracemalloc.start()
        try:
            assert sum(len(block.samples) for block in open_recording(path).blocks()) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1500)  # Loads the reader's modules.
    assert peak(15_000) < 1.25 * peak(1500)
