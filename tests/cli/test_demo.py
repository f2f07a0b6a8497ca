"""The demo's campaign and its care for real ones."""

import contextlib
from datetime import UTC, datetime

import numpy as np
import pytest
from support.logs import DAY_US, MIDNIGHT_US, THREE, all_rows, random_values
from support.sites import make_site

from pocmeter.cli import _demo_campaign as demo
from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import FolderLock
from pocmeter.log.writer import LogWriter
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval
from pocmeter.site import load_site
from pocmeter_drivers.errors import InputError


def test_the_week_is_the_last_seven_local_days_also_over_a_clock_change():
    start_us, end_us = demo.last_week(make_site(), datetime(2022, 3, 30, 22, 30, tzinfo=UTC))
    assert (start_us, end_us - start_us) == (MIDNIGHT_US, 7 * DAY_US - 3_600_000_000)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_days_made_side_by_side_join_up_and_a_second_demo_replaces_the_first(tmp_path):
    with contextlib.closing(FolderLock(tmp_path)) as lock:
        for midnight_us, half_us in ((MIDNIGHT_US, 6 * 10**8), (MIDNIGHT_US + DAY_US, 36 * 10**8)):
            site = load_site(demo.prepare_folder(tmp_path))
            span_us = midnight_us - half_us, midnight_us + half_us
            shares = list(demo.record(tmp_path, site, span_us, lock))
    campaign = open_campaign(tmp_path)
    np.testing.assert_array_equal(all_rows(campaign)["start_us"], np.arange(*span_us, 3_000_000))
    assert [day.values for day in campaign.records(DayPercentiles)] == [1200, 1200]
    assert (campaign.count(Interval.TWO_HOURS), campaign.simulated, shares[-1]) == (1, True, 1)


@pytest.mark.parametrize("place", [".", "campaigns/2022-03-24-works"])
def test_a_real_campaign_is_left_alone(tmp_path, place):
    with LogWriter(tmp_path / place, make_site(), origin="adc") as log:
        log.append(random_values(1))
    with pytest.raises(InputError, match="not a demo"):
        demo.prepare_folder(tmp_path)
    assert open_campaign(tmp_path / place).count(THREE) == 1
