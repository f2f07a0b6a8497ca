import json
import math

import numpy as np
import pytest
from pytest import approx
from support import needs
from support.circuits import circuit_site
from support.sites import make_site
from tools.circuits.resonance import grid_and_keys
from tools.circuits.spice import impedance_ohm

from pocmeter.cli.plan import command
from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.rules import site_warnings
from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.resonance import sweeps
from pocmeter.site import SiteError

BANK = [{"kvar": 200}]
TABLE = [{"order": 1, "r_ohm": 0.005, "x_ohm": 0.015}, {"order": 40, "r_ohm": 0.005, "x_ohm": 0.6}]
SOURCE_OHM = 0.016 * 3 / math.sqrt(10)


@pytest.mark.parametrize("banks", [(), ((200, 7),), ((200, 7), (100, 14))])
def test_the_impedance_is_that_of_ngspice_at_every_order(banks):
    needs.program("ngspice")
    grid, keys = grid_and_keys(100, *banks)
    ohm = supply_impedance(circuit_site(supply=keys)).phase_ohm
    assert ohm[2:] == approx(impedance_ohm(grid)[2:], rel=0.01)


def test_a_plain_bank_resonates_where_its_reactance_equals_the_supplys():
    (peak,) = sweeps(circuit_site(supply={"capacitors": BANK}))[0].resonances
    order = math.sqrt(0.8 / SOURCE_OHM)
    assert (peak.kind, peak.near_orders) == ("parallel", [7])
    assert peak.order.value == approx(order, rel=0.005)
    assert peak.order.high == approx(order / math.sqrt(0.9), rel=0.005)
    assert peak.order.low < order / math.sqrt(1.1)


def test_cables_and_inverters_add_up_and_have_the_stated_tolerance():
    keys = {"cable_capacitance_uf": 100, "inverter_capacitance_uf": 400}
    site = circuit_site(supply=keys | {"capacitance_tolerance_pct": 20})
    (peak,) = sweeps(site)[0].resonances
    order = (100 * math.pi * 500e-6 * SOURCE_OHM) ** -0.5
    expected = [order, order / math.sqrt(1.2), order / math.sqrt(0.8)]
    assert [peak.order.value, peak.order.low] == approx(expected[:2], rel=0.005)
    assert peak.order.high > expected[2]
    (peak,) = sweeps(circuit_site(supply={"cable_capacitance_uf": 500}))[0].resonances
    assert peak.order.high == approx(order / math.sqrt(0.5), rel=0.005)


def test_a_planned_plain_bank_is_compared_with_a_detuned_one():
    present, planned, detuned = sweeps(circuit_site(plan={"capacitors": BANK}))
    assert not present.resonances
    assert planned.voltage_factors[5].value == approx(1 / (1 - 25 * SOURCE_OHM / 0.8), rel=0.02)
    assert [one.kind for one in detuned.resonances] == ["parallel", "series"]
    assert detuned.resonances[1].order.value == approx(189 / 50, rel=0.01)
    assert all(factor.high < 1 for factor in detuned.voltage_factors.values())


def test_a_bank_at_the_busbar_lies_before_the_line():
    network = {
        "transformers": [{"rated_kva": 400, "uk_pct": 4}],
        "lines": [{"length_m": 100, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08}],
        "capacitors": BANK,
    }
    grid = {"short_circuit_mva": None, "x_over_r": None, "at_busbar": False}
    grid |= {"phase_v": None, "nominal_v": 400}
    transformer, line, bank = 0.08j, 0.02 + 0.04j, -0.16j
    for place, ohm in (
        (None, line + 1 / (1 / transformer + 1 / bank)),
        ("connection", 1 / (1 / (transformer + line) + 1 / bank)),
    ):
        found = supply_impedance(make_site(grid=grid, supply=network | {"shunts_at": place}))
        assert found.phase_ohm[5] == approx(ohm, rel=0.03)
        assert found.neutral_ohm[5] == approx(line)
        assert found.phase_ohm[[1, 9]] == approx([0.02 + 0.024j, 0.02 + 0.216j])


@pytest.mark.parametrize("other", [{"apply_resonance_factor": True}, {"table": TABLE}])
def test_no_resonance_counts_twice(other):
    with pytest.raises(SiteError, match="resonances"):
        circuit_site(supply={"capacitors": BANK} | other)


def test_a_measured_table_takes_a_planned_bank_within_its_ends():
    planned = sweeps(circuit_site(supply={"table": TABLE}, plan={"capacitors": BANK}))[1]
    assert planned.resonances[0].order.value == approx(math.sqrt(0.8 / 0.015), rel=0.01)
    assert max(planned.voltage_factors) == 37


def test_the_customers_banks_and_empty_keys_change_neither_impedance_nor_hash():
    plain, other = (
        circuit_site(),
        circuit_site(supply={"capacitors": []}, plan={"capacitors": BANK}),
    )
    assert np.array_equal(supply_impedance(plain).phase_ohm, supply_impedance(other).phase_ohm)
    assert parameter_hash(plain) == parameter_hash(other)
    assert parameter_hash(plain) != parameter_hash(circuit_site(supply={"capacitors": BANK}))


def test_a_sharp_resonance_is_named_as_doubtful():
    def codes(**keys):
        return {warning.code for warning in site_warnings(circuit_site(supply=keys))}

    assert codes(capacitors=BANK) == {"resonance_undamped", "resonance_uncertain"}
    assert not codes(capacitors=BANK, linear_load_kw=1000)


def test_plan_names_the_resonance_and_draws_it(tmp_path, capsys):
    site = tmp_path / "site.toml"
    site.write_text(
        '[site]\nname = "Mill"\ntimezone = "UTC"\n[grid]\nlevel = "MV"\nnominal_v = 20000\n'
        "short_circuit_mva = 121\nagreed_kva = 2000\n[plan]\ncapacitors = [{ kvar = 1000 }]\n"
    )
    command(site, out=tmp_path, language="de")
    assert "parallel: a peak" in capsys.readouterr().out
    planned = json.loads((tmp_path / "plan.json").read_text())["resonance"]["cases"][1]
    assert planned["resonances"][0]["frequency_hz"]["value"] == approx(550, rel=0.005)
    assert "Resonanz" in (tmp_path / "plan.html").read_text()
