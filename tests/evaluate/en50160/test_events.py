import pytest
from pytest import approx
from support.sites import make_site
from support.ten_minutes import START_US, clean_values, logged

from pocmeter.evaluate.en50160 import evaluate
from pocmeter.evaluate.en50160.events import restated
from pocmeter.evaluate.en50160.json_part import quality_json
from pocmeter.records.supply import Event

SITE = make_site()


def event(kind, pct, duration_s, at_s=60):
    return Event(kind, START_US + at_s * 10**6, duration_s, 2.3 * pct, 230, 0b101)


@pytest.mark.parametrize(
    ("kind", "pct", "duration_s", "cell"),
    [
        ("dip", 80, 0.2, "A1"),
        ("dip", 79.9, 0.21, "B2"),
        ("dip", 40, 1, "C3"),
        ("dip", 5, 5, "D4"),
        ("dip", 4.9, 60, "X5"),
        ("dip", 85, 61, "A6"),
        ("swell", 120, 0.5, "S1"),
        ("swell", 119.9, 5.01, "T3"),
        ("interruption", 1, 180, "short"),
        ("interruption", 1, 181, "long"),
        ("rvc", 94, 0.1, None),
    ],
)
def test_the_edges_of_the_classes(kind, pct, duration_s, cell):
    assert restated(event(kind, pct, duration_s), SITE, SITE).cell == cell


def test_the_listing_keeps_excluded_events_out_of_the_tables(tmp_path):
    events = event("dip", 75, 0.1), event("dip", 72, 0.15, 7200), event("swell", 115, 1, 7300)
    site = make_site(assessment={"exclude": [{"end": "2025-05-05T01:00:00"}]})
    campaign = logged(tmp_path, site, clean_values(site, 20), *events)
    listing = quality_json(evaluate(campaign), site).model_dump()
    assert listing["en50160"]["event_counts"] == {"B1": 1, "T2": 1}
    first = listing["events"][0]
    assert (first["kind"], first["start"]) == ("dip", "2025-05-05T00:01:00.000+02:00")
    assert (first["level_v"], first["phases"], first["excluded"]) == (172.5, ["L1", "L3"], True)


def test_a_corrected_ratio_converts_the_levels_and_says_so(tmp_path):
    campaign = logged(tmp_path, SITE, clean_values(SITE, 20), event("dip", 30, 0.1))
    quality = evaluate(campaign, make_site(sensors={"voltage_ratio": 2}))
    assert (quality.events[0].level_v, quality.events[0].level_pct) == approx((138, 60))
    assert quality.events_rescaled
    assert not evaluate(campaign).events_rescaled


def test_an_import_has_unknown_events_and_not_zero(tmp_path):
    campaign = logged(tmp_path, SITE, clean_values(SITE, 20), origin="import")
    assert quality_json(evaluate(campaign), SITE).en50160.event_counts is None
