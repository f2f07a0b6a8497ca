"""Every verdict of `fleet assess` against that of the report, where weeks depend on each other.

tools/compare_fleet_with_report.py does the same on random campaigns.
"""

import pytest
from support.fleet import added, pulled, rows
from support.varied_campaigns import Recipe, in_the_fleet, in_the_report, moment

from pocmeter.evaluate.phenomena import EMISSION
from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.assess.task import week_evaluation
from pocmeter.fleet.store import campaign as stored
from pocmeter.fleet.store.adding import amend_point
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import Point

FIRST, SECOND, THIRD = "2025-10-20", "2025-10-27", "2025-11-03"
#: The clocks go back in the first week, so the others end an hour later.
TWO_WEEKS, THREE_WEEKS = 14 + 1 / 24, 21 + 1 / 24
IN_ORDER = (0, 1, 2)
MIXED = {"grid": {"installation": "mixed"}}


@pytest.fixture
def store(tmp_path):
    return Store.at(tmp_path / "store", create=True)


def assessed(store):
    outcome = assess_fleet(store, workers=1)
    assert outcome.faults == {}
    return outcome.assessed


def alike(store, log):
    assessed(store)
    found = in_the_fleet(store)
    assert found == in_the_report(log)
    return found


def test_steps_two_weeks_later_withhold_the_pass_of_reversed_clamps(store, tmp_path):
    """The week's own values cannot show it, and the user has confirmed the polarity in error."""
    tables = MIXED | {"wiring": {"confirmed": ["polarity"]}}
    fault = (0, 30), -1, IN_ORDER
    recipe = Recipe((0, THREE_WEEKS), (1,), (fault,), steps=(20,), steady=True, tables=tables)
    added(store, recipe.log(tmp_path / "log", until=TWO_WEEKS))
    assessed(store)
    assert in_the_fleet(store)[FIRST, "emission"].startswith("complies")

    added(store, log := recipe.log(tmp_path / "log", since=TWO_WEEKS))
    assert (FIRST, "emission") not in alike(store, log)
    week = rows(store, "weeks")[0]
    assert (week["reasons"], week["wiring_in_doubt"]) == ("wiring_fault", True)
    assert week_evaluation(store, "P", week["week"]).of(EMISSION).assessment.verdict == "undecided"


def test_one_more_week_reads_no_other_month_even_under_a_lasting_doubt(
    store, tmp_path, monkeypatch
):
    recipe = Recipe((0, THREE_WEEKS), faults=(((0, 50), (1, -1, 1), IN_ORDER),))
    added(store, recipe.log(tmp_path / "log", until=TWO_WEEKS))
    assert assessed(store) == 2
    added(store, log := recipe.log(tmp_path / "log", since=TWO_WEEKS))
    files, opened = set(), stored._opened
    monkeypatch.setattr(stored, "_opened", lambda at, name: files.add(name) or opened(at, name))
    assert (assessed(store), files) == (1, {"values/point=P/2025-11.parquet"})
    assert alike(store, log)[THIRD, "emission"] == "complies"


def test_a_rate_of_changes_and_an_open_clamp_reach_across_weeks(store, tmp_path):
    fault = (6.5, 7.6), 0, IN_ORDER
    recipe = Recipe((-0.4, 15), (0.5, 2.5), (fault,), ((9, 9.2),), changes={1: 3, 12: 16})
    added(store, log := recipe.log(tmp_path / "log"))
    found = alike(store, log)
    assert found[FIRST, "disturbances", "voltage_change"] == "fails", (
        "3 would be rare by themselves"
    )
    assert found[SECOND, "emission"] == "fails"


@pytest.mark.parametrize("way", [added, pulled])
def test_days_are_decided_under_an_estimate_a_doubt_and_limits_on_3s_voltages(store, tmp_path, way):
    tables = {"supply": {"use_estimate": True}, "en50160": {"signalling_pct": 1}}
    tables |= {"grid": {"short_circuit_mva": 14}}
    fault = (3, 4), (1, -1, 1), IN_ORDER
    recipe = Recipe((0, 7.1), faults=(fault,), days={2: 0.5, 3: 2, 4: 2}, steps=(1,), tables=tables)
    way(store, log := recipe.log(tmp_path / "log"))
    found = alike(store, log)
    assert [found.get((f"2025-10-{day}", "day")) for day in (22, 24)] == ["complies", "fails"]
    assert found[FIRST, "en50160", "signalling"] == "fails"


def test_after_new_parameters_only_the_days_that_they_touch_are_undecided(store, tmp_path):
    tables = {"rules": {"standard": "ieee519_2022", "max_demand_a": 900}}
    recipe = Recipe((0, 7.1), days=dict.fromkeys(range(7), 0.2), levels=(0.2,), tables=tables)
    added(store, log := recipe.log(tmp_path / "log"))
    assert alike(store, log)[FIRST, "ieee519", "thd"] == "complies"

    site = recipe.site(assessment={"exclude": [{"start": moment(2), "end": moment(2.2)}]})
    amend_point(store, Point(id="P"), site, None)
    assessed(store)
    days = [(day["verdict"], day["reasons"]) for day in rows(store, "days")]
    assert days[1:4] == [("complies", ""), ("undecided", "values_not_kept"), ("complies", "")]
    [thd] = rows(store, "quantities", phenomenon="ieee519", quantity="thd")
    for row in (thd, *rows(store, "weeks")):
        assert (row["verdict"], row["reasons"].split()[0]) == ("undecided", "values_not_kept")

    added(store, log, site=site)
    assessed(store)
    assert in_the_fleet(store) == in_the_report(log, site)
