"""The limits beyond harmonics, against figures worked out by hand."""

import json

import pytest
from support.sites import make_site, site_text

from pocmeter.cli import limits as limits_command
from pocmeter.cli import plan as plan_command
from pocmeter.rules.disturbances import disturbance_limits, ripple_control_orders
from pocmeter_drivers.errors import InputError

LV = {"phase_v": None, "nominal_v": 400, "short_circuit_mva": 2.13, "agreed_kva": 100}
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "at_busbar": None}
MV |= {"short_circuit_mva": 150, "agreed_kva": 2000}
LV_SHORT_CIRCUIT_A, MV_SHORT_CIRCUIT_A = 3074.4, 4330.1


def limits(grid=LV, rules=None, **settings):
    return disturbance_limits(make_site(grid=grid, rules=rules or {}, disturbances=settings))


def test_unbalance_is_unconfirmed_until_the_site_file_confirms_or_states_it():
    assert limits().negative_sequence_a.value == pytest.approx(9.99, abs=0.005)
    assert limits(MV).negative_sequence_a.value == pytest.approx(7.5 / 1.35**0.5, rel=1e-3)
    assert not limits().negative_sequence_a.binds
    assert limits(confirmed=["unbalance"]).negative_sequence_a.basis == "confirmed"
    stated = limits(negative_sequence_a=12, unbalanced_power_kva=4.6).negative_sequence_a
    assert (stated.value, stated.basis) == (pytest.approx(4600 / 3**0.5 / 400), "stated")


@pytest.mark.parametrize(
    ("settings", "pst", "plt"),
    [
        ({"network_kva": 800}, 0.4, 0.26),
        ({"network_kva": 800, "coincidence_factor": 0.5, "flicker_exponent": 2}, 0.4, 0.26),
        ({"network_kva": 100}, 0.75, 0.5),
        ({"network_kva": 100_000}, 0.3, 0.25),
        ({"pst_limit": 0.6}, 0.6, 0.39),
        ({"pst_limit": 1.0, "plt_limit": 0.8}, 1.0, 0.8),
    ],
)
def test_flicker_is_a_share_held_between_its_bounds(settings, pst, plt):
    found = limits(**settings)
    assert (found.pst.value, found.plt.value) == pytest.approx((pst, plt))
    assert found.pst.binds == found.plt.binds == ("pst_limit" in settings)


def test_agreed_figures_bind_only_under_their_own_rules():
    assert limits().voltage_change_pct.binds and limits().pst.bounds_bind
    other = limits(rules={"standard": "ieee519_2022", "max_demand_a": 100})
    assert not other.voltage_change_pct.binds and not other.pst.bounds_bind


def test_a_contract_with_one_limit_of_changes_allows_nothing_above_it():
    assert limits(voltage_change_pct=4).rare_voltage_change_pct.value == 4
    assert (limits(MV).voltage_change_pct.value, limits(MV).rare_voltage_change_pct.value) == (2, 3)


def test_interharmonics_and_the_lower_limit_at_the_ripple_control_frequency():
    found = limits(ripple_control_hz=216.67, interharmonic_current_a={"7": 9}).interharmonic_a
    assert list(found) == list(range(1, 40))
    for mu, factor in ((3, 0.2), (4, 0.1), (5, 0.2), (31, 0.3)):
        assert found[mu].value == pytest.approx(
            factor / 100 / (mu + 0.5) * LV_SHORT_CIRCUIT_A, 1e-4
        )
    assert (found[7].value, found[7].binds, found[8].binds) == (9, True, False)
    assert limits(MV).interharmonic_a[1].value == pytest.approx(0.02 * 57.735, rel=1e-4)
    site = make_site(measuring={"signalling_hz": 1050})
    assert ripple_control_orders(site) == [20, 21]


def test_bands_have_a_formula_in_mv_and_need_an_impedance_or_a_contract_in_lv():
    expected_a = 1.015 * 2.1**-0.52 * 0.05 / 2.1 / 100 * MV_SHORT_CIRCUIT_A
    assert limits(MV).band_a[2100].value == pytest.approx(expected_a, rel=1e-4)
    assert limits().band_a == {}
    assert limits(rules={"band_current_a": {"2300": 0.5}}).band_a[2300].basis == "stated"
    table = [{"frequency_hz": hz, "r_ohm": 0.3, "x_ohm": 0.4} for hz in (100, 2400)]
    found = disturbance_limits(make_site(grid=LV, supply={"table": table})).band_a
    assert list(found) == [2100, 2300]
    assert found[2100].value == pytest.approx(0.01435 * 2.1**-0.52 * 400 / 3**0.5 / 0.5)


@pytest.mark.parametrize(
    "settings", [{"confirmed": ["vde"]}, {"least_pst": 0.9}, {"interharmonic_factors": {"0": 1}}]
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        make_site(disturbances=settings)


@pytest.mark.parametrize("command", [limits_command.command, plan_command.command])
def test_the_commands_show_the_limits_and_mark_the_unconfirmed(tmp_path, capsys, command):
    path = tmp_path / "site.toml"
    path.write_text(site_text(grid=LV))
    command(path)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Negative-sequence current, A 9.99*" in printed and "Voltage change, % 3.00 " in printed
    command(path, as_json=True)
    listed = {one["kind"]: one for one in json.loads(capsys.readouterr().out)["disturbances"]}
    assert (listed["unbalance"]["indicative"], listed["pst"]["limit_range"]) == (True, [0.3, 0.75])
