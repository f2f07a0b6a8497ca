"""Every single wiring fault in the simulator, and none where the wiring is right."""

import math
import random
from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest
from support.served import NOON, three_second_values
from support.sites import make_site

from pocmeter.measure.corrections import corrected
from pocmeter.measure.derived import phasors
from pocmeter.measure.wiring import check_wiring, describe
from pocmeter.measure.wiring.remedies import identity, remedies_of, site_changes
from pocmeter.measure.wiring.texts import describe_remedy
from pocmeter.records.values import Flag
from pocmeter.site import validate_site
from pocmeter_drivers.simulator import Background, Load, Noise, Wiring, demo_scenario, loads

MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "agreed_kva": 300, "at_busbar": None}
FINE = {"current_threshold_a": 1e-4, "voltage_threshold_v": 1e-4}
CIRCUITS = {
    "four_wire": ({}, ()),
    "no_neutral_clamp": ({}, ("IN",)),
    "phase_to_earth": (MV, ("IN",)),
    "phase_to_phase": (MV | {"wiring": "phase_to_phase"}, ()),
    "aron": (MV | {"wiring": "aron"}, ()),
}
#: Negative ones lead.
POWER_FACTORS = (0.7, 0.8, 0.87, 0.95, 1, -0.95, -0.7)


def circuit(name, **grid):
    keys, without = CIRCUITS[name]
    site = make_site(grid=keys | grid, assessment=FINE)
    return site, tuple(channel for channel in site.grid.channels if channel not in without)


def load(power_factor, kva=150, phases=(1.1, 1, 0.9)):
    kvar = math.copysign(abs(kva) * math.sqrt(1 - power_factor**2), power_factor)
    return Load(kva * abs(power_factor), kvar, {3: (4, 20), 5: (12, 140)}, phases=phases)


def measured(site, what, wiring, noise=None):
    noise = noise or Noise()
    background = Background(unbalance_pct=1.5)
    return three_second_values(site, what, wiring, noise=noise, background=background)


def swap(first, second):
    return {first: second, second: first}


def mendable_faults(channels):
    clamps = [name for name in channels if name[0] == "I"]
    voltages = [name for name in channels if name[0] == "U"]
    phases = [name for name in clamps if name != "IN"]
    yield from ({"gain": {name: -1}} for name in channels)
    yield {"gain": dict.fromkeys(phases, -1)}
    yield from ({"connected_to": swap(*pair)} for pair in combinations(clamps, 2))
    yield {"connected_to": {"I1": "I2", "I2": "I3", "I3": "I1"}}
    yield {"connected_to": {"I1": "I3", "I2": "I1", "I3": "I2"}}
    if "I2" not in clamps:
        yield from ({"connected_to": {name: "I2"}} for name in clamps)
    if "U1" in voltages:
        yield from ({"connected_to": swap(*pair)} for pair in combinations(voltages, 2))
    else:
        for pair in combinations(("U12", "U23", "U31"), 2):
            yield {"connected_to": swap(*pair), "gain": dict.fromkeys(voltages, -1)}


def answered(site, found, remedy):
    tables = site.model_dump(mode="json", exclude_unset=True)
    for key, value in site_changes(found, remedy, site, NOON).items():
        table, name = key.split(".")
        tables.setdefault(table, {}).pop(name, None)
        if value is not None:
            tables[table][name] = value
    return validate_site(tables)


def same_phasors(first, second, site):
    first, second = (phasors(values, site).value[-1, :, 1:6] for values in (first, second))
    known = np.isfinite(second)
    scale = np.nanmax(np.abs(second[4:]))
    return np.allclose(first[known], second[known], rtol=0.01, atol=0.01 * scale)


def mends(values, truth, site, found):
    """For each proposed rewiring, whether it gives what a correctly wired meter measures."""
    sites = [answered(site, found, remedy) for remedy in remedies_of(found) if "=" in remedy]
    return [
        same_phasors(corrected(values, mended), truth, site)
        and not check_wiring(corrected(values, mended), mended)
        for mended in sites
    ]


