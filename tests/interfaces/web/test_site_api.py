"""What `PUT /api/site` must not save, tried on a running meter."""

from support.served import running_meter
from support.sites import site_text
from support.web import Api

from pocmeter_drivers.simulator import Scenario


def test_a_value_out_of_bounds_or_a_foreign_path_is_not_saved(tmp_path):
    (tmp_path / "site.toml").write_text(site_text())
    refused = [
        ("storage.keep_days", 99999999999999999999),
        ("storage.keep_days", "999999"),
        ("sensors.current_ratio", 1e200),
        ("attribution.upstream_campaign", "../other"),
    ]
    with running_meter(tmp_path, Scenario(), speed=1) as meter:
        api = Api(meter.url, meter.pin)
        for key, value in refused:
            answer = api("PUT /api/site", {"changes": {key: value}})
            assert (answer.status, [p["key"] for p in answer["problems"]]) == (400, [key])
        assert (tmp_path / "site.toml").read_text() == site_text()
        assert api("PUT /api/site", {"changes": {"storage.keep_days": 36_600}}).status == 200
