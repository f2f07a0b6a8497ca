import json

import pytest
from pypdf import PdfReader
from pytest import approx
from support.command import pocmeter
from support.sites import make_site, site_text
from support.ten_minutes import START_US, WEEK, clean_values, logged

from pocmeter.fleet.compare.comparison import compare
from pocmeter.records.values import CURRENTS, Flag
from pocmeter.rules.summation import fitted_exponent
from pocmeter_drivers.errors import InputError

#: The sample site's published limit of order 11.
LIMIT_A = 19.70


def campaign(folder, amperes, count=WEEK, start_us=START_US, flagged=0, **grid):
    site = make_site(site={"name": f"Feeder <{folder.name}>"}, grid=grid)
    values = clean_values(site, count, start_us)
    for order, size in amperes.items():
        values.rows["magnitude"][:, CURRENTS, order] = size
    values.rows["flags"][:flagged] = Flag.DIP
    logged(folder, site, values)
    return folder


@pytest.fixture(scope="module")
def feeders(tmp_path_factory):
    root = tmp_path_factory.mktemp("feeders")
    return (
        campaign(root / "a", {3: 10, 7: 9, 11: 6, 13: 0.01}, flagged=8),
        campaign(root / "b", {3: 20, 7: 5, 11: 8}),
        campaign(root / "sum", {1: 200, 3: 30, 7: 6, 11: 10}),
    )


def test_allowances_alone_and_together(feeders):
    comparison = compare(feeders[:2])
    first = comparison.summaries[0].orders
    assert first[11].utilisation_pct == approx(100 * 6 / LIMIT_A, rel=1e-3)
    assert first[11].allowance.left_a == approx(LIMIT_A - 6, rel=1e-3)
    assert first[11].allowance.reallocatable_a == approx((LIMIT_A**2 - 36) ** 0.5, rel=1e-3)
    assert first[13].allowance.used_a == 0.05
    together = next(one for one in comparison.together if one.order == 11)
    assert (together.limit_a, together.used_a) == approx((LIMIT_A * 2**0.5, 10), rel=1e-3)


def test_diversity_factors_and_exponents(feeders):
    diversity = compare(feeders, feeders[2]).diversity
    found = {r.order: (r.diversity_factor, r.exponent) for r in diversity.results}
    assert found[3] == approx((1, 1), rel=2e-3)
    assert found[11] == approx((10 / 14, 2), rel=2e-3)
    assert found[7] == (approx(6 / 14, rel=2e-3), None)
    assert (diversity.common_values, diversity.feeder_missing) == (1000, False)


def test_the_exponent_solves_the_summation_law():
    assert fitted_exponent([3, 4, 5], 6) == approx(3)
    assert fitted_exponent([1, 1], 4) == approx(0.5)
    assert fitted_exponent([3, 0], 4) is None


def test_a_campaign_without_a_week_has_nothing_to_reallocate(tmp_path, feeders):
    comparison = compare([feeders[0], campaign(tmp_path / "short", {11: 5}, 300)])
    use = comparison.summaries[1].orders[11]
    assert (use.provisional, use.allowance, comparison.together) == (True, None, ())


def test_campaigns_that_cannot_be_summed_are_refused(tmp_path, feeders):
    later = campaign(tmp_path / "later", {}, 200, START_US + WEEK * 600_000_000)
    at_690 = campaign(tmp_path / "690", {}, 200, phase_v=400)
    for folders, total, cause in [
        (feeders[:2], later, "share only 0"),
        (feeders[:2], at_690, "different nominal voltages"),
        (feeders[:1], feeders[2], "two feeders"),
        ([feeders[0]] * 2, None, "twice"),
        ([tmp_path / "absent"], None, "does not exist"),
    ]:
        with pytest.raises(InputError, match=cause):
            compare(folders, total)


def test_the_command_writes_all_three_files(tmp_path, feeders):
    (tmp_path / "b.toml").write_text(site_text(sensors={"current_ratio": 3}))
    run = pocmeter(
        *("compare", *feeders[:2], "--sum", feeders[2], "--site", f"{feeders[1]}=b.toml"),
        *("--language", "de", "--json"),
        cwd=tmp_path,
    )
    printed = json.loads(run.stdout)
    assert printed == json.loads((tmp_path / "compare.json").read_text())
    assert [one["verdict"] for one in printed["campaigns"]][:2] == ["complies", "fails"]
    text = "".join(page.extract_text() for page in PdfReader(tmp_path / "compare.pdf").pages)
    assert "Feeder <a>" in text
    assert "Summation der Abgänge" in text
    assert "Feeder <a>" not in (tmp_path / "compare.html").read_text()


def test_open_clamps_free_no_allowance(tmp_path):
    values = clean_values(make_site())
    values.rows["rms"][:, CURRENTS] = values.rows["magnitude"][:, CURRENTS] = 0
    logged(tmp_path, make_site(), values)
    (summary,) = compare([tmp_path]).summaries
    assert (summary.wiring_in_doubt, summary.orders[5].allowance) == (True, None)
