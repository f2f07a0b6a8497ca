"""Confirming the polarity on the web page of a running meter."""

from support.served import running_meter
from support.sites import site_text
from support.web import Api

from pocmeter.site import load_site
from pocmeter_drivers.simulator import Load, Scenario


def test_a_site_that_generates_is_asked_once_for_the_clamps_direction(tmp_path):
    (tmp_path / "site.toml").write_text(site_text(grid={"installation": "mixed"}))
    with running_meter(tmp_path, Scenario(loads=(Load(69, 0),)), speed=1) as meter:
        api, tap = Api(meter.url, meter.pin), {"finding": "polarity", "remedy": "confirm"}
        (asked,) = api("GET /api/wiring")["confirmations"]
        assert (asked["id"], [one["id"] for one in asked["remedies"]]) == ("polarity", ["confirm"])
        assert api("POST /api/wiring/remedy", tap).status == 200
        assert api("POST /api/wiring/remedy", tap).status == 409
    assert load_site(tmp_path / "site.toml").wiring.confirmed == ("polarity",)
