import numpy as np
import pytest
from pytest import approx
from support.sites import make_site
from support.ten_minutes import START_US, WEEK, clean_values, logged

from pocmeter.evaluate.en50160 import evaluate
from pocmeter.evaluate.en50160.requirements import LimitSource, requirements, signalling_guide_pct
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Flag, Interval

SITE = make_site()
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000}


def not_complying(quality, source=LimitSource.EN_50160):
    return {
        (r.requirement.quantity, r.requirement.index or r.requirement.share_pct, r.phase): (
            r.reason or r.verdict
        )
        for r in quality.results(source)
        if r.verdict not in ("complies", None)
    }


def test_fifty_values_of_a_week_may_exceed_and_fifty_one_may_not(tmp_path):
    values = clean_values(SITE)
    rows = values.rows
    rows["magnitude"][:50, 0, 5] = rows["magnitude"][:51, 1, 5] = 0.061 * 230
    rows["rms"][:50, 0] = rows["rms"][:51, 2] = 0.89 * 230
    rows["thd_pct"][:50, 1] = rows["thd_pct"][:51, 0] = 8.1
    rows["unbalance_pct"][:51, 0] = 2.1
    values.details["pst"][: 4 * 12, 0] = values.details["pst"][: 5 * 12, 1] = 1.05
    quality = evaluate(logged(tmp_path, SITE, values))
    assert not_complying(quality) == dict.fromkeys(
        [
            ("harmonic", 5, "L2"),
            ("voltage", 95, "L3"),
            ("thd", 95, "L1"),
            ("unbalance", 95, ""),
            ("flicker", 95, "L2"),
        ],
        "fails",
    )
    fifth = [r for r in quality.results() if r.requirement.index == 5]
    assert [r.within_pct for r in fifth] == approx([100 * 958 / 1008, 100 * 957 / 1008, 100])
    assert [r.percentile for r in fifth] == approx([0.1, 6.1, 0.1], rel=1e-3)
    assert quality.verdict() == "fails"


def test_a_400_v_grid_ends_at_253_v(tmp_path):
    grid = {"phase_v": None, "nominal_v": 400}
    values = clean_values(SITE)
    values.rows["rms"][0, :2] = 253.5, 252.9
    campaign = logged(tmp_path, make_site(grid=grid), values)
    assert not_complying(evaluate(campaign)) == {("voltage", 100, "L1"): "fails"}
    assert not not_complying(evaluate(campaign, make_site(grid=grid, en50160={"declared_v": 235})))


def test_plt_is_the_cubic_mean_of_twelve_pst(tmp_path):
    values = clean_values(SITE)
    values.details["pst"] = 0
    values.details["pst"][::12] = 3
    results = evaluate(logged(tmp_path, SITE, values)).results()
    plt = next(r for r in results if r.requirement.quantity == "flicker")
    assert (plt.valid, plt.highest) == (84, approx((27 / 12) ** (1 / 3), rel=1e-3))


def test_a_lasting_undervoltage_fails_although_it_is_flagged_as_a_dip(tmp_path):
    values = clean_values(SITE)
    values.rows["rms"][:60, 0], values.rows["flags"][:60] = 0.88 * 230, Flag.DIP
    values.rows["thd_pct"][:60] = 20
    values.rows["rms"][70, :3], values.rows["flags"][70] = 100, Flag.DIP | Flag.INTERRUPTION
    campaign = logged(tmp_path, SITE, values)
    assert not_complying(evaluate(campaign)) == {("voltage", 95, "L1"): "fails"}
    keeping = make_site(en50160={"leave_out": "interruptions"})
    assert ("thd", 95, "L1") in not_complying(evaluate(campaign, keeping))
    excluding = make_site(assessment={"exclude": [{"end": "2025-05-05T10:00:00"}]})
    assert evaluate(campaign, excluding).verdict() == "complies"


def test_another_instruments_flag_cannot_hide_a_voltage_out_of_range(tmp_path):
    values = clean_values(SITE)
    values.rows["rms"][5, 0], values.rows["flags"][5] = 1.12 * 230, Flag.FOREIGN
    assert not_complying(evaluate(logged(tmp_path, SITE, values))) == {
        ("voltage", 100, "L1"): "flagged_out_of_range"
    }


def test_too_little_data_is_undecided_with_its_reason(tmp_path):
    short = evaluate(logged(tmp_path / "short", SITE, clean_values(SITE, 500)))
    assert set(not_complying(short).values()) == {"part_period"}

    values = clean_values(SITE)
    values.rows["flags"][:101] = Flag.GAP
    values.details["pst"] = np.nan
    holed = evaluate(logged(tmp_path / "holed", SITE, values))
    assert not_complying(holed)["flicker", 95, "L1"] == "not_measured"
    assert not_complying(holed)["thd", 95, "L1"] == "low_coverage"
    assert short.verdict() == holed.verdict() == "undecided"


@pytest.mark.parametrize(("exceeding", "verdict"), [(50, "complies"), (51, "fails")])
def test_a_part_week_counts_only_beyond_a_whole_weeks_allowance(tmp_path, exceeding, verdict):
    values = clean_values(SITE, WEEK + 144)
    values.rows["thd_pct"][-exceeding:] = 9
    assert evaluate(logged(tmp_path, SITE, values)).verdict() == verdict


