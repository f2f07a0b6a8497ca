"""Simulated sites whose verdict follows by hand, for each cell of both decision tables.

Each order of one site is one case. The load is a current source, so its harmonic is a chosen
multiple of the limit. A supply impedance above or below the one that the limits assume makes the
magnitude index fail or pass, and a background in or against phase does so for the difference index.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from support.emission import (
    FOUR_WIRE,
    LONG,
    MONDAY,
    assessed,
    at,
    balanced,
    logged,
    result,
    spectrum,
    values_of,
    week_of,
)
from support.sites import make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.result import Notice, StageA
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.simulated import simulated_values
from pocmeter.records.values import SLOT
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import supply_impedance
from pocmeter_drivers.simulator import Background, Load, Network, Scenario

SITE = make_site()
LIMIT = limits_for(SITE).weekly
Z = supply_impedance(SITE).phase_ohm
ADDS, CANCELS = 1, -1


def simulated_week(ohms, cases):
    """`cases` maps an order to its current's utilisation and what it does to the background."""
    amperes = {h: share * LIMIT.current_a[h] for h, (share, _) in cases.items()}
    own = {h: -complex(ohms.real, h * ohms.imag) * amperes[h] for h in cases}
    background = {h: sign * 2 * own[h] for h, (_, sign) in cases.items()}
    scenario = Scenario(
        Network(phase_ohm=ohms, wander_hz=0),
        Background(
            {h: (abs(u) / 2.3, math.degrees(cmath.phase(u))) for h, u in background.items()}
        ),
        (Load(kw=6.9, spectrum={h: (10 * i, 0) for h, i in amperes.items()}),),
    )
    made = simulated_values(scenario, SITE, MONDAY, at(minutes=10))
    one = next(values for values in made if values.interval == LONG)
    week = values_of(dict.fromkeys(FOUR_WIRE, 0), 1008)
    for name in ("magnitude", "angle_deg", "prevailing"):
        week.rows[name] = one.rows[name]
    return week


def site_with(ohms, **settings):
    """Keeps X/R, and so the limits."""
    grid = {"x_over_r": None, "impedance_ohm": {"r": ohms.real, "x": ohms.imag}}
    return make_site(grid=grid, assessment=settings)


STIFF, WEAK = Z[1] * 0.5, Z[1] * 2
CASES = {
    5: (0.9, ADDS),
    7: (0.9, CANCELS),
    11: (1.5, ADDS),
    13: (1.5, CANCELS),
    17: (2.1, CANCELS),
    19: (1.5, ADDS),
    23: (0.9, ADDS),
    25: (1.5, ADDS),
}


@pytest.fixture(scope="module")
def campaigns(tmp_path_factory):
    made = {}
    for ohms in (STIFF, WEAK):
        week = simulated_week(ohms, CASES)
        week.rows["prevailing"][:, SLOT["U1"], 19] = 0.5
        week.rows["prevailing"][:, SLOT["I1"], 23:26] = 0.5
        made[ohms] = logged(tmp_path_factory.mktemp("week"), site_with(ohms), week)
    return made


@pytest.fixture(scope="module")
def weeks(campaigns):
    return {ohms: assess(campaign).weeks[0] for ohms, campaign in campaigns.items()}


def state(figure):
    return "none" if figure.value is None else "pass" if figure.utilisation_pct <= 100 else "fail"


@pytest.mark.parametrize(
    ("ohms", "order", "magnitude", "difference", "stage_b", "verdict"),
    [
        (STIFF, 13, "pass", "pass", "complies", "complies"),
        (WEAK, 13, "fail", "pass", "complies", "complies"),
        (STIFF, 11, "pass", "fail", "complies_with_risk", "complies_with_risk"),
        (STIFF, 19, "pass", "none", "complies_with_risk", "complies_with_risk"),
        (WEAK, 11, "fail", "fail", "fails", "fails"),
        (WEAK, 19, "fail", "none", "fails", "fails"),
        (WEAK, 25, "none", "none", "undecided", "undecided"),
        # Within the current limit, only a failing stage B leaves a mark.
        (WEAK, 5, "fail", "fail", "fails", "complies_with_risk"),
        (WEAK, 7, "fail", "pass", "complies", "complies"),
        (WEAK, 23, "none", "none", "undecided", "complies"),
        # Beyond twice the limit, stage B cannot help.
        (STIFF, 17, "pass", "pass", "complies", "fails"),
    ],
)
def test_each_cell(weeks, ohms, order, magnitude, difference, stage_b, verdict):
    found = result(weeks[ohms], order)
    assert found.current.utilisation_pct == pytest.approx(100 * CASES[order][0], rel=1e-3)
    assert (state(found.magnitude), state(found.difference)) == (magnitude, difference)
    assert (found.stage_b, found.verdict) == (stage_b, verdict)
    assert found.reason == (Reason.NON_PREVAILING if verdict == "undecided" else None)


