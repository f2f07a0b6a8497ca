"""Each stated turning point is checked by assessing the campaign again on either side of it."""

import math

import numpy as np
import pytest
from support.emission import BALANCED, LONG, SHORT, logged, spectrum, values_of
from support.reports import reported, words
from support.sites import SAMPLE, make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.turning import margins
from pocmeter.evaluate.emission.what_if import TrialOutcome
from pocmeter.records.values import CURRENTS

LIMIT_A = 13.1 / 1000 * math.sqrt(24.5e3 / 277) * 277e3 / (3 * 230) / 0.85
FIFTH_OHM = 3 * 230**2 / 24.5e6 / math.hypot(1, 1.2) * complex(1, 6)
STATED = {"x_over_r": None, "impedance_ohm": {"r": 0.0053, "x": 0.0064}}
AWAY = {"at_busbar": False, "neutral_ohm": {"r": 0.004, "x": 0.002}}
MV = {
    "level": "MV",
    "phase_v": None,
    "nominal_v": 20e3,
    "short_circuit_mva": 150,
    "agreed_kva": 8e3,
}
IEC = {"standard": "iec61000_3_6", "supply_capacity_mva": 40}


def emitting(pct, background, count=1008, interval=LONG, volts=230, unequal=(1, 0.9, 0.8)):
    """Orders 3, 5 and 11 vary at random. `background` is a multiple of order 5's contribution."""
    random = np.random.default_rng(7)
    shape = (3, count, 1)
    harmonics = spectrum(h3=0.1, h5=1, h11=0.15j) * LIMIT_A * pct / 100
    varying = random.uniform(0.3, 1.03, shape) * np.exp(0.2j * random.normal(size=shape))
    currents = spectrum(300) + harmonics * varying * np.reshape(unequal, (3, 1, 1))
    grid_v = spectrum(volts, h5=-harmonics[5] * FIFTH_OHM * background, h11=0.5)
    voltages = grid_v - spectrum(h5=FIFTH_OHM) * currents
    u, i = (BALANCED[:, None] * phasors for phasors in (voltages, currents))
    channels = dict(zip(("U1", "U2", "U3", "I1", "I2", "I3"), [*u, *i], strict=True))
    return values_of(channels, count, interval)


def outcome_with(campaign, tables, key, value):
    table, name = key.split(".")
    site = make_site(**tables | {table: tables.get(table, {}) | {name: value}})
    return TrialOutcome.of(assess(campaign, site).verdict)


def checked_turns(campaign, tables):
    """As "agreed_kva lower fails", once a new assessment has confirmed each."""
    assessment = assess(campaign)
    now, turns = TrialOutcome.of(assessment.verdict), set()
    for margin in margins(campaign, assessment):
        for way, reach in (("lower", margin.lower), ("higher", margin.higher)):
            if reach.turns_at or not (margin.lower.turns_at or margin.higher.turns_at):
                assert outcome_with(campaign, tables, margin.key, reach.holds_to) == now
            if reach.turns_at:
                assert reach.turns_at == pytest.approx(reach.holds_to, rel=0.0101)
                turned = outcome_with(campaign, tables, margin.key, reach.turns_at)
                assert turned == reach.turns_to != now
                turns.add(f"{margin.key.split('.')[1]} {way} {turned.name.lower()}")
    return turns


