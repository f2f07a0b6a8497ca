"""From a logged campaign to the report's sentences and JSON."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from support.sites import make_site

from pocmeter.log.writer import LogWriter
from pocmeter.measure.meter import Meter
from pocmeter.measure.simulated import simulated_values
from pocmeter.records.steps import Step
from pocmeter.records.values import Interval
from pocmeter.report.job import write_report
from pocmeter_drivers.simulator import (
    ARON_CHANNELS,
    Background,
    Load,
    Network,
    Profile,
    Scenario,
    SimulatedSource,
    Switching,
    Wiring,
)

START = datetime(2025, 3, 2, 23, tzinfo=UTC)
SHIFT = Profile(((0, 0.02), (1.9, 0.02), (2, 1), (23, 1)))
#: Three times what the site file says. Order 5 adds to the background, and order 7 cancels it.
NETWORK = Network(phase_ohm=3 * (0.00415 + 0.00498j))
WORKS = Scenario(
    NETWORK,
    Background({5: (0.3, -90), 7: (4, 90)}),
    (Load(138, spectrum={5: (36, 0), 7: (18, 0)}, profile=SHIFT),),
)


def log_week(folder, site, scenario, magnitudes_only=False, steps=()):
    """Six hours of 10-min values, repeated to fill a week."""
    hours = simulated_values(scenario, site, START, START + timedelta(hours=6))
    pattern = [values for values in hours if values.interval is Interval.TEN_MINUTES]
    with LogWriter(folder, site, origin="import") as log:
        for step in steps:
            log.append(step)
        for _ in range(28):
            for values in pattern:
                if magnitudes_only:
                    values.rows["angle_deg"] = values.rows["prevailing"] = np.nan
                log.append(values)
                for name in ("start_us", "end_us"):
                    values.rows[name] += 6 * 3_600_000_000
    return folder


def report_of(folder, site=None, language="en"):
    write_report(folder, site, language=language)
    data = json.loads((folder / "report" / "report.json").read_text())
    orders = {entry["order"]: entry for entry in data["attribution"]["orders"]}
    return data, orders, (folder / "report" / "report.html").read_text()


@pytest.fixture(scope="module")
def steps():
    load = replace(WORKS.loads[0], profile=Profile(), switching=Switching(2))
    meter = Meter(make_site(), 3200, START)
    blocks = SimulatedSource(replace(WORKS, loads=(load,)), START, 3200, duration_s=120).blocks()
    return [r for block in blocks for r in meter.feed(block.samples) if isinstance(r, Step)]


@pytest.fixture(scope="module")
def works(tmp_path_factory, steps):
    return log_week(tmp_path_factory.mktemp("works"), make_site(), WORKS, steps=steps)


def test_the_estimate_is_reported_and_each_order_gets_its_cause(works):
    data, orders, html = report_of(works)
    fifth = next(entry for entry in data["impedance_estimate"] if entry["order"] == 5)
    error = abs(complex(fifth["r_ohm"], fifth["x_ohm"]) - (0.01245 + 0.0747j))
    # Undescribed sensors alone take 4.2 % of the 75.7 mΩ.
    assert error < fifth["uncertainty_ohm"] < 0.05 * 0.0757
    assert orders[5]["emission"]["all_values_v"] == pytest.approx(72 * 0.0757, rel=0.01)
    assert orders[5]["conclusion"].startswith("At order 5 the customer causes most of the voltage.")
    assert orders[5]["certain"] and orders[5]["unanimous"]
    assert (orders[7]["dominant"], orders[7]["effect"]) == ("grid", "lowers")
    assert data["attribution"]["short_circuit"]["estimated_mva"] == pytest.approx(
        24.5 / 3, rel=0.03
    )
    assert "contradicts the stated 24.5" in html and "raises the voltage from 0.69\u00a0V" in html


def test_the_operator_can_choose_the_estimate_that_changes_the_verdict(works):
    site = make_site(grid={"x_over_r": None, "impedance_ohm": {"r": 0.002, "x": 0.003}})
    change = [{"order": 5, "stated": "complies_with_risk", "estimated": "fails"}]
    data, _, html = report_of(works, site)
    assert data["verdict"] == "complies_with_risk"
    assert data["attribution"]["verdict_changes"] == change
    assert "The estimate changes a verdict at order\u00a05" in html
    chosen = site.model_copy(update={"supply": make_site(supply={"use_estimate": True}).supply})
    data, _, html = report_of(works, chosen, "de")
    assert data["verdict"] == "fails" and data["attribution"]["verdict_changes"] == change
    assert "Die Beurteilung verwendet diese Schätzung" in html


def test_a_corrected_ratio_reaches_the_steps(works):
    data, _, _ = report_of(works, make_site(sensors={"current_ratio": 1.5}))
    fifth = next(entry for entry in data["impedance_estimate"] if entry["order"] == 5)
    assert fifth["x_ohm"] == pytest.approx(0.0747 / 1.5, rel=0.01)


def test_magnitudes_alone_and_then_with_a_second_meter(tmp_path):
    grid = {"x_over_r": None, "impedance_ohm": {"r": 0.01245, "x": 0.01494}}
    folder = log_week(tmp_path / "here", make_site(grid=grid), WORKS, magnitudes_only=True)
    data, orders, _ = report_of(folder)
    assert data["impedance_estimate"] == []
    assert orders[5]["sides"] == {"scatter": "customer", "idle": "customer"}
    assert orders[5]["emission"]["background_v"] is None

    def with_upstream(name):
        return report_of(folder, make_site(grid=grid, attribution={"upstream_campaign": name}))

    medium = {"level": "MV", "phase_v": 11_500, "short_circuit_mva": 200, "at_busbar": None}
    upstream = Scenario(Network(11_500, three_wire=True), WORKS.background)
    log_week(tmp_path / "there", make_site(grid=medium), upstream, magnitudes_only=True)
    emission = with_upstream("../there")[1][5]["emission"]
    assert emission["upstream"] and emission["background_v"] == pytest.approx(0.69, rel=0.01)

    data, orders, html = with_upstream("../nowhere")
    assert data["attribution"]["upstream"]["problem"] == "unreadable"
    assert "could not be read" in html and not orders[5]["emission"]["upstream"]


def test_medium_voltage_per_phase_and_methods_that_disagree(tmp_path):
    grid = {"level": "MV", "phase_v": 11_500, "short_circuit_mva": 200, "agreed_kva": 4000}
    site = make_site(grid=grid | {"wiring": "aron", "at_busbar": None, "x_over_r": None})
    # A steady 20 A gives 198 V against a background of 345 V: the points lie near the supply line.
    scenario = Scenario(
        Network(11_500, phase_ohm=1.98375j, three_wire=True),
        Background({5: (3, 90)}),
        (Load(690, spectrum={5: (100, 0)}),),
        wiring=Wiring(ARON_CHANNELS),
    )
    _, orders, _ = report_of(log_week(tmp_path, site, scenario))
    assert orders[5]["phase"] in ("L1-L2", "L2-L3", "L3-L1")
    emission = orders[5]["emission"]
    assert (emission["all_values_v"], emission["background_v"]) == pytest.approx((198.4, 345), 0.01)
    assert orders[5]["sides"] == {"scatter": "customer", "background": "grid", "vector": "grid"}
    assert "the grid probably causes most" in orders[5]["conclusion"]
    assert "lowers the voltage from 345\u00a0V to 147\u00a0V" in orders[5]["conclusion"]
