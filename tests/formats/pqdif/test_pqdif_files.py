"""Files that others wrote, and files that are damaged or beyond the limits."""

import struct
import subprocess
import sys
import zlib
from datetime import UTC, datetime

import numpy as np
import pytest
from support.files import all_samples, logged
from support.needs import ROOT, recording
from support.pqdif import TIME, U, channel, write_pqdif
from support.sites import make_site

from pocmeter.formats.pqdif.elements import FLOAT64, body_of, collection_of, parse_body, scalar
from pocmeter.formats.pqdif.ids import SIGNATURE, Tag
from pocmeter.formats.pqdif.limits import PqdifFault
from pocmeter.formats.pqdif.observations import read_observations
from pocmeter.formats.pqdif.writing import shared_series, stored_series
from pocmeter.formats.recordings import open_recording
from pocmeter.formats.tables.choices import AngleConvention
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import open_campaign
from pocmeter.records.base import from_us
from pocmeter.records.supply import Event
from pocmeter.records.values import SLOT
from pocmeter_drivers.errors import InputError

EXAMPLE, SYNTHETIC = "pqdif/example.pqd", "pqdif/synthetic-harmonics-angles.pqd"


def observations(path):
    return list(read_observations(path, lambda text: pytest.fail(str(text))))


@pytest.mark.parametrize(
    ("name", "records", "count", "total"),
    [(EXAMPLE, 47, 399_384, 1_492_425_092.555), (SYNTHETIC, 1, 21_600, 308_872_798.764)],
)
def test_all_series_add_up_as_gemstone_reads_them(name, records, count, total):
    found = observations(recording(name))
    series = [o.values(c, at) for o in found for c in o.channels for at in range(len(c.series))]
    assert (len(found), sum(map(len, series))) == (records, count)
    assert sum(map(np.sum, series)) == pytest.approx(total, abs=1e-3)


def test_the_examples_trend_and_waveform():
    trend, wave, *_, last = observations(recording(EXAMPLE))
    assert (trend.source.name, len(trend.source.definitions)) == ("PQDIF Convert", 37)
    starts = [f"{from_us(one.start_us):%F %T}" for one in (trend, wave, last)]
    assert starts == ["1999-06-01 01:06:20", "1999-06-01 13:24:12", "1999-06-30 01:00:49"]
    volts, amperes = trend.channels[0], trend.channels[3]
    assert trend.seconds(amperes).tolist() == list(range(0, 85_501, 900))
    firsts = [trend.values(volts, at)[0] for at in (1, 2, 3)]
    assert firsts == pytest.approx([34501.966, 34915.078, 34627.982], abs=1e-3)
    assert trend.values(amperes, 3)[[0, -1]] == pytest.approx([612.401, 711.830], abs=1e-3)
    samples = wave.values(wave.channels[0], 1)
    assert samples[:2] == pytest.approx([-20589.658, -16725.732], abs=1e-3)
    assert wave.values(wave.channels[3], 1)[0] == pytest.approx(-150.144, abs=1e-3)


def test_the_example_opens_as_a_recording():
    source = open_recording(recording(EXAMPLE), waveform=1)
    assert source.info.channels == ("U12", "U23", "U31", "I1", "I2", "I3")
    assert source.info.sample_rate == 15_360
    assert source.info.start == datetime(1999, 6, 1, 13, 24, 12, tzinfo=UTC)
    samples = all_samples(source)
    assert np.isfinite(samples).all()
    assert samples[0, [0, 3]] == pytest.approx([-20589.658, -150.144], abs=2e-3)
    assert np.sqrt(np.mean(samples[:1536, 0] ** 2.0)) == pytest.approx(34872.14, abs=0.05)
    with pytest.raises(InputError, match="Give --waveform 1 to 20"):
        open_recording(recording(EXAMPLE), waveform=21)


def test_the_example_is_imported_for_viewing_with_its_dips(tmp_path):
    grid = {"level": "MV", "frequency_hz": 60, "nominal_v": 34_500, "phase_v": None}
    grid |= {"agreed_kva": 50_000, "short_circuit_mva": 900, "at_busbar": None}
    result = import_tables([recording(EXAMPLE)], make_site(grid=grid), tmp_path)
    assert result.possibilities[0].startswith("Viewing only")
    first = logged(tmp_path)[0]
    assert first["rms"][[0, 4]] == pytest.approx([34627.982, 612.401], rel=1e-4)
    # Four of the five RMS variations fall below 90 % of 34.5 kV.
    levels = [event.level_v for event in open_campaign(tmp_path).records(Event)]
    assert levels == pytest.approx([29544, 29612, 30987, 30181], abs=1)


