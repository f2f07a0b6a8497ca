"""A grid with a bank that is switched, from the circuits that ngspice solved."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.circuits import (
    ROW,
    START,
    circuit_site,
    metered,
    network_ohm,
    report_of,
    samples,
    ten_minute_values,
    toggle,
    week,
)
from support.reports import words
from support.sites import make_site
from support.steps import estimate_of, steps_in, toggling, waves

from pocmeter.evaluate.attribution.checks import resonances
from pocmeter.evaluate.attribution.estimate import VoidReason
from pocmeter.evaluate.attribution.fit import known_by_order
from pocmeter.evaluate.attribution.states import UNKNOWN_STATE
from pocmeter.records.base import to_us
from pocmeter.records.steps import Step

SITE = circuit_site()
OUT, IN = "clean+g.lin_300+c.rl_60", "clean+g.lin_300+g.cap_300_0+c.rl_60"
DRIVE = "+c.b6_120_4"
HOUR_US = 3_600_000_000


@cache
def played():
    """Eight load steps with the bank out, its switching, and eight with it in."""
    plan = toggle([OUT, OUT + DRIVE], 9) + toggle([IN, IN + DRIVE], 9)
    records = metered(samples(plan), SITE)
    steps = [record for record in records if isinstance(record, Step)]
    return records, {"out": steps[:8], "switch": steps[8:9], "in": steps[9:]}


def at_us(hours):
    return to_us(START) + np.round(np.asarray(hours) * HOUR_US).astype(np.int64)


def dated(kind, hours):
    steps = played()[1][kind]
    return [
        replace(steps[k % len(steps)], start_us=int(at), end_us=int(at) + 1_500_000)
        for k, at in enumerate(at_us(hours))
    ]


def daily(*hours):
    return [24 * day + hour for day in range(7) for hour in hours]


def estimated(*parts, site=SITE):
    steps = [step for part in parts for step in part]
    return estimate_of(sorted(steps, key=lambda step: step.start_us), site)


def assert_both_states(estimate):
    assert len(estimate.states) == 2
    for state, kvar in zip(estimate.states, (0, 300), strict=True):
        for order in (1, 5, 7, 11, 13):
            truth = network_ohm(order, 300, kvar)
            assert state.supply[order].value == pytest.approx(truth, rel=0.01)


def test_a_bank_that_is_switched_daily():
    estimate = estimated(
        dated("out", daily(1, 3, 5, 7, 19, 21, 23)),
        dated("in", daily(*np.arange(9, 16, 0.5))),
        dated("switch", daily(8, 17)),
    )
    # The bank has more steps, but held for 9 hours a day only.
    assert_both_states(estimate)
    assert estimate.states[1].held_us == 7 * 9 * HOUR_US
    assert [bool(resonances(state, SITE)) for state in estimate.states] == [False, True]
    starts = np.array([28, 31.9, 32.5, 40.5, 42, 200])
    found = estimate.state_at(at_us(starts), at_us(starts + 1 / 6))
    assert found.tolist() == [0, UNKNOWN_STATE, 1, 1, 0, UNKNOWN_STATE]


@pytest.mark.parametrize("shown_by", ["time of day", "switching"])
def test_two_steps_a_day_in_each_state(shown_by):
    hours = np.array(daily(0)) * (1 if shown_by == "time of day" else 0.7)
    switching = dated("switch", np.r_[hours + 9, hours + 13]) if shown_by == "switching" else []
    out, in_ = dated("out", np.r_[hours + 1, hours + 8]), dated("in", np.r_[hours + 10, hours + 12])
    assert_both_states(estimated(out, in_, switching))


def test_steps_that_agree_but_are_strewn_among_the_others_are_no_state():
    hours = np.arange(100) / 10
    strewn = np.random.default_rng(1).random(100) < 0.2
    estimate = estimated(dated("out", hours[~strewn]), dated("in", hours[strewn]))
    assert len(estimate.states) == 1
    assert estimate.supply[5].value == pytest.approx(network_ohm(5, 300), rel=0.01)


def test_a_long_pause_with_steps_of_the_background_is_in_no_state():
    estimate = estimated(
        dated("out", [*range(8), *range(30, 38)]),
        dated("switch", [10, 20, 39]),
        dated("in", range(40, 48)),
    )
    starts = np.array([9, 15, 21])
    assert estimate.state_at(at_us(starts), at_us(starts + 0.1)).tolist() == [0, UNKNOWN_STATE, 0]


def test_a_single_state_holds_only_for_the_times_that_its_steps_cover(tmp_path):
    """The bank is in from 10 to 20 h, and only two steps see it."""
    steps = [
        *dated("out", [*range(8), *range(22, 30)]),
        *dated("switch", [10, 20]),
        *dated("in", [13, 14]),
    ]
    site = circuit_site(supply={"use_estimate": True})
    values = ten_minute_values(week(OUT), site).part(ROW < 6 * 30)
    report = report_of(tmp_path, site, [values, *sorted(steps, key=lambda step: step.start_us)])
    (state,) = report.data["attribution"]["grid_states"]
    assert [(span["start"][8:16], span["end"][8:16]) for span in state["spans"]] == [
        ("06T00:00", "06T10:00"),
        ("06T20:00", "07T05:00"),
    ]
    assert "its load steps cover, 63 % of the campaign" in words(report.document.cover)


def test_a_bank_that_is_in_for_two_steps_only_is_not_taken_for_background(tmp_path):
    plan = toggle([OUT, OUT + DRIVE], 10) + toggle([IN + DRIVE, IN, IN + DRIVE], 3)
    played = samples(plan + toggle([OUT + DRIVE, OUT], 10))
    found = report_of(tmp_path, SITE, metered(played, SITE)).data["attribution"]
    assert [len(state["spans"]) for state in found["grid_states"]] == [2]
    # The customer causes three quarters of the fifth in either state.
    assert {one["order"]: one["dominant"] for one in found["orders"]}[5] in (None, "customer")


def test_means_that_mix_both_states_make_no_third():
    def mean(first, second, hour):
        def mixed(name):
            parts = (getattr(s, name) * s.unit[:, None, None] for s in (first, second))
            return (sum(parts) / 2 / first.unit[:, None, None]).astype(np.float16)

        times = {"start_us": int(at_us(hour)), "end_us": int(at_us(hour + 1))}
        return replace(first, count=500, before=mixed("before"), change=mixed("change"), **times)

    out, in_ = played()[1]["out"][0], played()[1]["in"][0]
    estimate = estimated(
        dated("out", daily(1, 4, 7)),
        dated("in", daily(10, 11, 13)),
        [mean(out, out, hour) for hour in daily(2)],
        [mean(out, in_, hour) for hour in daily(8, 8, 8, 8)],
    )
    assert_both_states(estimate)
    assert estimate.states[0].load_steps == 7 * (3 + 500)


def test_clamps_that_are_reversed_for_a_while_make_no_state():
    def reversed_(step):
        return replace(step, unit=step.unit * np.float32([1, 1, 1, -1, -1, -1]))

    estimate = estimated(dated("out", range(40)), map(reversed_, dated("out", range(40, 50))))
    assert estimate.void is VoidReason.NEGATIVE_FUNDAMENTAL
    assert len(estimate.states) == 1 and not known_by_order(estimate.supply)


@pytest.mark.parametrize(
    "grid",
    [
        {"at_busbar": False},
        {"level": "MV", "phase_v": 11_547, "short_circuit_mva": 50, "at_busbar": None},
    ],
)
def test_a_second_transformer_away_from_the_busbar_and_in_medium_voltage(grid):
    volts = grid.get("phase_v", 230)
    site = make_site(grid={"short_circuit_mva": 1, "agreed_kva": volts / 10} | grid)

    def ohm(order, transformers):
        return (0.05 + 0.15j * order) / transformers * volts / 230

    def phasors_at(times):
        on, transformers = toggling(times, 1.73), 1 + (times > 20)
        sources, currents = {1: volts, 5: 3, 7: 0}, {1: 5 + 20 * on, 5: 6j * on, 7: 3 * on}
        return {h: (sources[h] - ohm(h, transformers) * i, i) for h, i in currents.items()}

    estimate = estimate_of(steps_in(waves(36, phasors_at), site), site)
    found = [state.supply[5].value for state in estimate.states]
    assert found == pytest.approx([ohm(5, 1), ohm(5, 2)], rel=0.02)


def test_the_report_shows_when_each_state_held_and_its_resonance(tmp_path):
    report = report_of(tmp_path, SITE, played()[0])
    first, second = report.data["attribution"]["grid_states"]
    assert report.data["impedance_estimate"] == first["impedance_estimate"]
    with_bank = second if second["spans"][0]["start"] > first["spans"][0]["start"] else first
    assert [one["order"] for one in with_bank["resonances"]] == [5]
    text = words(report.document.blocks)
    assert f"State {with_bank['state']}. Resonance: at order 5" in text
    assert "The steps show 2 states of the grid" in text
    assert "current: 1 % assumed, 2° assumed" in text
