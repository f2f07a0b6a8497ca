"""The core's indices against the method's formulas, written out in double precision."""

from dataclasses import replace

import numpy as np
import pytest
from support.emission import FOUR_WIRE, LONG, SHORT, H, balanced, spectrum, values_of
from support.sites import make_site

from pocmeter.measure.derived import phasors
from pocmeter.measure.indices import Indexer
from pocmeter.records.percentiles import Fate
from pocmeter.records.values import SLOT
from pocmeter.rules import limits_for

OHMS = {"x_over_r": None, "impedance_ohm": {"r": 0.004, "x": 0.005}}
AWAY = OHMS | {"at_busbar": False, "neutral_ohm": {"r": 0.003, "x": 0.001}}
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "at_busbar": None, "x_over_r": None}
MV |= {"short_circuit_mva": 200, "agreed_kva": 2000, "impedance_ohm": {"r": 0.2, "x": 2}}
NO_THRESHOLDS = {"current_threshold_a": 0, "voltage_threshold_v": 0}
ALPHA = np.array([1] * 5 + [1.4] * 6 + [2] * 40)
ASSESSED = slice(2, 41)


def noise(seed, size, count=200):
    """Shape (phase, row, order), over three decades."""
    random, shape = np.random.default_rng(seed), (3, count, len(H))
    return size * 10 ** random.uniform(-3, 0, shape) * np.exp(2j * np.pi * random.random(shape))


def points_of(channels, grid, interval=LONG, **settings):
    site = make_site(grid=grid, assessment=settings)
    count = max(len(np.atleast_2d(phasor)) for phasor in channels.values())
    return site, Indexer(site, interval).points(values_of(channels, count, interval))


def check(points, current, contribution, voltage, limit_v, rounding_v):
    background = abs(voltage - contribution)
    room = (background**ALPHA + limit_v**ALPHA) ** (1 / ALPHA) - background
    for found, expected, slack in (
        (points.current_a, current, 2e-5),
        (points.magnitude_v, abs(contribution), rounding_v),
        (points.difference_v, abs(voltage) - background, rounding_v),
        (points.difference_limit_v, room, 0),
    ):
        expected = expected.transpose(1, 0, 2)[..., ASSESSED]
        np.testing.assert_allclose(found[..., ASSESSED], expected, rtol=2e-4, atol=slack)


@pytest.mark.parametrize("interval", [SHORT, LONG])
def test_lv_at_the_busbar(interval):
    u, i = noise(1, 20), noise(2, 30)
    channels = dict(zip(FOUR_WIRE, [*u, *i], strict=False))
    site, points = points_of(channels, OHMS, interval, **NO_THRESHOLDS)
    short_term = 1.3 + 0.7 * (H - 5) / 45 if interval == SHORT else 1
    limit_v = limits_for(site).weekly.voltage_v * short_term
    check(points, abs(i), -(0.004 + 0.005j * H) * i, u, limit_v, 1e-5)
    total = np.sqrt((abs(i[..., 2:]) ** 2).sum(axis=-1))
    np.testing.assert_allclose(points.current_a[..., 0], total.T, rtol=1e-5)


@pytest.mark.parametrize("measured", [True, False])
def test_lv_away_from_the_busbar(measured):
    u, i = noise(3, 20), noise(4, 30)
    neutral = noise(5, 30)[0] if measured else i.sum(axis=0)
    channels = dict(zip(FOUR_WIRE, [*u, *i, neutral][: 6 + measured], strict=False))
    site, points = points_of(channels, AWAY, **NO_THRESHOLDS)
    contribution = -((0.004 + 0.005j * H) * i + (0.003 + 0.001j * H) * neutral)
    check(points, abs(i) + abs(neutral), contribution, u, limits_for(site).weekly.voltage_v, 1e-5)


@pytest.mark.parametrize(
    "names", ["U1 U2 U3 I1 I2 I3", "U12 U23 U31 I1 I2 I3", "U12 U23 I1 I3"], ids=str
)
def test_mv_gives_the_same_however_it_is_wired(names):
    u, i = noise(6, 500), noise(7, 5)
    i[1] = -i[0] - i[2]
    pairs = u - u[[1, 2, 0]]
    every = dict(zip([*FOUR_WIRE[:6], "U12", "U23", "U31"], [*u, *i, *pairs], strict=True))
    site, points = points_of({name: every[name] for name in names.split()}, MV, **NO_THRESHOLDS)
    contribution = -3 * (0.2 + 2j * H) * (i - i[[1, 2, 0]]) / 3
    check(points, abs(i), contribution, pairs, limits_for(site).weekly.voltage_v, 1e-3)


def fates(grid, change, names=FOUR_WIRE, amperes=10, volts=5, **settings):
    """What becomes of the three indices of L1 at order 3."""
    channels = balanced(spectrum(230, h3=volts), spectrum(100, h3=amperes), names)
    values = values_of(channels, 1)
    for (field, name), figure in change.items():
        values.rows[field][:, SLOT[name], 3] = figure
    points = Indexer(make_site(grid=grid, assessment=settings), LONG).points(values)
    return " ".join(Fate(fate).name for fate in points.fate[0, 0, :, 3]).lower()


def wandering(*names, ratio=0.79):
    return {("prevailing", name): ratio for name in names}