@pytest.mark.parametrize("power_factor", POWER_FACTORS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_each_mendable_fault_is_found_and_its_correction_gives_the_truth(name, power_factor):
    site, channels = circuit(name)
    what = [load(power_factor)]
    truth = measured(site, what, Wiring(channels))
    assert check_wiring(truth, site) == ()
    for fault in mendable_faults(channels):
        values = measured(site, what, Wiring(channels, **fault))
        findings = check_wiring(values, site)
        assert len(findings) == 1, (fault, findings)
        right = mends(values, truth, site, findings[0])
        assert any(right), (fault, findings)


@pytest.mark.parametrize("power_factor", (0.7, 0.87, 1))
@pytest.mark.parametrize(
    ("fault", "code", "channels"),
    [
        *(({"gain": {u: 0}}, "voltage_missing", (u,)) for u in ("U1", "U2", "U3")),
        *(({"gain": {i: 0}}, "current_missing", (i,)) for i in ("I1", "I2", "I3")),
        *(({"gain": {i: -1}}, "clamp_reversed", (i,)) for i in ("I1", "I2", "I3")),
        ({"gain": {"IN": 0}}, "neutral_missing", ("IN",)),
        ({"gain": {"IN": -1}}, "neutral_reversed", ("IN",)),
        ({"gain": {"I2": 0.5}}, "neutral_mismatch", ("IN",)),
        ({"connected_to": {"IN": "I1"}}, "neutral_mismatch", ("IN",)),
        ({"gain": {"U3": 1.73}}, "voltage_level", ("U3",)),
        ({"gain": dict.fromkeys(("U1", "U2", "U3"), 0.25)}, "voltage_level", ("U1", "U2", "U3")),
        ({"gain": dict.fromkeys(("I1", "I2", "I3", "IN"), 0)}, "no_current", ("I1", "I2", "I3")),
        ({"connected_to": {"U2": "U1"}}, "voltage_duplicate", ("U1", "U2")),
        ({"connected_to": {"I3": "I2"}}, "clamp_duplicate", ("I2", "I3")),
        ({"connected_to": swap("I1", "I3")}, "clamp_wrong_phase", ("I1", "I3")),
        ({"connected_to": swap("I2", "IN")}, "clamp_wrong_phase", ("I2", "IN")),
        ({"connected_to": swap("U1", "U2")}, "rotation_reversed", ("U1", "U2")),
        (
            {"connected_to": swap("U2", "U3") | swap("I2", "I3")},
            "rotation_left",
            ("U1", "U2", "U3"),
        ),
    ],
)
def test_a_fault_is_named_with_its_channels(fault, code, channels, power_factor):
    site, _ = circuit("four_wire")
    values = measured(site, [load(power_factor)], Wiring(**fault), Noise(0.02, 0.02))
    (found,) = check_wiring(values, site)
    assert (found.code, found.channels) == (code, channels)
    assert found.severity != "question"
    for language in ("en", "de"):
        assert "{" not in describe(found, language)
        assert all(describe_remedy(remedy, language) for remedy in remedies_of(found))


@pytest.mark.parametrize("name", CIRCUITS)
def test_a_loose_lead_or_clamp_is_found_in_every_circuit(name):
    site, channels = circuit(name)
    for loose in channels:
        values = measured(site, [load(0.9)], Wiring(channels, gain={loose: 0}))
        assert [found.channels for found in check_wiring(values, site)] == [(loose,)]


@pytest.mark.parametrize("power_factor", POWER_FACTORS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_a_generator_is_asked_about_once_and_then_left_alone(name, power_factor):
    site, channels = circuit(name)
    values = measured(site, [load(power_factor, -150)], Wiring(channels))
    (found,) = check_wiring(values, site)
    assert (found.code, found.severity) == ("power_exported", "question")
    assert check_wiring(values, answered(site, found, "generates")) == ()
    assert check_wiring(values, circuit(name, installation="generator")[0]) == ()


@pytest.mark.parametrize("installation", ["generator", "mixed"])
@pytest.mark.parametrize("power_factor", (0.7, 0.9, 1, -0.8))
def test_faults_are_found_on_a_declared_generator_too(installation, power_factor):
    site, channels = circuit("four_wire", installation=installation)
    what = [load(power_factor, -150)]
    truth = measured(site, what, Wiring())
    for fault in mendable_faults(channels):
        if len(fault.get("connected_to", ())) == 3:
            continue  # All clamps one phase on look like a load, which such a site may be.
        values = measured(site, what, Wiring(**fault))
        (found,) = check_wiring(values, site)
        assert any(mends(values, truth, site, found)), (fault, found)


def test_a_generator_on_one_phase_is_a_question_and_no_fault():
    what = [load(0.95, 30), Load(-70, phases=(0, 1, 0))]
    for name in ("four_wire", "no_neutral_clamp"):
        site, channels = circuit(name)
        (found,) = check_wiring(measured(site, what, Wiring(channels)), site)
        assert (found.code, found.severity, found.channels) == (
            "power_exported",
            "question",
            ("I2",),
        )


@pytest.mark.parametrize("name", ["four_wire", "no_neutral_clamp"])
def test_a_welder_between_two_phases_is_a_question_and_no_fault(name):
    """At cos φ 0.7 between L1 and L2, I1 lags its own voltage by 15° and I2 by 75°."""
    halves = [load(math.cos(math.radians(15)), 60, (1, 0, 0))]
    halves.append(load(math.cos(math.radians(75)), 60, (0, 1, 0)))
    site, channels = circuit(name)
    values = measured(site, [load(0.95, 12), *halves], Wiring(channels))
    (found,) = check_wiring(values, site)
    assert (identity(found), found.severity) == ("unusual_angle I2", "question")
    assert check_wiring(values, answered(site, found, "confirm")) == ()


def test_without_a_neutral_clamp_a_dead_phase_is_only_a_question():
    site, channels = circuit("no_neutral_clamp")
    values = measured(site, [load(0.9, phases=(1, 1, 0))], Wiring(channels))
    (found,) = check_wiring(values, site)
    assert (found.code, found.severity) == ("current_absent", "question")


LEFT = swap("U2", "U3") | swap("I2", "I3")


@pytest.mark.parametrize(
    ("name", "what", "connected_to", "gain", "expected"),
    [
        ("no_neutral_clamp", load(0.9, phases=(1, 1, 0)), {}, {"I1": -1}, "power_exported I1"),
        ("four_wire", load(0.3), {}, {"IN": -1}, "neutral_reversed IN"),
        ("four_wire", load(0.9), LEFT, {"I1": 0}, "current_missing I1"),
        ("four_wire", load(0.9), LEFT, {"I1": -1}, "clamp_reversed I1"),
        ("four_wire", load(0.9), LEFT, {"IN": -1}, "neutral_reversed IN"),
    ],
)
def test_a_confirmed_finding_hides_no_other(name, what, connected_to, gain, expected):
    site, channels = circuit(name)
    sound = measured(site, [what], Wiring(channels, connected_to=connected_to))
    (harmless,) = check_wiring(sound, site)
    site = answered(site, harmless, "confirm")
    assert check_wiring(sound, site) == ()
    faulty = measured(site, [what], Wiring(channels, connected_to=connected_to, gain=gain))
    assert list(map(identity, check_wiring(faulty, site))) == [expected]


def test_clamps_that_could_not_be_checked_do_not_pass():
    site, _ = circuit("four_wire")
    unplugged = dict.fromkeys(("I1", "I2", "I3", "IN"), 0)
    values = measured(site, [load(0.9)], Wiring(connected_to=LEFT, gain=unplugged))
    assert [found.code for found in check_wiring(values, site)] == ["rotation_left", "no_current"]
    values = measured(site, [load(0.9)], Wiring(gain={"I1": -1}))
    values.rows["angle_deg"][:, 4:] = np.nan  # As an import may lack them.
    assert [found.code for found in check_wiring(values, site)] == ["no_angles"]


@pytest.mark.parametrize("installation", ["load", "mixed"])
def test_unbalanced_sites_with_inexact_clamps_raise_nothing(installation):
    chance = random.Random(1)
    site, channels = circuit("four_wire", installation=installation)
    for _ in range(100):
        what = [
            load(chance.uniform(0.7, 1), chance.uniform(10, 200), tuple(np.eye(3)[phase]))
            for phase in range(3)
        ]
        if installation == "mixed":
            what.append(loads.pv(chance.uniform(0, 200), loads.STEADY))
        gain = {name: chance.uniform(0.98, 1.02) for name in channels}
        assert check_wiring(measured(site, what, Wiring(gain=gain)), site) == (), what


def test_the_demo_site_raises_nothing_on_a_working_day():
    site, _ = circuit("four_wire")
    for hours in range(-11, 13):
        start = NOON + timedelta(hours=hours)
        values = three_second_values(site, demo_scenario().loads, Wiring(), start)
        assert check_wiring(values, site) == ()


def test_a_dip_in_the_newest_value_is_no_finding_but_clipping_is():
    site, _ = circuit("four_wire")
    values = measured(site, [load(0.9)], Wiring())
    values.rows["rms"][-1, 0], values.rows["flags"][-1] = 120, Flag.DIP
    assert check_wiring(values, site) == ()
    values.rows["flags"][-1] = Flag.CLIPPED
    assert [found.code for found in check_wiring(values, site)] == ["clipping"]


def test_a_sensor_too_coarse_for_the_limits_is_a_warning():
    site = make_site(assessment=FINE | {"current_threshold_a": 0.5})
    (found,) = check_wiring(measured(site, [load(0.9)], Wiring()), site)
    assert (found.code, found.severity) == ("current_sensor_coarse", "warning")
    # The published 10-min limit of order 27 at this site is 0.44 A.
    assert "27" in describe(found)
    assert "0,5 A" in describe(found, "de")
