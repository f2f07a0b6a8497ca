"""A fleet's verdicts are the report's, and only what has changed is assessed again."""

import json
from datetime import date

import numpy as np
import pyarrow.parquet as pq
import pytest
from support.command import pocmeter
from support.emission import at, day_of_currents, logged, spectrum
from support.fleet import (
    WEEK,
    added,
    fleet_verdicts,
    report_verdicts,
    reported,
    rows,
    weeks_at,
)
from support.needs import ROOT
from support.sites import make_site
from support.weeks import LIMIT_A

from pocmeter.fleet.assess import running
from pocmeter.fleet.assess.results import connect
from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.listing import points_listing
from pocmeter.fleet.store.adding import amend_point
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import Point
from pocmeter.log.campaign import open_campaign
from pocmeter.records.base import to_us
from pocmeter.records.values import CURRENTS, VOLTAGES

SITE = make_site()


@pytest.fixture
def store(tmp_path):
    return Store.at(tmp_path / "store", create=True)


def assessed(store):
    outcome = assess_fleet(store, workers=1)
    assert outcome.faults == {}
    return outcome


def test_weeks_begin_and_end_as_in_the_report_despite_gaps_at_their_edges(store, tmp_path):
    values = weeks_at(40, 300, 40, 40, start=at(2, hours=9), extra=400)
    kept = np.ones(len(values.rows), bool)
    kept[WEEK + 80 : WEEK + 100] = kept[2 * WEEK + 90 : 3 * WEEK + 90] = False
    campaign = logged(tmp_path / "a", SITE, values.part(kept))
    added(store, campaign)
    assessed(store)
    found = fleet_verdicts(store)
    assert found == report_verdicts(campaign)
    assert list(found["weeks"].values()) == ["fails", "fails", "undecided", "complies", "undecided"]
    assert [week["completeness_pct"] for week in rows(store, "weeks")][2:4] == [0, 100]


def test_reserves_are_one_less_value_over_limit(store, tmp_path):
    values = weeks_at(40)
    values.rows["magnitude"][:, VOLTAGES, 7] = 0.02 * 230
    values.rows["rms"][:, VOLTAGES] = 230 * 0.97
    added(store, logged(tmp_path / "a", SITE, values))
    assessed(store)
    [fifth] = rows(store, "quantities", phenomenon="emission", quantity="h5")
    assert (fifth["limit"], fifth["allowance_a"]) == pytest.approx((LIMIT_A, LIMIT_A), rel=1e-3)
    assert fifth["used_a"] == pytest.approx(0.4 * LIMIT_A, rel=1e-3)
    with connect(store) as results:
        query = "SELECT quantity, reserve_pct FROM quantities WHERE phenomenon = 'en50160'"
        supply = dict(results.sql(query).fetchall())
        smallest = results.sql("SELECT emission_reserve_pct, emission_quantity FROM weeks")
        assert smallest.fetchall() == [(pytest.approx(60, abs=0.05), "h5")]
        setting = results.sql("SELECT current_setting('autoload_known_extensions')")
        assert setting.fetchall() == [(False,)]
    assert (supply["h7"], supply["voltage"]) == pytest.approx((60, 70), abs=0.05)


def test_days_follow_the_report_through_a_correction_of_the_clamps(store, tmp_path):
    day = day_of_currents(spectrum(380, h5=2 * LIMIT_A), at(2))
    measured, corrected = (make_site(sensors={"current_ratio": ratio}) for ratio in (100, 200))
    campaign = logged(tmp_path / "a", measured, weeks_at(20), day)
    added(store, campaign, site=corrected)
    assessed(store)
    found, (assessment, _) = fleet_verdicts(store), reported(campaign, corrected)
    assert found["days"] == {one.start: one.verdict for one in assessment.days}
    assert found["days"][at(2).date()] == "fails"
    [week] = rows(store, "weeks")
    assert (week["ten_minute_verdict"], week["verdict"]) == ("complies", assessment.verdict)

    amend_point(store, Point(id="P"), measured, None)
    assessed(store)
    assert fleet_verdicts(store)["days"][at(2).date()] == "undecided", "its values are not stored"