def test_the_indices_have_their_analytic_values(weeks):
    own_v = abs(complex(WEAK.real, 11 * WEAK.imag)) * 1.5 * LIMIT.current_a[11]
    room_v = math.hypot(2 * own_v, LIMIT.voltage_v[11]) - 2 * own_v
    found = result(weeks[WEAK], 11, "L3")
    assert found.magnitude.value == pytest.approx(own_v, rel=1e-3)
    assert found.difference.value == pytest.approx(own_v / room_v, rel=3e-3)
    assert result(weeks[WEAK], 13).difference.value < 0


@pytest.mark.parametrize(
    ("settings", "ohms", "expected"),
    [
        ({"stage_b": "off"}, WEAK, {5: "complies", 13: "undecided", 17: "fails"}),
        ({"stage_b": "magnitude"}, WEAK, {7: "complies_with_risk", 13: "fails"}),
        ({"stage_b": "magnitude"}, STIFF, {11: "complies", 25: "undecided"}),
        ({"stage_b": "difference"}, STIFF, {11: "fails", 13: "complies", 19: "undecided"}),
        ({"fail_factor": 2.2}, STIFF, {17: "complies"}),
        ({"min_prevailing_ratio": 0.5}, WEAK, {25: "fails"}),
    ],
)
def test_the_operators_settings(campaigns, settings, ohms, expected):
    week = assess(campaigns[ohms], site_with(ohms, **settings)).weeks[0]
    assert {order: result(week, order).verdict for order in expected} == expected


def test_another_impedance_is_judged_beside_the_sites(campaigns):
    other = supply_impedance(site_with(STIFF))
    both = assess(campaigns[WEAK], alternative=other)
    alone = assess(campaigns[WEAK], impedance=other)
    assert result(both.weeks[0], 19).verdict == "fails"
    assert result(both.alternative.weeks[0], 19).verdict == "complies_with_risk"
    assert both.alternative.weeks[0].results == alone.weeks[0].results


def test_the_chosen_estimate_is_never_silently_replaced_by_the_sites_impedance(campaigns):
    with pytest.raises(ValueError, match="use_estimate"):
        assess(campaigns[WEAK], make_site(supply={"use_estimate": True}))


def test_an_unknown_impedance_leaves_stage_b_undecided(campaigns):
    known = supply_impedance(site_with(WEAK))
    short = replace(known, phase_ohm=np.where(np.arange(51) < 12, known.phase_ohm, np.nan))
    week = assess(campaigns[WEAK], impedance=short).weeks[0]
    assert result(week, 11).verdict == "fails"
    assert result(week, 13).reason == Reason.IMPEDANCE_MISSING


@pytest.mark.parametrize(
    ("at_busbar", "share", "verdict"),
    [
        (True, 0.99, "complies"),
        (True, 1.01, "undecided"),
        (False, 3 / 2 * 0.99, "complies"),
        (False, 3 / 2 * 1.01, "undecided"),
    ],
)
def test_too_few_above_the_threshold(tmp_path, at_busbar, share, verdict):
    """kcor is 3 at order 9."""
    threshold = {"current_threshold_by_order_a": {"9": share * LIMIT.current_a[9]}}
    site = make_site(grid={"at_busbar": at_busbar}, assessment=threshold)
    found = result(assessed(tmp_path, site, week_of()).weeks[0], 9)
    assert (found.stage_a, found.verdict) == (StageA.BELOW_THRESHOLD, verdict)
    assert found.reason == (None if verdict == "complies" else Reason.LIMIT_BELOW_THRESHOLD)
    assert found.current.utilisation_pct is None


def test_five_percent_of_a_week_must_reach_the_threshold(tmp_path):
    week = week_of()
    week.rows["magnitude"][:50, SLOT["I1"], 5] = 500
    week.rows["magnitude"][:51, SLOT["I2"], 5] = 500
    period = assessed(tmp_path, SITE, week).weeks[0]
    assert [result(period, 5, phase).verdict for phase in ("L1", "L2")] == ["complies", "fails"]


def test_ranking_lowest_is_fairer_to_a_rare_load(tmp_path):
    week = week_of()
    week.rows["magnitude"][:100, SLOT["I1"], 5] = [500] * 10 + [10] * 90
    campaign = logged(tmp_path, SITE, week)
    fair = assess(campaign, make_site(assessment={"below_threshold": "rank_lowest"}))
    assert assess(campaign).verdict == "fails"
    assert fair.verdict == "complies"
    assert result(fair.weeks[0], 5).current.value == pytest.approx(10, rel=1e-3)


def test_away_from_the_busbar_the_neutral_adds_to_the_current(tmp_path):
    site = make_site(grid={"at_busbar": False})
    week = week_of(current=spectrum(100, h3=10), names=FOUR_WIRE[:6])
    assessment = assessed(tmp_path, site, week)
    expected_pct = 100 * (10 + 30) / (4 * LIMIT.current_a[3])
    assert result(assessment.weeks[0], 3).utilisation_pct == pytest.approx(expected_pct, rel=1e-3)
    assert Notice.NEUTRAL_COMPUTED in assessment.notices


