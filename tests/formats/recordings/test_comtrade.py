from datetime import UTC, datetime

import numpy as np
import pytest
from support.files import all_samples, analog, config_text, data_bytes, write_comtrade
from support.needs import recording

from pocmeter.formats.recordings import open_recording
from pocmeter_drivers.errors import InputError

CODES = np.column_stack([np.arange(100) - 50, 7 * np.arange(100)])
PAIR = [analog("VA"), analog("IA", "A")]
RATE = ["1", "1000,100"]
ENCODINGS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]


def opened(folder, analogs=PAIR, rates=RATE, data=None, encoding="ASCII", **config):
    data = data_bytes(CODES, encoding) if data is None else data
    return open_recording(
        write_comtrade(folder, config_text(analogs, rates, encoding, **config), data)
    )


@pytest.mark.parametrize("combined", [False, True])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_values_become_primary_volts_and_amperes(tmp_path, encoding, combined):
    analogs = [
        analog("VA", "kV", a=0.5, b=1, tail="-32767,32767,20,0.1,P"),
        analog("IA", "ampere", a=-0.01, skew="12.5", tail="-32767,32767,400,5,s"),
    ]
    config = config_text(analogs, RATE, encoding, "2013", end=("1", "-5h30,-5h30", "0,0"))
    data = data_bytes(CODES, encoding)
    path = write_comtrade(tmp_path, config, data)
    if combined:
        size = "" if encoding == "ASCII" else f": {len(data)}"
        head = f"--- file type: CFG ---\r\n{config}--- file type: HDR ---\r\nnotes\r\n"
        path = tmp_path / "r.cff"
        path.write_bytes(f"{head}--- file type: DAT {encoding}{size} ---\r\n".encode() + data)
    source = open_recording(path)
    np.testing.assert_allclose(all_samples(source), CODES * [500, -0.8] + [1000, 0], rtol=1e-6)
    info = source.info
    assert (info.channels, info.sample_rate, info.total_samples) == (("U1", "I1"), 1000, 100)
    assert info.front_end.skew_s == pytest.approx({"I1": 12.5e-6})
    assert info.start == datetime(2024, 2, 3, 15, 30, tzinfo=UTC)


def test_1991_has_short_lines_and_the_month_first(tmp_path):
    analogs = [
        analog(name, unit, skew="", tail="0,4096") for name, unit in [("VA", "volt"), ("IA", "A")]
    ]
    source = opened(tmp_path, analogs, revision="", start="03/02/98,10:00:00.5", end=())
    assert source.info.start == datetime(1998, 3, 2, 10, 0, 0, 500_000)
    np.testing.assert_array_equal(all_samples(source), CODES)


@pytest.mark.parametrize("named", ["R.CFG", "R.DAT"])
def test_upper_case_names_and_either_file(tmp_path, named):
    write_comtrade(tmp_path, config_text(PAIR, RATE), data_bytes(CODES), ("R.CFG", "R.DAT"))
    np.testing.assert_array_equal(all_samples(open_recording(tmp_path / named)), CODES)


@pytest.mark.parametrize(
    ("encoding", "data"),
    [
        ("ASCII", data_bytes(CODES, stamps=[""] * 100)),
        ("ASCII", data_bytes(CODES).replace(b"\r\n", b"\r\r\n\n") + b"\x1a" * 9),
        ("ASCII", data_bytes(CODES).replace(b",", b" , ") + b"101,0,4"),
        ("BINARY", data_bytes(CODES, "BINARY") + b"\x1a" * 5),
        ("BINARY", data_bytes(CODES, "BINARY") + b"\x1a" * 200),
        ("BINARY", data_bytes(CODES, "BINARY", numbers=np.zeros(100))),
    ],
    ids=["no stamps", "blank lines", "cut off", "spare bytes", "padding", "not numbered"],
)
def test_quirks_of_the_data(tmp_path, encoding, data):
    np.testing.assert_array_equal(
        all_samples(opened(tmp_path, data=data, encoding=encoding)), CODES
    )


@pytest.mark.parametrize("declared", [60, 140])
def test_another_length_than_declared_is_read_and_said(tmp_path, declared):
    source = opened(tmp_path, rates=["1", f"1000,{declared}"])
    assert len(all_samples(source)) == 100
    assert f"The file declares {declared} samples; 100 are read." in source.info.remarks


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        *[("ASCII", mark) for mark in ("99999", "999999", "", " ")],
        *[("BINARY", -(2**15)), ("BINARY32", -(2**31)), ("FLOAT32", -3.40282347e38)],
    ],
)
def test_missing_values(tmp_path, encoding, mark):
    codes = CODES.astype(object)
    codes[40, 1] = mark
    samples = all_samples(opened(tmp_path, data=data_bytes(codes, encoding), encoding=encoding))
    assert np.argwhere(np.isnan(samples)).tolist() == [[40, 1]]


def test_lost_rows_are_a_gap(tmp_path):
    kept = np.r_[0:40, 43:100]
    source = opened(tmp_path, data=data_bytes(CODES[kept], numbers=kept + 1))
    assert [(len(block.samples), block.lost) for block in source.blocks()] == [(40, 0), (57, 3)]
    assert source.info.sample_rate == 1000


