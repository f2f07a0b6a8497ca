"""Rankings, heat maps, allowances and dips, from hand-made results."""

from datetime import date, timedelta

import pyarrow as pa
import pytest

from pocmeter.fleet.assess.results import SCHEMAS, connect, write_results
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.view import queries
from pocmeter.fleet.view.allowances import planned, pools
from pocmeter.fleet.view.dips import shared_dips
from pocmeter.fleet.view.queries import Subject
from pocmeter.site import Site

MONDAY, NOW_US, HOUR_US = date(2025, 6, 30), 1_752_000_000_000_000, 3_600_000_000


@pytest.fixture
def results(tmp_path):
    def written(**tables):
        store = Store.at(tmp_path, create=True)
        for name, rows in tables.items():
            write_results(store, name, pa.Table.from_pylist(rows, SCHEMAS[name]))
        return connect(store)

    return written


def point(name, **more):
    return {"point": name, "name": name, **more}


def week(name, back, reserve=None, days=0, **more):
    row = {"point": name, "week": MONDAY - timedelta(days=7 * back - days), "whole": True}
    return row | {"emission_reserve_pct": reserve, "completeness_pct": 100} | more


def test_a_point_ranks_by_the_worst_of_its_last_four_whole_weeks(results):
    weeks = [week("a", back, r) for back, r in enumerate([60, 50, 30, 70, -90], start=1)]
    weeks += [week("a", 0, -5, whole=False), week("old", 200, 10), week("new", 0, 40, whole=False)]
    found = results(points=[*map(point, ("a", "old", "new", "empty"))], weeks=weeks)
    assert [
        (p["point"], p["emission_reserve_pct"], p["whole"]) for p in queries.ranking(found, NOW_US)
    ] == [("old", 10, True), ("a", 30, True), ("new", 40, False), ("empty", None, None)]


def test_only_a_permanent_meter_falls_silent_and_lacks_the_weeks_between(results):
    points = [
        point("heard", permanent=True, last_value=NOW_US - 47 * HOUR_US),
        point("never", permanent=True),
        point("past", permanent=False, last_value=NOW_US - 9000 * HOUR_US),
        point("quiet", permanent=True, last_value=NOW_US - 49 * HOUR_US),
    ]
    weeks = [week(name, back, completeness_pct=90) for name in ("past", "quiet") for back in (0, 3)]
    found = queries.ranking(results(points=points, weeks=weeks), NOW_US)
    assert [p["silent"] for p in found] == [False, True, False, True]
    assert [p["completeness_pct"] for p in found] == [None, None, 90, 45]


def test_a_cell_lies_in_the_calendar_week_that_holds_most_of_it(results):
    weeks = [week("a", 0, 5, days=3), week("b", 1, 20, days=4), week("b", 2, 30)]
    seventh = [w | {"phenomenon": "emission", "quantity": "h7"} for w in weeks]
    quantities = [w | {"reserve_pct": 100 - w["emission_reserve_pct"]} for w in seventh]
    found = results(
        points=[point("a"), point("b", transformer="Quay")], weeks=weeks, quantities=quantities
    )

    def cells(subject, **more):
        shown = queries.heat_map(found, subject, weeks=52, count=9, **more)["points"]
        return [[cell and cell["reserve_pct"] for cell in each["cells"]] for each in shown]

    assert cells(Subject()) == [[None, None, 5], [30, None, 20]]
    assert cells(Subject("emission", "h7")) == [[70, None, 80], [None, None, 95]]
    assert cells(Subject(), search="QUA", until=MONDAY - timedelta(1)) == [[30, None]]
    assert cells(Subject(), search="'%") == []


def test_a_trend_leaves_out_weeks_whose_wiring_is_in_doubt(results):
    weeks = [week("a", back, 20 + back * 70 / 365.25) for back in range(2, 60)]
    weeks += [week("a", 1, -400, wiring_in_doubt=True), week("a", 0, -400, whole=False)]
    weeks += [week("b", back, 50 + back) for back in range(30)]
    (found,) = queries.trends(results(points=[point("a"), point("b")], weeks=weeks), Subject())
    assert (found["point"], found["slope_pct"]) == ("a", pytest.approx(-10))
    assert found["runs_out"] == MONDAY + timedelta(weeks=105)


