"""What is written is what is read, to the stated precision and within the stated size."""

import dataclasses
import struct
import zlib
from datetime import datetime

import msgpack
import numpy as np
import pytest
from blake3 import blake3
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support.logs import DAY_US, MIDNIGHT_US, SECOND_US, THREE, all_rows, one_by_one, random_values
from support.sites import make_site

from pocmeter.log.campaign import open_campaign
from pocmeter.log.frames import SPARE_BYTES, Entry, Frames, find_frames, framed
from pocmeter.log.record_codec import decode_record, encode_record
from pocmeter.log.value_codec import DETAIL_FIELDS, VALUE_FIELDS, decode_values, encode_values
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import Note, Record, to_us
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import DETAIL, SLOT, VALUE, Interval, Values
from pocmeter_drivers.errors import InputError

SEEDED = settings(derandomize=True, deadline=None, max_examples=60, database=None)
EXACT = ("start_us", "end_us", "flags", "windows", "frequency_hz", "rms", "p_w", "q_var", "energy")


def again(values):
    data = framed(encode_values(values, slice(None)), 0, 0)
    [read] = decode_values(values.interval, Frames(data + SPARE_BYTES, find_frames(data)))
    return read


def assert_close(read, written):
    for name in written.dtype.names:
        got, wanted = read[name], written[name]
        if name in EXACT:
            np.testing.assert_array_equal(got, wanted, name)
            continue
        np.testing.assert_array_equal(np.isnan(got), np.isnan(wanted), name)
        got, wanted = (x[got != wanted].astype(float) for x in (got, wanted))
        if name == "angle_deg":
            assert not np.any(np.abs((got - wanted + 180) % 360 - 180) > 0.0057)
        elif name == "prevailing":
            assert not np.any((got > wanted + 1e-6) | (got < wanted - 0.005))
        else:
            np.testing.assert_allclose(got, wanted, rtol=0.00026, atol=1e-7, err_msg=name)


def test_the_format_covers_every_field_of_the_core():
    assert {field.name for field in VALUE_FIELDS} == set(VALUE.names)
    assert {field.name for field in DETAIL_FIELDS} == set(DETAIL.names)


@pytest.mark.parametrize("interval", [THREE, Interval.TEN_MINUTES])
@pytest.mark.parametrize("channels", [("U1", "U2", "U3", "I1", "I2", "I3", "IN"), ("I3", "U12")])
def test_values_come_back_from_the_card(tmp_path, interval, channels):
    values = random_values(45, interval=interval, channels=channels)
    with LogWriter(tmp_path, make_site()) as log:
        log.append(values)
    [read] = open_campaign(tmp_path).values(interval)
    assert read.channels == channels
    assert_close(read.rows, values.rows)
    if interval is not THREE:
        assert_close(read.details, values.details)


@SEEDED
@given(
    st.sampled_from([name for name in VALUE.names if VALUE[name].base.kind == "f"]),
    arrays.arrays(np.float32, 51, elements=st.floats(width=32)),
    st.integers(0, 2**32 - 1),
    st.integers(-(2**50), 2**50),
)
def test_any_float_survives_even_outside_its_codes_range(name, numbers, flags, length_us):
    values = random_values(2, channels=("U1", "U2", "U3", "UN", "I1", "I2", "I3", "IN"))
    column = values.rows[name]
    column[1] = np.resize(numbers, column[1].shape)
    values.rows["flags"][0] = flags
    values.rows["end_us"][1] += length_us
    assert_close(again(values).rows, values.rows)


def test_logging_what_was_read_changes_nothing_more():
    once = again(random_values(200))
    twice = again(once)
    for name in VALUE.names:
        np.testing.assert_array_equal(twice.rows[name], once.rows[name], name)


def test_a_two_decimal_threshold_judges_the_prevailing_ratio_as_before():
    values = random_values(200)
    values.rows["prevailing"][:101, 0, 5] = np.arange(101) / 100
    before, after = values.rows["prevailing"], again(values).rows["prevailing"]
    for threshold in np.arange(101) / 100:
        expected = before >= np.float32(threshold)
        np.testing.assert_array_equal(after >= np.float32(threshold), expected)
        np.testing.assert_array_equal(after.astype(float) >= threshold, expected)


@dataclasses.dataclass(frozen=True)
class Novel(Record):
    KIND = "novel"

    time_us: int
    content: object
    added_later: int = 7

    @property
    def filed_us(self):
        return self.time_us


PLAIN = st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text()


@SEEDED
@given(
    st.recursive(
        PLAIN | st.complex_numbers(allow_nan=False),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
        max_leaves=8,
    )
)
def test_a_new_kind_of_record_needs_no_code_in_the_log(content):
    assert repr(decode_record(Novel, encode_record(Novel(5, content))).content) == repr(content)


@SEEDED
@given(
    arrays.arrays(arrays.floating_dtypes() | arrays.array_dtypes(arrays.integer_dtypes()), (2, 3))
)
def test_arrays_keep_their_type_and_shape(array):
    read = decode_record(Novel, encode_record(Novel(5, array))).content
    assert (read.dtype, read.shape, read.tobytes()) == (array.dtype, array.shape, array.tobytes())