@pytest.mark.parametrize(
    ("start", "multiplier", "step"),
    [(None, "2.5", 250), ("03/02/2024,10:00:00.000000000", "1", 625_000)],
)
def test_the_rate_from_stamps_that_wrap(tmp_path, start, multiplier, step):
    data = data_bytes(CODES, "BINARY", (np.arange(-50, 50) * step) % 2**32)
    source = opened(tmp_path, PAIR, ["0", "0,100"], data, "BINARY", start=start, end=[multiplier])
    assert source.info.sample_rate == 1600


def test_a_rate_that_tracks_the_mains_is_resampled(tmp_path):
    rates = [2400, 2412, 2390, 2405]
    instants = np.cumsum([0, *np.repeat(1 / np.array(rates), 3000)])[:-1]
    codes = 1000 * np.sin(2 * np.pi * 250 * instants)[:, None]
    lines = ["4", *(f"{rate},{3000 * n}" for n, rate in enumerate(rates, 1))]
    source = opened(tmp_path, PAIR[:1], lines, data_bytes(codes, "FLOAT32"), "FLOAT32")
    samples, info = all_samples(source)[:, 0], source.info
    first_s = (info.start - datetime(2024, 2, 3, 10)).total_seconds()
    even = first_s + np.arange(len(samples)) / info.sample_rate
    assert abs(len(samples) - info.total_samples) < 5
    assert np.abs(samples - 1000 * np.sin(2 * np.pi * 250 * even)).max() < 2


def test_of_very_different_rates_the_longest_part_is_read(tmp_path):
    source = opened(tmp_path, rates=["2", "200,20", "4000,100"])
    np.testing.assert_array_equal(all_samples(source), CODES[20:])
    assert (source.info.sample_rate, source.info.start.microsecond) == (4000, 100_000)
    assert "samples 21 to 100" in " ".join(source.info.remarks)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"analogs": [analog("VA", a="0,5"), PAIR[1]]}, "line 3: more than 13 fields"),
        ({"analogs": [analog("VA", a="x"), PAIR[1]]}, "line 3: the multiplier"),
        ({"analogs": [analog("VA", a="nan"), PAIR[1]]}, "line 3: the multiplier"),
        ({"analogs": []}, "no analog channels"),
        ({"rates": ["1", "-5,100"]}, "line 8: this should be a rate"),
        ({"rates": ["99999999999", "1000,100"]}, "line 7: the number of rates"),
        ({"rates": ["0", "0,100"]}, "give the rate with --rate"),
        ({"encoding": "HEX", "data": b"1"}, "one of ASCII, BINARY"),
        ({"data": data_bytes(CODES, "BINARY")}, "line 1: .* fields"),
        ({"data": data_bytes(CODES[:, [0, 1, 1]], "BINARY"), "encoding": "BINARY"}, "does not fit"),
        ({"data": data_bytes(CODES).replace(b"\n9,0,", b"\n9,")}, "line 9: .* 4 fields"),
        ({"data": b"1,0,1,1,0"}, "too short"),
    ],
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, **change)


@pytest.mark.parametrize(
    ("name", "channels", "rate", "samples"),
    [
        ("83-rates.cfg", "U1 U2 U3 UN", 2404, 5284),
        ("currents-only-1991.cfg", "I1 I2 I3 IN", 1000, 6000),
        ("idle-binary32.cfg", "U1 U2 U3 UN I1 I2 I3", 2000, 202),
        ("sample_ascii.cff", "I1 I2 I3 IN", 1200, 40),
        ("sample_bin.cfg", "U1 U2 U3 UN", 15360, 5),
    ],
)
def test_forms_made_by_others(name, channels, rate, samples):
    source = open_recording(recording(f"comtrade-forms/{name}"))
    assert " ".join(source.info.channels) == channels
    assert source.info.sample_rate == pytest.approx(rate, rel=1e-3)
    assert len(all_samples(source)) == pytest.approx(samples, rel=1e-3)


def test_a_relays_computed_magnitudes_are_no_neutrals():
    source = open_recording(recording("comtrade-forms/timestamps-only.cfg"))
    assert "I3 = 'J1 -IC', IN = 'J1 -IG'" in source.info.remarks[0]
    assert "UN" not in source.info.channels


def test_one_recording_in_four_forms_made_by_others(tmp_path):
    def form(name):
        return recording(f"comtrade-forms/sample_{name}")

    padded = write_comtrade(
        tmp_path, form("sub_char.cfg").read_bytes(), form("ascii.dat").read_bytes()
    )
    expected = all_samples(open_recording(form("ascii.cfg")))
    for path in (form("ascii.cff"), form("iso8859-1_bin.cfg"), padded):
        np.testing.assert_allclose(all_samples(open_recording(path)), expected, atol=1)
    floats = open_recording(form("float32.cff"), {"U1": "test/out1"})
    assert all_samples(floats).shape == (301, 1)


@pytest.mark.parametrize("form", ["ascii", "bin"])
def test_missing_values_made_by_others(tmp_path, form):
    names = (f"sample_{form}.cfg", f"sample_{form}_missing.dat")
    path = write_comtrade(tmp_path, *(recording(f"comtrade-forms/{n}").read_bytes() for n in names))
    assert np.isnan(all_samples(open_recording(path))).sum(axis=0)[:3].tolist() == [1, 1, 1]