def test_the_synthetic_harmonics_are_imported(tmp_path):
    options = ReadOptions(angles=AngleConvention.SINE)
    import_tables([recording(SYNTHETIC)], make_site(), tmp_path, options)
    rows = logged(tmp_path)
    assert (len(rows), f"{from_us(rows['start_us'][0]):%F %T}") == (144, "2026-03-01 12:00:00")
    assert rows["magnitude"][:2, SLOT["I1"], 5] == pytest.approx([0.41052034, 0.51951045], 1e-3)
    assert rows["angle_deg"][:2, SLOT["I1"], 5] == pytest.approx([-70.28383, -167.12952], abs=0.01)


@pytest.fixture
def small(tmp_path):
    return write_pqdif(tmp_path / "a.pqd", (0, [channel("Va", U, 1, "RMS", 6, [230] * 9)]))


def last_record(data):
    return data.rindex(SIGNATURE)


def with_body(path, stored):
    data = path.read_bytes()
    header = struct.pack("<16s16siiiI16x", SIGNATURE, Tag.REC_OBSERVATION, 64, len(stored), 0, 0)
    path.write_bytes(data[: last_record(data)] + header + stored)


def test_both_kinds_of_checksum_pass_and_another_warns(small):
    data = bytearray(small.read_bytes())
    at = last_record(data)
    for checksum, warned in [(zlib.crc32(zlib.decompress(data[at + 64 :])), 0), (0, 0), (7, 1)]:
        struct.pack_into("<I", data, at + 44, checksum)
        small.write_bytes(data)
        warnings = []
        assert len(list(read_observations(small, warnings.append))) == 1
        assert len(warnings) == warned


def test_a_chain_ends_at_the_files_end_and_in_a_circle(small):
    data = bytearray(small.read_bytes())
    at = last_record(data)
    for link, warned in [(len(data), 0), (len(data) + 99, 1), (at, 1)]:
        struct.pack_into("<i", data, at + 40, link)
        small.write_bytes(data)
        warnings = []
        assert len(list(read_observations(small, warnings.append))) == 1
        assert len(warnings) == warned


def test_a_cut_or_inflating_file_is_refused_and_leaves_nothing(small, tmp_path):
    whole = small.read_bytes()
    small.write_bytes(whole[:-5])
    with pytest.raises(InputError, match=r"a\.pqd cannot be read as PQDIF: it is cut short"):
        import_tables([small], make_site(), tmp_path / "data")
    with_body(small, zlib.compress(bytes(65 << 20), 1))
    with pytest.raises(InputError, match="limit of 64 MiB"):
        import_tables([small], make_site(), tmp_path / "data")
    assert not (tmp_path / "data").exists()


def test_nesting_and_circles_of_links_are_refused():
    deep = []
    for _ in range(12):
        deep = [collection_of(Tag.CHANNEL_DEFNS, deep)]
    with pytest.raises(PqdifFault, match="12 levels"):
        parse_body(bytes(body_of(deep)))
    with pytest.raises(PqdifFault, match="again and again"):
        parse_body(struct.pack("<i16sBBBxii", 1, Tag.CHANNEL_DEFNS, 1, 0, 0, 0, 32))
    with pytest.raises(PqdifFault, match="outside the record"):
        parse_body(struct.pack("<i", 2**31 - 1))


def stored_times(tmp_path, storage, series):
    one = channel("Va", U, 1, "RMS", 6, [230])
    defined = one.definition._replace(series=(TIME._replace(storage=storage),))
    path = write_pqdif(tmp_path / "a.pqd", (0, [one._replace(definition=defined, series=[series])]))
    [observation] = observations(path)
    return observation.seconds(observation.channels[0]).tolist()


def test_increments_expand_by_segments_from_the_offset(tmp_path):
    offset = scalar(Tag.SERIES_OFFSET, 100, FLOAT64)
    series = stored_series(np.array([3.0, 2, 1, 2, 10, 2, 0.5]), offset)
    assert stored_times(tmp_path, 4, series) == [100, 101, 102, 112, 122, 122.5]
    with pytest.raises(PqdifFault, match="limit of 2,000,000 values"):
        stored_times(tmp_path, 4, stored_series(np.array([1, 1e15, 1])))
    with pytest.raises(PqdifFault, match="in a circle"):
        stored_times(tmp_path, 1, shared_series(0))


def test_a_short_run_of_the_fuzzer_finds_no_fault():
    # The time limit is the fuzzer's own business, and means nothing on a busy machine.
    choice = "--only", "PQDIF", "--seed", "1", "--cases", "100", "--slow", "inf"
    command = [sys.executable, ROOT / "tools" / "fuzz_files.py", *choice]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " read" in done.stdout and " refused" in done.stdout