def test_a_meters_own_log_gets_the_verdicts_and_events_of_its_report(store):
    campaign = open_campaign(ROOT / "tests/log/format-1")
    added(store, campaign)
    assessed(store)
    assessment, quality = reported(campaign)
    assert fleet_verdicts(store) == report_verdicts(campaign)
    [week] = rows(store, "weeks")
    assert (week["verdict"], week["en50160_verdict"]) == (assessment.verdict, quality.verdict())
    events = [(to_us(row["start"]), row["level_pct"]) for row in rows(store, "events")]
    assert events == [(event.start_us, event.level_pct) for event in quality.events] != []


def test_an_open_clamp_across_the_end_of_a_week_counts_with_its_whole_length(store, tmp_path):
    """The second week comes later, to a damaged cache and to results without the newer columns."""
    values = weeks_at(40, 40)
    values.rows["magnitude"][WEEK - 120 : WEEK + 120, CURRENTS] = 0
    added(store, logged(tmp_path / "a", SITE, values.part(slice(WEEK))))
    assessed(store)
    assert [week["verdict"] for week in rows(store, "weeks")] == ["complies"]
    [cache] = tmp_path.glob("store/cache/*/*")
    cache.write_bytes(cache.read_bytes()[:-9] + bytes(9))
    [file] = tmp_path.glob("store/results/quantities/*")
    pq.write_table(pq.read_table(file).drop_columns("reasons"), file)
    assert points_listing(store)[0]["weeks"][0]["disturbances"][0]["reasons"] == []

    added(store, campaign := logged(tmp_path / "a", SITE, values.part(slice(WEEK, None))))
    assert assessed(store).assessed == 2
    assert fleet_verdicts(store) == report_verdicts(campaign)
    assert [week["reasons"] for week in rows(store, "weeks")] == ["no_current"] * 2
    assert assessed(store).assessed == 0


def test_only_changed_values_parameters_and_software_cost_a_week(store, tmp_path, monkeypatch):
    added(store, logged(tmp_path / "a", SITE, weeks_at(40, 90)))
    assert (assessed(store).assessed, assessed(store).assessed) == (2, 0)
    added(store, logged(tmp_path / "b", SITE, weeks_at(90, start=at(14))))
    outcome = assessed(store)
    assert (outcome.assessed, outcome.unchanged) == (1, 2)

    amend_point(store, Point(id="P"), make_site(grid={"agreed_kva": 277 / 4}), to_us(at(14)))
    assert assessed(store).assessed == 1
    reserves = [week["emission_reserve_pct"] for week in rows(store, "weeks")]
    assert reserves == pytest.approx([60, 10, -80], abs=0.1)

    monkeypatch.setattr(running, "software_digest", lambda: "newer")
    assert assessed(store).assessed == 3


def test_late_values_move_the_weeks_and_leave_no_old_one(store, tmp_path):
    added(store, logged(tmp_path / "a", SITE, weeks_at(40, start=at(3))))
    assessed(store)
    added(store, logged(tmp_path / "b", SITE, weeks_at(40)))
    assessed(store)
    assert [week["week"] for week in rows(store, "weeks")] == [at(0).date(), at(7).date()]
    assert {row["week"] for row in rows(store, "quantities")} == {at(0).date(), at(7).date()}


def test_a_bad_point_is_named_and_the_others_are_assessed(tmp_path):
    for name, pct in (("Bäckerei / Süd", 300), ("Broken", 40)):
        logged(tmp_path / str(pct), make_site(site={"name": name}), weeks_at(pct))
    store = tmp_path / "store"
    done = pocmeter("fleet", "add", store, tmp_path / "300", tmp_path / "nowhere", tmp_path / "40")
    assert done.returncode == 2
    assert "nowhere does not exist" in done.stderr
    next(store.glob("values/point=Broken/*")).write_bytes(b"PAR1")
    done = pocmeter("fleet", "assess", store, "--json", "--workers", 1)
    assert done.returncode == 1
    assert "Broken" in done.stderr and "is damaged" in done.stderr
    points = {point["name"]: point for point in json.loads(done.stdout)["points"]}
    [week] = points["Bäckerei / Süd"]["weeks"]
    assert (date.fromisoformat(week["start"]), week["verdict"]) == (at().date(), "fails")
    assert points["Broken"]["weeks"] == [] and "is damaged" in points["Broken"]["fault"]