def test_frequency_from_ten_second_values(tmp_path):
    # 0.5 % of a week's 60 480 values are 302.4.
    hertz = [49.4] * 302 + [52.1] + [50] * 100
    records = [Frequency(START_US + 10**7 * (n + 1), hz, 0) for n, hz in enumerate(hertz)]
    quality = evaluate(logged(tmp_path, SITE, clean_values(SITE), *records))
    assert not_complying(quality) == {
        ("frequency", 99.5, ""): "fails",
        ("frequency", 100, ""): "fails",
    }
    counts = [(r.coverage.expected, r.valid, r.outside) for r in quality.results()[:2]]
    assert counts == [(60_480, 403, 303), (60_480, 403, 1)]


def test_ten_minute_means_cannot_show_that_the_frequency_complies(tmp_path):
    values = clean_values(SITE)
    values.details["frequency_min_hz"] = np.nan
    quality = evaluate(logged(tmp_path, SITE, values))
    assert set(not_complying(quality).values()) == {"ten_minute_means"}


def test_mv_is_judged_between_phases_where_the_zero_sequence_vanishes(tmp_path):
    site = make_site(grid=MV)
    values = clean_values(site)
    rows = values.rows
    rows["angle_deg"][:, :3] = (np.outer([0, -120, 120], np.arange(51)) + 179) % 360 - 179
    rows["magnitude"][:, :3, 3] = rows["magnitude"][:, :3, 7] = 0.07 * 11547
    rows["line_rms_v"][:11, 1] = 1.12 * 20000
    assert not_complying(evaluate(logged(tmp_path, site, values))) == dict.fromkeys(
        [("voltage", 99, "L23"), *(("harmonic", 7, pair) for pair in ("L12", "L23", "L31"))],
        "fails",
    )


def test_editions_islands_and_own_limits():
    def limits(quantity, grid=None, **en50160):
        found = requirements(make_site(grid=grid or {}, en50160=en50160))
        return [r for r in found if r.quantity == quantity]

    def orders(*arguments, **settings):
        return {r.index: r.high for r in limits("harmonic", *arguments, **settings)}

    def ranges(*arguments, **settings):
        return [(r.low, r.high, r.share_pct) for r in limits(*arguments, **settings)]

    assert list(orders()) == list(range(2, 26))
    assert [table[15] for table in (orders(), orders(edition=2010), orders(MV))] == [1, 0.5, 0.5]
    assert orders(harmonics_pct={"5": 4, "29": 1}).items() >= {(5, 4), (29, 1), (21, 0.75)}
    assert ranges("frequency") == [(49.5, 50.5, 99.5), (47, 52, 100)]
    assert ranges("frequency", island=True) == [(49, 51, 95), (42.5, 57.5, 100)]
    assert ranges("voltage", MV) == [(90, 110, 99), (85, 115, 100)]
    assert ranges("voltage", island=True) == [(85, 110, 100)]
    assert ranges("voltage", voltage_pct={"below": 6, "above": 10})[0] == (94, 110, 95)


def test_bands_are_judged_only_against_the_users_limits(tmp_path):
    values = clean_values(SITE)
    values.details["band"][:, 4:7, :2] = 0.6
    campaign = logged(tmp_path, SITE, values)
    assert evaluate(campaign).verdict(LimitSource.BANDS) is None
    quality = evaluate(campaign, make_site(rules={"band_current_a": {"2100": 0.5, "8900": 1}}))
    assert not_complying(quality, LimitSource.BANDS)["band_current", 2100, "L1"] == "fails"
    assert not_complying(quality, LimitSource.BANDS)["band_current", 8900, "L1"] == "not_measured"
    assert quality.verdict() == "complies"


def test_daily_limits_of_signalling_and_of_ieee_519(tmp_path):
    site = make_site(measuring={"signalling_hz": 317})
    seconds = clean_values(site, 600, interval=Interval.THREE_SECONDS)
    seconds.rows["signalling_v"] = 0
    # 1 % of a day's 28 800 values are 288.
    seconds.rows["signalling_v"][:288, 0] = seconds.rows["signalling_v"][:289, 1] = 23
    seconds.rows["magnitude"][:289, 0, 5], seconds.rows["magnitude"][:289, 1, 5] = 17.5, 17
    campaign = logged(tmp_path, site, clean_values(site), seconds)
    assert evaluate(campaign).verdict() == "complies"

    rules = {"standard": "ieee519_2022", "max_demand_a": 300}
    quality = evaluate(campaign, make_site(en50160={"signalling_pct": 9}, rules=rules))
    failing = {
        (r.requirement.quantity, r.phase)
        for source in LimitSource
        for r in quality.results(source)
        if r.verdict == "fails"
    }
    assert failing == {("signalling", "L2"), ("harmonic", "L1")}
    assert [signalling_guide_pct(hz) for hz in (110, 500, 2000)] == approx([9, 9, 5])


def test_what_the_leads_may_have_caused_does_not_fail_the_supply(tmp_path):
    """Swapped leads invert an unbalance of 0.5 %, and an open one picks up a few volts."""
    values = clean_values(SITE)
    values.rows["unbalance_pct"][:, 0] = 100 / 0.005
    values.rows["rms"][:20, 1], values.rows["flags"][:20] = 12, Flag.DIP
    assert not_complying(evaluate(logged(tmp_path, SITE, values))) == {
        ("unbalance", 95, ""): "phase_sequence",
        ("voltage", 100, "L2"): "phase_without_voltage",
    }
