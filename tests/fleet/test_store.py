"""The store: plain Parquet, merged without doubling, and whole after a crash."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow.parquet as pq
import pytest
from support.emission import at, logged
from support.fleet import WEEK, added, files_of, fleet_verdicts, report_verdicts, weeks_at
from support.needs import ROOT
from support.sites import make_site

from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.sources import AddOptions, add_sources
from pocmeter.fleet.store.campaign import stored_campaign
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import read_point
from pocmeter.fleet.store.tables import packed_kinds
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import open_campaign
from pocmeter.log.record_codec import encode_record
from pocmeter.records.layout import joined_rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter_drivers.errors import InputError

SITE = make_site()
LOG = ROOT / "tests/log/format-1"


@pytest.fixture
def store(tmp_path):
    return Store.at(tmp_path / "store", create=True)


def column(folder, name):
    """As another program would read it."""
    files = sorted(folder.glob("store/values/*/*.parquet"))
    return [cell for file in files for cell in pq.read_table(file)[name].to_pylist()]


def assert_same_values(first, second):
    batches = [list(campaign.values(Interval.TEN_MINUTES)) for campaign in (first, second)]
    for part in ("rows", "details"):
        one, other = (joined_rows([getattr(b, part) for b in some]) for some in batches)
        for field in one.dtype.names:
            np.testing.assert_array_equal(one[field], other[field], field)


@pytest.mark.parametrize("voltages", [("U1", "U2", "U3", "UN"), ("U12", "U23", "U31")])
def test_every_field_of_a_value_comes_back(store, tmp_path, voltages):
    values = Values.blank(Interval.TEN_MINUTES, (*voltages, "I1", "I2", "I3", "IN"), 3)
    random = np.random.default_rng(1)
    for rows in (values.rows, values.details):
        for field in rows.dtype.names:
            rows[field] = random.uniform(0.1, 1, rows[field].shape)
    for field in ("start_us", "end_us"):
        values.rows[field] = weeks_at(1).rows[field][:3]
    values.rows["flags"], values.rows["windows"] = [0, 5, 0], 3000
    values.rows["magnitude"][1, SLOT["I2"], 7] = np.nan
    campaign = logged(tmp_path / "a", SITE, values)
    added(store, campaign)
    assert_same_values(stored_campaign(store, "P"), campaign)
    assert column(tmp_path, "I2_h7")[1] is None


def test_a_store_of_format_1_opens_whole(tmp_path):
    """It was made from the log of format 1. Never regenerate it."""
    store = Store.at(shutil.copytree(ROOT / "tests/fleet/format-1", tmp_path / "store"))
    stored, campaign = stored_campaign(store, "format-1"), open_campaign(LOG)
    assert read_point(store, "format-1").point.transformer == "T1"
    assert stored.site == campaign.site
    assert_same_values(stored, campaign)
    span_us = campaign.start_us, campaign.end_us
    for cls in (Event, Frequency, *packed_kinds()):
        kept, logs = (
            list(map(encode_record, c.records(cls, *span_us))) for c in (stored, campaign)
        )
        assert kept == logs, cls
    assert list(stored.records(DayPercentiles))
    assert assess_fleet(store, workers=1).faults == {}
    assert fleet_verdicts(store, "format-1") == report_verdicts(campaign)


def test_a_newer_format_is_refused(store, tmp_path):
    (tmp_path / "store/store.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="Install a newer pocmeter"):
        Store.at(tmp_path / "store")


def test_adding_twice_changes_nothing_even_as_an_archive(store, tmp_path):
    write_archive(LOG, tmp_path / "a.zip")
    assert [one.changed for one in add_sources(store, [LOG], AddOptions({}))] == [True]
    before = files_of(tmp_path / "store")
    for options in (AddOptions({}), AddOptions({}, again=True)):
        outcomes = list(add_sources(store, [tmp_path / "a.zip", LOG], options))
        assert [(one.changed, one.fault) for one in outcomes] == [(False, None)] * 2
    assert files_of(tmp_path / "store") == before


def test_tables_merge_by_time_and_column_and_an_old_one_undoes_nothing(store, tmp_path):
    def add(name, titles, *lines):
        rows = [f"2025-03-24T00:{minute}:00+01:00,{cells}" for minute, cells in lines]
        (tmp_path / name).write_text("\n".join([f"time,{titles}", *rows]))
        [outcome] = add_sources(store, [tmp_path / name], AddOptions({}, SITE))
        assert outcome.fault is None

    first = ("a.csv", "I1_h5,U1_h5", (30, "3,1"), (40, "4,1"), (50, "5,1"))
    add(*first)
    add("b.csv", "I1_h5", (10, "10"), (20, "20"), (30, "30"))
    add(*first)
    assert column(tmp_path, "I1_h5") == pytest.approx([10, 20, 30, 4, 5], rel=1e-3)
    assert column(tmp_path, "U1_h5") == [None, None, 1, 1, 1]


def test_values_of_other_clamp_ratios_are_not_mixed(store, tmp_path):
    wrong, right = (make_site(sensors={"current_ratio": ratio}) for ratio in (100, 200))
    added(store, logged(tmp_path / "a", wrong, weeks_at(20).part(slice(0, 9))))
    added(store, logged(tmp_path / "b", right, weeks_at(40).part(np.array([3, 5]))))
    assert len(column(tmp_path, "time")) == 8
    history = stored_campaign(store, "P").site_changes()
    assert [site for _, site in history] == [wrong, right, wrong]


def test_writers_of_one_month_lose_nothing(store, tmp_path):
    values = weeks_at(40)
    parts = [logged(tmp_path / str(n), SITE, values.part(slice(n, n + 12))) for n in (0, 9, 18, 27)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda campaign: added(store, campaign), parts))
    times = column(tmp_path, "time")
    assert len(times) == len(set(times)) == 39


_DIES_WHILE_WRITING = """
import os, pathlib, sys
from pocmeter.cli import main
def torn(path, content, whole=pathlib.Path.write_bytes):
    if "2022-06" in path.name:
        whole(path, content[: len(content) // 2])
        os._exit(9)
    whole(path, content)
pathlib.Path.write_bytes = torn
main()
"""


def test_a_crash_leaves_whole_months_and_no_lock(store, tmp_path):
    values = weeks_at(40, start=at(26))
    added(store, logged(tmp_path / "a", SITE, values.part(slice(0, 600))))
    campaign = logged(tmp_path / "b", SITE, values.part(slice(300, WEEK)))
    arguments = ["fleet", "add", store.root, tmp_path / "b", "--id", "P"]
    assert subprocess.run([sys.executable, "-c", _DIES_WHILE_WRITING, *arguments]).returncode == 9
    assert len(pq.read_table(tmp_path / "store/values", columns=["time"])) == 600
    added(store, campaign)
    assert len(pq.read_table(tmp_path / "store/values", columns=["time"])) == WEEK


def test_without_the_extra_the_command_says_what_to_install(tmp_path):
    script = (
        "import sys; sys.modules.update(pyarrow=None, duckdb=None, distributed=None)\n"
        "import pocmeter.supervisor.supervisor, pocmeter.interfaces.web.extract, pocmeter.cli\n"
        "pocmeter.cli.main()"
    )
    command = [sys.executable, "-c", script, "fleet", "assess", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "pip install 'pocmeter[fleet]'" in done.stderr
