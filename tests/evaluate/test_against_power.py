import numpy as np
import pytest
from pytest import approx
from support.circuits import (
    DRIVE,
    IDLE,
    STATES,
    circuit_site,
    imported,
    week,
)

from pocmeter.evaluate.emission.against_power import NoExtrapolation, extrapolate
from pocmeter.rules import limits_for

#: The current over the share of the agreed power.
LAWS = {
    "proportional": lambda s: s,
    "constant": lambda s: 1 + 0 * s,
    "root": np.sqrt,
    "square": np.square,
    "saturating": lambda s: np.tanh(4 * s),
    "above a base load": lambda s: np.maximum(s - 0.2, 0.01),
    "falling": lambda s: 1.3 - s,
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_the_range_holds_the_truth(law):
    rng = np.random.default_rng(1)
    refused = 0
    for _ in range(100):
        reach, noise = rng.uniform(0.45, 0.95), rng.uniform(0.01, 0.1)
        share = reach * rng.uniform(0.15, 1, 1008)
        found = extrapolate(400 * share, law(share) * rng.normal(1, noise, 1008), 400, 5)
        if found is NoExtrapolation.UNRELATED:
            refused += 1
        else:
            assert found.low_a <= law(1.0) * (1 + 1.645 * noise) <= found.high_a < 12 * found.from_a
    assert refused <= (50 if law is LAWS["falling"] else 0)


def test_it_says_why_it_does_not_extrapolate():
    rng = np.random.default_rng(1)
    kva = rng.uniform(20, 200, 1008)
    assert extrapolate(kva, kva, 190, 5) is NoExtrapolation.REACHED
    assert extrapolate(kva, kva, 600, 5) is NoExtrapolation.TOO_FAR
    assert extrapolate(kva[:100], kva[:100], 300, 5) is NoExtrapolation.TOO_FEW_VALUES
    assert extrapolate(180 + kva / 10, kva, 300, 5) is NoExtrapolation.STEADY_POWER
    assert extrapolate(kva, rng.permutation(kva), 300, 5) is NoExtrapolation.UNRELATED


def test_the_report_extrapolates_a_drive(tmp_path):
    report = imported(tmp_path, week(DRIVE, IDLE))
    fifth = next(one for one in report.data["against_power"] if one["order"] == 5)
    found, measured_a = fifth["at_agreed_power"], abs(STATES[DRIVE][5, 3])
    assert found["from_a"] == approx(1.033 * measured_a, rel=0.02)
    # Half as many drives again, 60 kW, still fit into the agreed power.
    assert found["low_a"] < measured_a * 1.033 and 1.5 * measured_a < found["high_a"]
    assert "Emission against power" in str(report.document.blocks)


def test_stage_b_and_the_side_use_the_modelled_resonance(tmp_path):
    idle = "clean+g.lin_300+g.cap_300_0+c.rl_60"
    site = circuit_site(supply={"linear_load_kw": 300, "capacitors": [{"kvar": 300}]})
    report = imported(tmp_path, week(f"{idle}+c.b6_120_4", idle), site)
    fifth = next(one for one in report.data["attribution"]["orders"] if one["order"] == 5)
    assert fifth["dominant"] == "customer"
    # The customer's part is what its drive adds to the voltage.
    true_v = 1.02 * abs((STATES[f"{idle}+c.b6_120_4"] - STATES[idle])[5, 0])
    result = next(one for one in report.data["periods"][-1]["results"] if one["order"] == 5)
    limit_v = limits_for(site).weekly.voltage_v[5]
    assert result["magnitude"] == approx(100 * true_v / limit_v, rel=0.05)