TO_FAIL = {"short_circuit_mva lower fails", "agreed_kva lower fails", "current_ratio higher fails"}
TO_PASS = {
    "short_circuit_mva higher passes",
    "agreed_kva higher passes",
    "current_ratio lower passes",
}
CASES = {
    "passes, and stage A would fail it": ((80, -20), {}, TO_FAIL),
    "fails by stage B": ((170, 1j), {}, TO_PASS),
    "a stated impedance turns a pass both ways": (
        (190, 0),
        {"grid": STATED | {"impedance_ohm": {"r": 0.002, "x": 0.0028}}},
        TO_FAIL | {"short_circuit_mva higher fails"},
    ),
    "away from the busbar": ((150, 2), {"grid": AWAY, "sensors": {"neutral_ratio": 1}}, TO_PASS),
    "stage B left out": (
        (250, 2),
        {"assessment": {"stage_b": "off"}},
        {turn.replace("passes", "undecided") for turn in TO_PASS},
    ),
    "MV": ((15, 3, 1008, LONG, 11547), {"grid": MV}, TO_FAIL),
    "IEEE 519 goes in steps, and ignores the agreed power": (
        (60, 2),
        {"rules": {"standard": "ieee519_2022", "max_demand_a": 320}},
        {"short_circuit_mva lower fails", "current_ratio higher fails"},
    ),
    "IEC TR 61000-3-6": ((20, 3, 1008, LONG, 11547), {"grid": MV, "rules": IEC}, TO_FAIL),
    "a contract in volts": (
        (100, 2),
        {"rules": {"standard": "contract", "contract_voltage_v": {"5": 1}}},
        TO_PASS - {"agreed_kva higher passes"},
    ),
    "a failure that no missing values could undo": (
        (330, -6, 300),
        {},
        {turn.replace("passes", "undecided") for turn in TO_PASS},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_verdict_turns_where_the_report_says(tmp_path, name):
    emission, tables, expected = CASES[name]
    campaign = logged(tmp_path, make_site(**tables), emitting(*emission))
    assert checked_turns(campaign, tables) == expected


def test_a_day_of_3_s_values_can_decide(tmp_path):
    tables = {"assessment": {"stage_b": "difference"}}
    hour = emitting(230, 3, 1200, SHORT)
    campaign = logged(tmp_path, make_site(**tables), hour)
    assert checked_turns(campaign, tables) == {t.replace("passes", "undecided") for t in TO_PASS}


def test_the_thresholds_do_not_scale_with_the_ratio(tmp_path):
    """A lower ratio drops the standby values, so that the rare peaks set the percentile."""
    values = emitting(60, 2)
    values.rows["magnitude"][:, CURRENTS, 5] = 0.06
    values.rows["magnitude"][:500, CURRENTS, 5] = 0.9 * LIMIT_A
    values.rows["magnitude"][:40, CURRENTS, 5] = 3 * LIMIT_A
    assert "current_ratio lower fails" in checked_turns(logged(tmp_path, make_site(), values), {})


def test_under_an_unproven_polarity_a_pass_ends_where_the_polarities_disagree(tmp_path):
    tables = {"grid": {"installation": "mixed"}}
    campaign = logged(tmp_path, make_site(**tables), emitting(60, -6))
    assert checked_turns(campaign, tables) == {t.replace("fails", "undecided") for t in TO_FAIL}


def test_page_one_and_the_json_give_the_figures_of_the_formula(tmp_path):
    """From 80 % of the limit, 200 % takes 2.5 times the current or 2.5² times less power."""
    values = emitting(80, -20)
    values.rows["magnitude"][:, CURRENTS, 5] = 0.8 * LIMIT_A
    values.rows["magnitude"][:, CURRENTS, 2:5] = values.rows["magnitude"][:, CURRENTS, 6:] = 0
    report = reported(tmp_path, make_site(), values)
    assert (
        "It would fail with a short-circuit power of 3.91 MVA instead of 24.5 MVA (−84 %), an "
        "agreed power of 44.3 kVA instead of 277 kVA (−84 %) or a current ratio of 2.51 instead "
        "of 1 (+151 %)."
    ) in words(report.document.cover)
    assert report.data["robustness"]["parameters"][1] == {
        "key": "grid.agreed_kva",
        "used": SAMPLE["grid"]["agreed_kva"],
        "lower": {"holds_to": 44.4, "turns_at": 44.3, "turns_to": "fails"},
        "higher": {"holds_to": 2770, "turns_at": None, "turns_to": None},
        "wiring_differs": [],
    }


def test_a_figure_that_cannot_turn_it_is_named_with_its_range(tmp_path):
    site = make_site(rules={"standard": "contract", "contract_current_a": {"5": 10}})
    page = words(reported(tmp_path, site, emitting(60, 2)).document.cover)
    assert "the same with a short-circuit power anywhere from 2.45 to 245 MVA or an agreed" in page


def test_an_undecided_result_has_no_turning_points(tmp_path):
    report = reported(tmp_path, make_site(), emitting(60, 2, 300))
    assert report.data["robustness"] == {"not_available": "no_verdict", "parameters": []}
    assert "How robust" not in words(report.document.cover)
