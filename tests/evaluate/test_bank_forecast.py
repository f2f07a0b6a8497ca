"""The truth is the state that ngspice solved with the bank in place."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support.circuits import STATES, circuit_site, imported, network_ohm, ten_minute_values, week
from support.reports import words

from pocmeter.evaluate.attribution.fit import Ratio
from pocmeter.evaluate.attribution.study import study
from pocmeter.evaluate.resonance.forecast import NoForecast, forecast
from pocmeter.evaluate.resonance.section import resonance_blocks
from pocmeter.i18n import Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.rules.resonance import sweeps

HEATER, PLAIN, TUNED = "d+c.lin_200", "d+c.lin_200+c.cap_150_0", "d+c.lin_200+c.cap_150_4.7"
PLAIN_BANK = [{"kvar": 150}]
TUNED_BANK = [{"kvar": 150 / (1 - 4.7**-2), "detuning_pct": 100 / 4.7**2}]
DAMPED, RESONANT = "clean+g.lin_300+c.rl_60", "clean+g.lin_300+g.cap_300_0+c.rl_60"
DRIVE = "+c.b6_120_4"


def found(folder, on, off=None, supply=None, rows=200, prevailing=1, **plan):
    site = circuit_site(plan=plan, supply=supply or {})
    phasors = week(on, off, np.arange(1008) % 50 < 25)[:rows]
    with LogWriter(folder, site, origin="import") as writer:
        writer.append(ten_minute_values(phasors, site, prevailing))
    campaign = open_campaign(folder)
    result = forecast(campaign, study(campaign, site))
    return result, {one.order: one for one in result.orders}


@pytest.mark.parametrize(
    ("before", "existing", "after", "planned"),
    [(HEATER, [], PLAIN, PLAIN_BANK), (PLAIN, PLAIN_BANK, TUNED, TUNED_BANK)],
)
def test_a_bank_amplifies_or_draws_the_background(tmp_path, before, existing, after, planned):
    _, orders = found(tmp_path, before, capacitors=planned, existing_capacitors=existing)
    for order in (5, 7):
        harmonic, true = orders[order].by_case["planned"], np.abs(STATES[after][order])
        for span, size in ((harmonic.voltage_v, true[0]), (harmonic.current_a, true[3])):
            assert span.low <= size <= span.high
            assert span.value == approx(size, rel=0.2)


def test_the_range_holds_a_rectifiers_resonance(tmp_path):
    plan = {"capacitors": [{"kvar": 300}]}
    result, orders = found(tmp_path, DAMPED + DRIVE, DAMPED, {"linear_load_kw": 300}, **plan)
    for order in (5, 7, 11, 13):
        span = orders[order].by_case["planned"].voltage_v
        assert span.low <= abs(STATES[RESONANT + DRIVE][order, 0]) <= span.high
    assert orders[5].by_case["planned"].voltage_v.low > orders[5].voltage_v
    assert orders[5].by_case["detuned"].voltage_v.high < orders[5].voltage_v
    site = circuit_site(plan=plan)
    assert "Mit 7-%-Drosseln" in str(resonance_blocks(site, sweeps(site), result, Wording("de")))


def test_without_angles_a_current_has_only_its_ends(tmp_path):
    angled = np.where(np.arange(51) == 1, 1, 0.1)[:, None]
    _, orders = found(tmp_path, HEATER, prevailing=angled, capacitors=PLAIN_BANK)
    span = orders[5].by_case["planned"].current_a
    assert math.isnan(span.value) and span.low <= abs(STATES[PLAIN][5, 3]) <= span.high


@pytest.mark.parametrize(
    ("state", "keys", "lack"),
    [
        (HEATER, {}, NoForecast.NO_BANK),
        (HEATER, {"capacitors": PLAIN_BANK, "rows": 100}, NoForecast.TOO_FEW_VALUES),
        (PLAIN, {"capacitors": PLAIN_BANK}, NoForecast.UNSTATED_BANK),
        ("d+c.rl_60", {"existing_capacitors": PLAIN_BANK}, NoForecast.BANK_NOT_SEEN),
    ],
)
def test_it_says_why_there_is_none(tmp_path, state, keys, lack):
    result, orders = found(tmp_path, state, **keys)
    assert (result.lack, orders) == (lack, {})


def test_a_grid_bank_must_be_stated(tmp_path):
    states, plan = (RESONANT + DRIVE, RESONANT), {"capacitors": PLAIN_BANK}
    _, orders = found(tmp_path / "unstated", *states, **plan)
    assert orders[5].lack is NoForecast.IMPEDANCE_CONTRADICTED
    supply = {"linear_load_kw": 300, "capacitors": [{"kvar": 300}]}
    _, orders = found(tmp_path / "stated", *states, supply, **plan)
    assert orders[5].by_case


def test_an_estimate_replaces_a_wrong_site_file(tmp_path):
    found(tmp_path, HEATER)
    campaign = open_campaign(tmp_path)
    site = circuit_site(grid={"short_circuit_mva": 30}, plan={"capacitors": PLAIN_BANK})
    studied = study(campaign, site)
    supply = tuple(Ratio(network_ohm(h), 0.001, 20) if h == 7 else Ratio() for h in range(51))
    state = replace(studied.estimate.states[0], supply=supply)
    studied = replace(studied, estimate=replace(studied.estimate, states=(state,)))
    seventh = next(one for one in forecast(campaign, studied).orders if one.order == 7)
    span = seventh.by_case["planned"].voltage_v
    assert seventh.impedance_is_estimated and span.low <= abs(STATES[PLAIN][7, 0]) <= span.high
    assert span.value > 2 * seventh.voltage_v


def test_the_report_s_advice_to_detune_comes_with_a_figure(tmp_path):
    phasors, keep = week(PLAIN), np.arange(1008) < 200
    unstated = imported(tmp_path / "unstated", phasors, keep=keep)
    assert "give the customer's banks as existing_capacitors" in words(unstated.document.cover)
    site = circuit_site(plan={"existing_capacitors": PLAIN_BANK})
    report = imported(tmp_path / "stated", phasors, site, keep)
    seventh = next(one for one in report.data["bank_forecast"] if one["order"] == 7)
    # The background drives the heater and the detuned bank through the supply.
    load_s = 200 / 160 + 1 / (1j * 160 / 150 / 0.93 * (7 * 0.07 - 1 / 7))
    voltage_v, current_a = STATES[PLAIN][7, [0, 3]]
    true_a = abs((voltage_v + network_ohm(7) * current_a) / (network_ohm(7) + 1 / load_s))
    assert seventh["current_a"]["low"] <= true_a <= seventh["current_a"]["high"]
    figures = f"Order 7: from {seventh['measured_current_a']:.1f} A to "
    assert figures + f"{seventh['current_a']['value']:.1f} (" in words(report.document.cover)
