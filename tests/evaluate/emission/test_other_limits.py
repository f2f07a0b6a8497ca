"""Rules without stages: every limit that is set must hold under its own statistic."""

import pytest
from support.emission import SHORT, assessed, balanced, result, spectrum, values_of, week_of
from support.sites import make_site

from pocmeter.evaluate.emission.live import standing, utilisation_pct
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.values import CURRENTS

#: Isc/IL is 35.5, so odd orders below 11 may reach 7 % of IL, order 49 0.5 %, and the TDD 8 %.
IEEE = make_site(rules={"standard": "ieee519_2014", "max_demand_a": 1000})


def contract(**rules):
    return make_site(rules={"standard": "contract", **rules})


def test_ieee_519_judges_the_total_and_orders_up_to_50(tmp_path):
    week = week_of(current=spectrum(900, h5=60, h7=60, h49=5.5))
    usual, rare = assessed(tmp_path, IEEE, week).weeks
    assert (usual.criterion.percentile, rare.criterion.percentile) == (95, 99)
    assert {r.order for r in usual.results if r.verdict != "complies"} == {TOTAL_DISTORTION, 49}
    total_a = (60**2 + 60**2 + 5.5**2) ** 0.5
    assert result(usual, 0).utilisation_pct == pytest.approx(100 * total_a / 80, rel=1e-3)
    assert rare.verdict == "complies"


def test_a_rare_excess_fails_the_weekly_99th_percentile(tmp_path):
    week = week_of()
    week.rows["magnitude"][:20, CURRENTS, 5] = 110
    assessment = assessed(tmp_path, IEEE, week)
    assert [period.verdict for period in assessment.weeks] == ["complies", "fails"]
    assert assessment.verdict == "fails"


def test_a_total_of_some_orders_decides_nothing(tmp_path):
    week = week_of(current=spectrum(900, h5=30))
    week.rows["magnitude"][:, :, 41:] = float("nan")
    assert result(assessed(tmp_path, IEEE, week).weeks[0], 0).reason == Reason.CURRENT_MISSING


def test_the_live_percentiles_follow_the_chosen_rules():
    tracker = DayTracker(IEEE)
    tracker.add(values_of(balanced(current=spectrum(900, h5=147)), 10, SHORT))
    today = tracker.current()
    assert utilisation_pct(IEEE, today)[0, 0, [0, 5]] == pytest.approx([14700 / 160, 105])
    assert standing(IEEE, today, []).today[5, "L2"] == "fails"


def test_a_contract_limits_only_what_it_names(tmp_path):
    """Z is 0.0252 Ω at order 5, and 0.0551 Ω at order 11."""
    volts = {"5": 0.2, "11": 0.6, "13": 1, "17": 0.001}
    site = contract(contract_current_a={"5": 11, "7": 9}, contract_voltage_v=volts)
    period = assessed(tmp_path, site, week_of(current=spectrum(100, h5=10, h7=10, h11=10))).weeks[0]
    assert {r.order: r.verdict for r in period.results} == {
        5: "fails",
        7: "fails",
        11: "complies",
        13: "complies",
        17: "undecided",
    }
    assert result(period, 11).utilisation_pct == pytest.approx(100 * 0.549 / 0.6, rel=0.01)