def test_fields_that_one_version_lacks_do_not_stop_the_other():
    entry = encode_record(Novel(5, None))
    payload = msgpack.packb(["novel", {"time_us": 5, "content": 1, "from_the_future": 2}])
    assert decode_record(Novel, entry._replace(payload=payload)) == Novel(5, 1, 7)


def test_the_bytes_are_those_of_the_specification(tmp_path):
    """Decodes a frame with nothing but docs/log-format.md."""
    values = Values.blank(THREE, ("U1",), 1)
    values.rows[["start_us", "end_us", "flags", "windows"]] = MIDNIGHT_US, MIDNIGHT_US + 3000, 2, 15
    values.rows["magnitude"][0, 0, :2] = 0, 230
    values.rows["angle_deg"][0, 0, 1] = -120
    with LogWriter(tmp_path, make_site()) as log:
        log.append(values)
    data = (tmp_path / "2022-03-24.pqlog").read_bytes()
    header_size = int.from_bytes(data[9:12], "little")
    assert msgpack.unpackb(data[28 : 28 + header_size])["format"] == 1
    frame = data[28 + header_size :]
    frame = frame[: 28 + int.from_bytes(frame[9:12], "little")]
    assert frame[:7] == b"\xc1PQ" + struct.pack("<I", zlib.crc32(frame[7:]))
    assert (frame[7], frame[8], frame[20:28]) == (4, 1, struct.pack("<q", MIDNIGHT_US))
    channels, present, exact, packed = msgpack.unpackb(frame[28:])
    assert (channels, present, exact) == (1, 0b1111 | 1 << 16 | 1 << 18, 0)
    bits, codes = int.from_bytes(packed, "little"), []
    for width in [40, 40, 8, 16] + [16] * 51 + [15] * 51:
        bits, code = divmod(bits, 1 << width)
        codes.append(code)
    assert codes[:7] == [0, 3000, 2, 15, 0, round(2000 * np.log(230)) + 32237, 65535]
    assert codes[55:57] == [32767, 240 * 90]
    assert open_campaign(tmp_path).digest() == blake3(data).hexdigest()


def test_a_week_of_the_running_meter_stays_within_400_mb(tmp_path):
    hours = 2
    values = random_values(1200 * hours)
    slow = random_values(6 * hours, interval=Interval.TEN_MINUTES)
    values.rows["signalling_v"] = np.nan
    with LogWriter(tmp_path, make_site()) as log:
        for record in [*one_by_one(values), *one_by_one(slow)]:
            log.append(record)
        for step in range(1, 360 * hours + 1):
            log.append(Frequency(MIDNIGHT_US + 10 * SECOND_US * step, 50.01, 0))
    size = sum(path.stat().st_size for path in tmp_path.iterdir())
    assert size * 168 / hours <= 400e6


def test_each_local_day_has_a_file_that_stands_alone(tmp_path):
    site = make_site()
    start_us = to_us(datetime(2022, 3, 26, 23, 30, tzinfo=site.site.zone))
    with LogWriter(tmp_path, site, source="a test", simulated=True) as log:
        log.append(random_values(144, start_us, Interval.TEN_MINUTES, ("U1", "I1")))
    days = {path.stem: open_campaign(path) for path in tmp_path.iterdir()}
    counts = {day: campaign.count(Interval.TEN_MINUTES) for day, campaign in days.items()}
    assert counts == {"2022-03-26": 3, "2022-03-27": 23 * 6, "2022-03-28": 3}
    assert all((day.site, day.simulated) == (site, True) for day in days.values())
    whole = open_campaign(tmp_path)
    assert (whole.start_us, whole.end_us) == (start_us, start_us + DAY_US)
    assert (whole.channels, whole.sources) == (("U1", "I1"), ("a test",))
    assert np.isnan(all_rows(whole, Interval.TEN_MINUTES)["rms"][:, SLOT["U2"]]).all()


def test_records_come_back_by_kind_and_span(tmp_path):
    events = [Event("dip", MIDNIGHT_US + k * DAY_US // 2, 0.1, 150.0, 230.0, 1) for k in range(5)]
    note = Note(MIDNIGHT_US, "wiring", {"findings": [{"channels": ("I1",), "ratio": 0.5}]})
    with LogWriter(tmp_path, make_site()) as log:
        for record in [*reversed(events), note]:
            log.append(record)
    campaign = open_campaign(tmp_path)
    assert list(campaign.records(Event)) == events
    assert list(campaign.records(Event, events[1].start_us, events[3].start_us)) == events[1:3]
    assert (campaign.notes("wiring"), campaign.notes("gap"), campaign.start_us) == (
        [note],
        [],
        None,
    )


def test_an_absurd_date_is_refused(tmp_path):
    with LogWriter(tmp_path, make_site()) as log, pytest.raises(InputError, match="1900 to 2199"):
        log.append(random_values(1, 2**62))


def test_frames_of_every_length_pass_the_cores_checksum():
    """The writer's checksum is zlib's. The core takes other ways to it, by length and processor."""
    content = np.random.default_rng(0).bytes(400)
    frames = [framed(Entry(20, 0, content[:size]), 0, 0) for size in range(400)]
    assert len(find_frames(b"".join(frames))) == 400
    assert not len(find_frames(b"".join(one[:-1] + bytes([one[-1] ^ 1]) for one in frames)))
