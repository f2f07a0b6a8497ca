"""The modelled records against what the real core measures in the same scenario's samples."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pocmeter.measure.meter import Meter
from pocmeter.measure.simulated import simulated_records, simulated_values
from pocmeter.records.base import to_us
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event, Frequency
from pocmeter.records.values import SLOT, Flag, Interval, Values
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import (
    ARON_CHANNELS,
    DEMO_SITE,
    Background,
    Dip,
    Scenario,
    SimulatedSource,
    Wiring,
    demo_scenario,
)

SITE = parse_site(DEMO_SITE)
START = datetime(2025, 3, 4, 9, tzinfo=UTC)
END = START + timedelta(minutes=10)


def measured(scenario, site, rate, lead_s=3):
    start = START - timedelta(seconds=lead_s)
    meter = Meter(site, rate, start, channels=scenario.wiring.channels)
    source = SimulatedSource(scenario, start, rate, duration_s=lead_s + 604)
    return [record for block in source.blocks() for record in meter.feed(block.samples)]


def ten_minutes(records):
    values = [r for r in records if isinstance(r, Values) and r.interval is Interval.TEN_MINUTES]
    return values[-1]


@pytest.mark.parametrize("aron", [False, True])
def test_the_model_gives_what_the_core_measures(aron):
    scenario, site = demo_scenario(), SITE
    if aron:
        network = replace(scenario.network, three_wire=True)
        scenario = replace(scenario, network=network, wiring=Wiring(ARON_CHANNELS))
        site = parse_site(DEMO_SITE.replace("[grid]", '[grid]\nwiring = "aron"'))
    real_records = measured(scenario, site, 6400)
    model_records = list(simulated_records(scenario, site, START, END))
    real, model = (ten_minutes(records).rows[0] for records in (real_records, model_records))
    slots = [SLOT[name] for name in scenario.wiring.channels]
    for name in ("rms", "thd_pct"):
        assert model[name][slots] == pytest.approx(real[name][slots], rel=5e-3), name
    for name in ("p_w", "q_var", "s_va", "line_rms_v", "frequency_hz"):
        assert model[name] == pytest.approx(real[name], rel=5e-3), name
    assert model["unbalance_pct"][::2] == pytest.approx(real["unbalance_pct"][::2], rel=0.02)
    strong = real["magnitude"] > 0.3
    strong[np.setdiff1d(np.arange(8), slots)] = False
    # A window with a step in it spills its fundamental into order 2, which the model leaves out.
    strong[:, 2] = False
    assert strong.sum() > 50
    assert model["magnitude"][strong] == pytest.approx(real["magnitude"][strong], rel=0.01)
    assert np.abs((model["angle_deg"] - real["angle_deg"] + 180) % 360 - 180)[strong].max() < 0.3
    assert model["prevailing"][strong] == pytest.approx(real["prevailing"][strong], abs=0.01)
    real_hz, model_hz = (
        {r.end_us: r.hz for r in records if isinstance(r, Frequency)}
        for records in (real_records, model_records)
    )
    assert len(model_hz) == 60
    assert [real_hz[end] for end in model_hz] == pytest.approx(list(model_hz.values()), abs=2e-4)


def test_the_modelled_flicker_is_the_flickermeters():
    scenario = Scenario(background=Background(flicker_pct=0.3))
    real = ten_minutes(measured(scenario, SITE, 3200, lead_s=70))
    model = ten_minutes(simulated_values(scenario, SITE, START, END))
    assert model.details["pst"] == pytest.approx(real.details["pst"], rel=0.03)


def test_a_span_in_two_parts_gives_the_same_values():
    def magnitudes(*bounds):
        parts = [simulated_values(demo_scenario(), SITE, *span) for span in bounds]
        short = [v for part in parts for v in part if v.interval is Interval.THREE_SECONDS]
        return np.concatenate([values.rows["magnitude"] for values in short])

    middle = START + timedelta(seconds=303)
    np.testing.assert_allclose(
        magnitudes((START, middle), (middle, END)), magnitudes((START, END)), rtol=1e-4, atol=1e-4
    )


def test_two_hours_hold_flags_events_and_steps():
    start, dip = START - timedelta(hours=1), START + timedelta(seconds=100.5)
    scenario = replace(demo_scenario(), dips=(Dip(dip, 0.2, (0.5, 1, 1)),))
    records = list(simulated_records(scenario, SITE, start, start + timedelta(hours=2)))
    flags = {interval: [] for interval in Interval}
    for values in (record for record in records if isinstance(record, Values)):
        flags[values.interval] += values.rows["flags"].tolist()
    assert [(len(each), sum(each)) for each in flags.values()] == [
        (0, 0),
        (2400, Flag.DIP),
        (12, Flag.DIP),
        (1, Flag.DIP),
    ]
    (event,) = (record for record in records if isinstance(record, Event))
    assert event.start_us == pytest.approx(to_us(dip), abs=25_000)
    assert event.level_v == pytest.approx(116, rel=0.03)
    kinds = [type(record) for record in records]
    assert (kinds.count(Capture), kinds.count(Step)) == (1, 2)