def sized(**magnitudes):
    return {("magnitude", name): size for name, size in magnitudes.items()}


NO_ANGLES = {("angle_deg", name): np.nan for name in FOUR_WIRE}
SIX = FOUR_WIRE[:6]
BELOW, WANDERS = "below_threshold", "non_prevailing"


@pytest.mark.parametrize(
    ("grid", "change", "names", "expected"),
    [
        (OHMS, sized(I1=0.05, U1=0.053), FOUR_WIRE, "ranked ranked ranked"),
        (OHMS, sized(I1=0.049), FOUR_WIRE, f"{BELOW} {BELOW} {BELOW}"),
        (OHMS, sized(U1=0.052), FOUR_WIRE, f"ranked ranked {BELOW}"),
        (AWAY, sized(I1=0.049), FOUR_WIRE, f"{BELOW} {BELOW} {BELOW}"),
        (OHMS, wandering("I1", "U1", ratio=0.8), FOUR_WIRE, "ranked ranked ranked"),
        (OHMS, wandering("I1"), FOUR_WIRE, f"ranked {WANDERS} {WANDERS}"),
        (OHMS, wandering("U1"), FOUR_WIRE, f"ranked ranked {WANDERS}"),
        (OHMS, wandering("IN", "I2", "U2"), FOUR_WIRE, "ranked ranked ranked"),
        (AWAY, wandering("IN"), FOUR_WIRE, f"ranked {WANDERS} {WANDERS}"),
        (AWAY, wandering("I2"), FOUR_WIRE, "ranked ranked ranked"),
        (AWAY, wandering("I2"), SIX, f"ranked {WANDERS} {WANDERS}"),
        # Noise has no prevailing angle, and needs none.
        (OHMS, wandering("I1") | sized(I1=0.01), FOUR_WIRE, f"{BELOW} {BELOW} {BELOW}"),
        (AWAY, wandering("IN") | sized(IN=0.01), FOUR_WIRE, "ranked ranked ranked"),
        (AWAY, wandering("I2") | sized(I2=0.01), SIX, "ranked ranked ranked"),
        (OHMS, NO_ANGLES, FOUR_WIRE, "ranked ranked no_angle"),
        (AWAY, NO_ANGLES, FOUR_WIRE, "ranked no_angle no_angle"),
        (AWAY, NO_ANGLES, SIX, "no_neutral no_neutral no_neutral"),
        (AWAY, {("angle_deg", "IN"): np.nan}, FOUR_WIRE, "ranked ranked ranked"),
        (AWAY, sized(I2=np.nan), SIX, "no_neutral no_neutral no_neutral"),
        (OHMS, sized(U1=np.nan), FOUR_WIRE, "ranked ranked no_voltage"),
        (OHMS, {}, ("U12", "U23", "U31", "I1", "I2", "I3"), "ranked ranked no_voltage"),
        (OHMS, sized(I1=np.nan), FOUR_WIRE, "no_current no_current no_current"),
        (OHMS, sized(I1=np.inf), FOUR_WIRE, "no_current no_current no_current"),
        (OHMS, sized(I1=-1), FOUR_WIRE, "no_current no_current no_current"),
        (MV, NO_ANGLES, SIX, "ranked no_angle no_angle"),
        (MV, sized(I1=0.01, U2=1), SIX, f"{BELOW} ranked ranked"),
        (MV, sized(I1=0.01, I2=0.01), SIX, f"{BELOW} {BELOW} {BELOW}"),
        (MV, wandering("I2"), SIX, f"ranked {WANDERS} {WANDERS}"),
        (MV, wandering("U2") | sized(U2=1), SIX, f"ranked ranked {WANDERS}"),
        (MV, wandering("I3"), ("U12", "U23", "I1", "I3"), f"ranked {WANDERS} {WANDERS}"),
    ],
)
def test_what_becomes_of_a_value(grid, change, names, expected):
    assert fates(grid, change, names) == expected


def test_thresholds_by_order_and_interval_take_precedence_in_turn():
    by_order = {"current_threshold_by_order_a": {"3": 11}}
    flat = by_order | {"current_threshold_10min_a": 9}
    both = flat | {"current_threshold_10min_by_order_a": {"3": 12}}
    outcomes = [fates(OHMS, {}, **settings).split()[0] for settings in ({}, by_order, flat, both)]
    assert outcomes == ["ranked", BELOW, "ranked", BELOW]
    assert fates(OHMS, {}, voltage_threshold_by_order_v={"3": 6}) == f"ranked ranked {BELOW}"


def test_the_aron_circuit_gains_its_third_channels():
    whole = balanced(spectrum(11547, h5=90j), spectrum(50, h5=3), ("U31", "I2"))
    aron = balanced(spectrum(11547, h5=90j), spectrum(50, h5=3), ("U12", "U23", "I1", "I3"))
    formed = phasors(values_of(aron, 1), make_site(grid=MV))
    for name, expected in whole.items():
        np.testing.assert_allclose(formed.value[0, SLOT[name]], expected, rtol=1e-5)


def test_rows_that_numpy_has_repacked_reach_the_core_intact():
    one = values_of(balanced(current=spectrum(100, h5=3)), 1)
    two = replace(one, rows=np.concatenate([one.rows, one.rows]), details=None)
    assert phasors(two, make_site()).magnitude[:, SLOT["I1"], 5].tolist() == [3, 3]
