"""From the samples of a solved feeder, through the meter and the log, to the report."""

from dataclasses import replace

import pytest
from support.reports import words
from tools.circuits.disturbed import Feeder, gate, motor_start, welder
from tools.circuits.own_part import NEIGHBOUR, measured, true_negative_a, voltage_pst

from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.i18n import Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.report.compose import compose

BESIDE_A_FLICKERING_NEIGHBOUR = Feeder(heater_a=40, motor_a=80, neighbour=NEIGHBOUR)


def reported(folder, feeder, records):
    site = feeder.site()
    with LogWriter(folder, site, origin="adc") as writer:
        for record in records:
            writer.append(record)
    document, data = compose(Evaluation(open_campaign(folder), site), Wording("en"))
    return document, data, {one["kind"]: one for one in data["disturbances"]}


def test_a_welder_s_own_flicker_and_unbalance_are_reported(tmp_path):
    feeder = replace(BESIDE_A_FLICKERING_NEIGHBOUR, customer=welder(120, 1.25, 0.2))
    records = measured(samples := feeder.samples())
    document, _, found = reported(tmp_path, feeder, records)
    alone = voltage_pst(measured(feeder.alone().samples())).max()
    assert found["pst"]["value"] == pytest.approx(alone, rel=0.05)
    assert found["pst"]["measured"] > 1.2 * alone
    assert found["unbalance"]["value"] == pytest.approx(true_negative_a(samples), rel=0.01)
    assert (found["pst"]["verdict"], found["pst"]["provisional"]) == ("fails", True)
    assert "Over the limit: Flicker Pst" in words(document.cover)


def test_a_steady_load_is_blamed_for_nothing(tmp_path):
    feeder = BESIDE_A_FLICKERING_NEIGHBOUR
    _, _, found = reported(tmp_path, feeder, measured(feeder.samples()))
    assert found["pst"]["measured"] > 1 and found["pst"]["value"] < 0.1
    assert {(one["verdict"], one["indication"]) for one in found.values()} == {("undecided", None)}


def test_each_dip_gets_its_side(tmp_path):
    sag = 1 - 0.2 * gate(20, 0.3, 15)[:, None] * [1, 1, 1]
    feeder = Feeder(heater_a=40, customer=motor_start(700, 3.003), source=sag)
    _, data, _ = reported(tmp_path, feeder, measured(feeder.samples(), 2))
    dips = [one for one in data["event_sides"] if one["kind"] == "dip"]
    assert [(one["start"][17:19], one["side"]) for one in dips] == [
        ("03", "customer"),
        ("15", "grid"),
    ]