def test_magnitudes_alone_decide_at_the_busbar_but_not_away_from_it(tmp_path):
    week = week_of(current=spectrum(100, h5=1.05 * LIMIT.current_a[5]), names=FOUR_WIRE[:6])
    week.rows["angle_deg"] = np.nan
    campaign = logged(tmp_path, site_with(STIFF), week)
    busbar, away = assess(campaign), assess(campaign, make_site(grid={"at_busbar": False}))
    assert busbar.verdict == "complies_with_risk"
    assert result(busbar.weeks[0], 5).difference.reason is not None
    assert Notice.MAGNITUDES_ONLY in busbar.notices
    assert (away.verdict, away.reasons) == ("undecided", (Reason.NEUTRAL_MISSING,))


def test_what_the_data_lacks_is_undecided_and_never_zero(tmp_path):
    week = week_of(names=("I1", "I3"))
    week.rows["magnitude"][:, :, 26:] = np.nan
    week.rows["magnitude"][:101, :, 7] = np.nan
    assessment = assessed(tmp_path, SITE, week)
    undecided = {(r.order, r.phase) for r in assessment.weeks[0].results if r.reason}
    lacking = {(h, phase) for h in (7, *range(26, 41)) for phase in ("L1", "L3")}
    assert undecided == lacking | {(h, "L2") for h in range(2, 41)}
    assert (assessment.verdict, assessment.reasons) == ("undecided", (Reason.CURRENT_MISSING,))


def test_an_index_needs_nine_tenths_of_its_angles(tmp_path):
    week = week_of(voltage=spectrum(230, h5=3), current=spectrum(100, h5=10))
    week.rows["prevailing"][:100, SLOT["I1"], 5] = 0.5
    week.rows["prevailing"][:101, SLOT["I2"], 5] = 0.5
    period = assessed(tmp_path, SITE, week).weeks[0]
    enough, short = (result(period, 5, phase).magnitude for phase in ("L1", "L2"))
    assert (enough.reason, short.reason, short.value) == (None, Reason.NON_PREVAILING, None)
    assert short.provisional_value == enough.value


def test_an_mv_line_takes_the_worse_of_its_two_pairs(tmp_path):
    grid = {"level": "MV", "phase_v": None, "nominal_v": 20000, "at_busbar": None}
    grid |= {"short_circuit_mva": 200, "agreed_kva": 2000, "x_over_r": None}
    site = make_site(grid=grid)
    limit = limits_for(site).weekly
    amperes = 1.9 * limit.current_a[5]
    channels = balanced(spectrum(11547), spectrum(50), FOUR_WIRE[:6])
    channels["I1"][5], channels["I2"][5] = amperes, -amperes
    period = assessed(tmp_path, site, values_of(channels, 1008)).weeks[0]
    # Z is 5 × 2 Ω; the pair 12 carries twice the current, the pairs 23 and 31 once.
    volts = [result(period, 5, phase).magnitude.value for phase in ("L1", "L2", "L3")]
    assert volts == pytest.approx([20 * amperes, 20 * amperes, 10 * amperes], rel=1e-3)
    assert 10 * amperes < limit.voltage_v[5] < 20 * amperes
    assert [r.verdict for r in period.results if r.order == 5] == ["fails", "fails", "complies"]


@pytest.mark.parametrize(
    ("chain", "expected"), [({}, [5, 7]), ({"a": 0.1, "b": 2, "c": 0.3, "d": 0.1}, [5])]
)
def test_results_within_the_uncertainty_are_marginal(tmp_path, chain, expected):
    """Order 13 is close to twice its limit, but stage B would fail it anyway."""
    shares = {5: 0.99, 7: 0.96, 11: 0.94, 13: 2.08}
    current = spectrum(100, **{f"h{h}": share * LIMIT.current_a[h] for h, share in shares.items()})
    site = make_site(sensors={"current_uncertainty_pct": chain})
    assessment = assessed(tmp_path, site, week_of(current=current))
    assert sorted(summary.order for summary in assessment.orders if summary.marginal) == expected
    assert assessment.uncertainty_pct == pytest.approx(1.17 if chain else 5, abs=0.005)


@pytest.mark.parametrize(("sign", "marginal"), [(CANCELS, False), (ADDS, True)])
def test_a_close_magnitude_is_marginal_only_where_it_decides(tmp_path, sign, marginal):
    ohms = Z[1] * 1.02 * LIMIT.voltage_v[7] / (abs(Z[7]) * 1.5 * LIMIT.current_a[7])
    week = simulated_week(ohms, {7: (1.5, sign)})
    found = result(assessed(tmp_path, site_with(ohms), week).weeks[0], 7)
    assert found.magnitude.utilisation_pct == pytest.approx(102, abs=0.1)
    assert found.marginal == marginal