def transformer(results, *uses, volts=400):
    """Customers of 100 kVA at 10 MVA, with what they use of the 11th's allowance."""
    grid = {"level": "LV", "nominal_v": 400, "short_circuit_mva": 10, "agreed_kva": 100}
    site = Site.model_validate({"site": {"name": "x", "timezone": "UTC"}, "grid": grid})
    common = {"transformer": "T", "site": site.model_dump_json(exclude_unset=True)}
    points = [point(str(k), nominal_v=volts if k else 400, **common) for k in range(len(uses))]
    quantities = [
        week(str(k), 0, phenomenon="emission", order=11, allowance_a=limit, used_a=used)
        | {"reserve_pct": 100 * (1 - used / limit), "provisional": False}
        for k, (limit, used) in enumerate(uses)
        if limit
    ]
    weeks = [week(each["point"], 0) for each in points]
    (pool,) = pools(results(points=points, weeks=weeks, quantities=quantities), "T")
    return pool


def eleventh(pool, kva, spare_kva=0):
    return next(each for each in planned(pool, kva, spare_kva)["orders"] if each["order"] == 11)


def test_what_is_granted_used_and_free_follows_the_summation_law(results):
    pool = transformer(results, (5, 3), (12, 4))
    found = pool.tightest
    assert (found.order, found.limit_a, found.used_a, found.reallocatable_a) == (11, 13, 5, 12)
    assert pool.with_total({11: 4}).tightest.used_a == 5
    assert pool.with_total({11: 12}).tightest.reallocatable_a == 5


def test_a_connection_fits_up_to_the_power_whose_limit_is_the_free_current(results):
    pool = transformer(results, (5, 3), (12, 4))
    # D-A-CH-CZ: 5.1 ‰ · √(Ssc · SA) / (√3 · U), over the resonance factor 1.15.
    most_kva = (12 * 1.15 * 3**0.5 * 400 / 5.1e-3) ** 2 / 10e6 / 1000
    assert eleventh(pool, most_kva)["needed_a"] == pytest.approx(12)
    assert eleventh(pool, most_kva * 0.99)["answer"] == "fits"
    assert eleventh(pool, most_kva * 1.01)["answer"] == "does_not_fit"
    assert eleventh(pool, most_kva + 49, 50)["answer"] == "fits"
    assert eleventh(pool, most_kva + 51, 50)["answer"] == "does_not_fit"


def test_a_customer_without_figures_leaves_the_answer_open(results):
    pool = transformer(results, (5, 5), (None, None))
    assert planned(pool, 20, 0)["answer"] == "undecided"
    assert planned(pool, 20, 20)["answer"] == "fits"
    assert planned(pool, 120, 0)["answer"] == "does_not_fit"


def test_currents_at_different_voltages_are_not_added(results):
    found = planned(transformer(results, (5, 1), (5, 1), volts=20_000), 1, 0)
    assert found["answer"] == "undecided"
    assert "different nominal voltages" in str(found["obstacle"])


def dip(name, after_s, level_pct, **more):
    start = NOW_US + round(after_s * 1e6)
    return week(name, 0, start=start, kind="dip", level_pct=level_pct) | more


def test_the_nearest_point_on_a_feeder_is_the_one_before_the_fault(results):
    """The voltage divider: 1 km of source, then a line with points at 0, 2 and 4 km."""
    events = [
        dip(f"km {at}", 60 * number + at / 5, 100 * (max(fault - at, 0) + 0.5) / (fault + 1.5))
        for number, fault in enumerate([4.5, 1, -0.2])
        for at in (0, 2, 4)
    ]
    found = shared_dips(results(points=[point(f"km {at}") for at in (0, 2, 4)], events=events), 9)
    # All points behind a fault see the same voltage, so they cannot place it.
    assert [event["nearest"] for event in found["events"]] == [None, None, "km 4"]
    assert [seen["point"] for seen in found["events"][2]["points"]] == ["km 4", "km 2", "km 0"]


def test_only_dips_of_several_points_at_one_time_are_an_event(results):
    events = [dip("a", 0, 50), dip("a", 1, 40), dip("b", 3.5, 60), dip("b", 4, 0, kind="swell")]
    events += [dip("a", 10, 50), dip("b", 10, 50, excluded=True)]
    events += [dip("a", 20, 70), dip("a", 21, 30), dip("b", 20.5, 60)]
    found = shared_dips(results(points=[point("a"), point("b")], events=events), 9)
    (event,) = found["events"]
    assert (found["count"], event["start_us"], event["nearest"]) == (1, NOW_US + 20_000_000, "a")
    assert [seen["level_pct"] for seen in event["points"]] == [30, 60]
