"""Values come out in time order, whatever the clock and the importers did."""

import dataclasses

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support.logs import DAY_US, MIDNIGHT_US, SECOND_US, THREE, all_rows, random_values, starts_s
from support.sites import make_site

from pocmeter.log.campaign import open_campaign
from pocmeter.log.notes import gap_note
from pocmeter.log.writer import LogWriter
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval

SITE = make_site()


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(1, 160), st.booleans()), min_size=1, max_size=5
    ),
    st.integers(0, 300),
)
def test_of_several_imports_the_last_written_row_counts(tmp_path_factory, imports, first):
    folder, step_us, expected = tmp_path_factory.mktemp("log"), 600 * SECOND_US, {}
    for number, (start, count, with_current) in enumerate(imports):
        channels = ("U1", "I1") if with_current else ("U1",)
        values = random_values(count, MIDNIGHT_US + start * step_us, Interval.TEN_MINUTES, channels)
        values.rows["frequency_hz"] = values.details["frequency_min_hz"] = number
        with LogWriter(folder, SITE) as log:
            log.append(values)
        expected |= dict.fromkeys(values.rows["start_us"].tolist(), (number, number, channels))
    span_us = MIDNIGHT_US + first * step_us, MIDNIGHT_US + (first + 200) * step_us
    read = [
        (row["start_us"], (row["frequency_hz"], detail["frequency_min_hz"], batch.channels))
        for batch in open_campaign(folder).values(Interval.TEN_MINUTES, *span_us)
        for row, detail in zip(batch.rows, batch.details, strict=True)
    ]
    assert read == [item for item in sorted(expected.items()) if span_us[0] <= item[0] < span_us[1]]


def test_rows_of_one_record_may_be_in_any_order(tmp_path):
    values = random_values(50, MIDNIGHT_US - 75 * SECOND_US)
    shuffled = values.rows[np.random.default_rng(0).permutation(50)]
    with LogWriter(tmp_path, SITE) as log:
        log.append(dataclasses.replace(values, rows=shuffled))
    np.testing.assert_array_equal(all_rows(open_campaign(tmp_path))["rms"], values.rows["rms"])


def test_after_an_unexplained_step_back_both_stretches_are_kept(tmp_path):
    with LogWriter(tmp_path, SITE) as log:
        for start_s in (0, 3):
            log.begin_timeline()
            log.append(random_values(3, MIDNIGHT_US + start_s * SECOND_US))
    assert starts_s(open_campaign(tmp_path)) == [0, 3, 3, 6, 6, 9]


def test_steps_that_prove_the_clock_wrong_add_up_and_spare_earlier_runs(tmp_path):
    with LogWriter(tmp_path, SITE) as log:
        log.begin_timeline()
        log.append(random_values(2))
    with LogWriter(tmp_path, SITE) as log:
        log.begin_timeline()
        log.append(random_values(2, 0))
        log.append(gap_note(6 * SECOND_US, 9 * SECOND_US, "overrun"))
        log.begin_timeline(earlier_off_by_us=MIDNIGHT_US + DAY_US)
        log.append(random_values(1, MIDNIGHT_US + DAY_US + 9 * SECOND_US))
        log.begin_timeline(earlier_off_by_us=100 * SECOND_US - DAY_US)
        log.append(random_values(1, MIDNIGHT_US + 112 * SECOND_US))
    campaign = open_campaign(tmp_path)
    assert starts_s(campaign) == [0, 3, 100, 103, 109, 112]
    assert starts_s(campaign, THREE, MIDNIGHT_US + 101 * SECOND_US) == [103, 109, 112]
    gap_us = MIDNIGHT_US + 106 * SECOND_US, MIDNIGHT_US + 109 * SECOND_US
    assert campaign.notes() == [gap_note(*gap_us, "overrun")]
    assert (campaign.start_us, campaign.end_us) == (MIDNIGHT_US, MIDNIGHT_US + 115 * SECOND_US)


def test_frequencies_of_any_form_are_read(tmp_path):
    """Flags from 128 on, and a whole number of hertz, are stored in other forms than the usual."""
    figures = [(49.9, 0), (50.1, 200), (50, 1), (50.2, 127), (49.8, 70_000)]
    written = [(MIDNIGHT_US + 10 * SECOND_US * k, *one) for k, one in enumerate(figures, 1)]
    with LogWriter(tmp_path, SITE) as log:
        for one in written:
            log.append(Frequency(*one))
    assert open_campaign(tmp_path).frequencies(0, 2 * MIDNIGHT_US).tolist() == written


def test_frequencies_come_alike_as_records_and_as_one_array(tmp_path):
    """Out of order, one written twice, and the first two by a clock that was 100 s behind."""
    with LogWriter(tmp_path, SITE) as log:
        for off_by_us, ends_s in ((None, (20, 10)), (100 * SECOND_US, (140, 130, 130, 150))):
            log.begin_timeline(off_by_us)
            for end_s in ends_s:
                log.append(Frequency(MIDNIGHT_US + end_s * SECOND_US, 50 + end_s, 0))
    campaign = open_campaign(tmp_path)
    span_us = MIDNIGHT_US + 110 * SECOND_US, MIDNIGHT_US + 140 * SECOND_US
    expected = [
        (MIDNIGHT_US + s * SECOND_US, hz, 0) for s, hz in ((120, 70), (130, 180), (140, 190))
    ]
    assert campaign.frequencies(*span_us).tolist() == expected
    assert list(map(dataclasses.astuple, campaign.records(Frequency, *span_us))) == expected


def test_a_days_last_percentiles_count_and_those_of_a_wrong_clock_do_not(tmp_path):
    tracker = DayTracker(SITE)
    with LogWriter(tmp_path, SITE) as log:
        log.begin_timeline()
        tracker.add(random_values(1, 0))
        log.append(tracker.current())
        log.begin_timeline(earlier_off_by_us=MIDNIGHT_US)
        for start_s in (0, 30):
            tracker.add(random_values(10, MIDNIGHT_US + start_s * SECOND_US))
            log.append(tracker.current())
    days = open_campaign(tmp_path).records(DayPercentiles)
    assert [(day.day, day.values) for day in days] == [("2022-03-24", 20)]


def test_each_version_of_the_site_is_dated_by_its_first_record(tmp_path):
    changed = make_site(sensors={"current_ratio": 80})
    for start_s, site in ((0, SITE), (30, SITE), (60, changed)):
        with LogWriter(tmp_path, site) as log:
            log.append(random_values(5, MIDNIGHT_US + start_s * SECOND_US))
            log.append(gap_note(MIDNIGHT_US - DAY_US, MIDNIGHT_US, "filed under an earlier day"))
    campaign = open_campaign(tmp_path)
    assert campaign.site == changed
    assert campaign.site_changes() == [(MIDNIGHT_US, SITE), (MIDNIGHT_US + 60 * SECOND_US, changed)]


def test_an_open_campaign_does_not_change_under_its_reader(tmp_path):
    with LogWriter(tmp_path, SITE) as log:
        log.append(random_values(2))
        campaign = open_campaign(tmp_path)
        digest = campaign.digest()
        log.append(random_values(2, MIDNIGHT_US + 6 * SECOND_US))
    assert (starts_s(campaign), campaign.digest()) == ([0, 3], digest)
