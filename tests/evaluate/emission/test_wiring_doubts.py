"""What a fault in the meter's own wiring does to the campaign's verdict."""

import numpy as np
import pytest
from support import circuits
from support.circuits import DAY, DRIVE, HOUR, IDLE, ROW, WORK, circuit_site, ten_minute_values
from support.emission import assessed, at, balanced, spectrum, values_of
from support.sites import make_site

from pocmeter.records.base import to_us
from pocmeter.records.values import SLOT, Flag

SIX = ("U1", "U2", "U3", "I1", "I2", "I3")
AWAY = {"grid": {"at_busbar": False}}
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "agreed_kva": 3000, "at_busbar": None}
MIXED = {"grid": {"installation": "mixed"}}
PASSES = ("complies", "complies_with_risk")


def week(fifth_a=20, names=(*SIX, "IN"), **gains):
    """The sample site may draw 58 A of order 5."""
    channels = balanced(current=spectrum(100, h3=5, h5=fifth_a), names=names)
    return {name: gains.get(name, 1) * phasors for name, phasors in channels.items()}


def codes(findings):
    return " ".join(found.code for found in findings)


@pytest.mark.parametrize(
    ("channels", "tables", "verdict", "found"),
    [
        # At the busbar, a current within its limit passes whichever way its clamp points.
        (week(I2=-1), {}, "complies", "clamp_reversed"),
        (week(I2=-1), {"corrections": {"reversed": ["I2"]}}, "complies", ""),
        (week(I2=-1), {"wiring": {"confirmed": ["clamp_reversed I2"]}}, "complies", ""),
        (week(200, I2=-1), {}, "fails", "clamp_reversed"),
        # A phase that was not measured cannot pass, but the others can fail.
        (week(I3=0), {}, "undecided", "current_missing"),
        (week(200, I3=0), {}, "fails", "current_missing"),
        # The neutral counts only away from the busbar.
        (week(IN=0), {}, "complies", ""),
        # Computed with a reversed clamp, it carries twice the 25 A: 75 A in all, not 25 A.
        (week(25, SIX, I2=-1), AWAY, "undecided", "power_exported"),
        (week(5, SIX, I2=-1), AWAY, "complies", "power_exported"),
        (week(200, SIX, I2=-1), AWAY, "fails", "power_exported"),
    ],
)
def test_a_lasting_fault_costs_only_what_it_could_change(
    tmp_path, channels, tables, verdict, found
):
    assessment = assessed(tmp_path, make_site(**tables), values_of(channels, 1008))
    assert assessment.verdict == verdict
    assert codes(assessment.wiring.open_findings) == found
    assert not (verdict in PASSES and assessment.wiring.doubts)


def test_no_week_passes_on_a_doubled_clamp_because_another_week_is_undecided(tmp_path):
    channels = week()
    values = values_of(channels | {"I3": channels["I2"]}, 2016)
    values.rows["flags"][1008:] = Flag.DIP
    first, _ = assessed(tmp_path, make_site(), values).periods
    assert [one.verdict for one in first.results if (one.order, one.phase) == (5, "L3")] == [
        "undecided"
    ]


def drive_week(clamps=1, order=(0, 1, 2), rows=ROW >= 0, when=WORK):
    """A drive that fails by stage B at 146 %, and would pass with all clamps reversed."""
    phasors = circuits.week(DRIVE, IDLE, when)
    phasors[rows, :, 3:] = phasors[rows, :, 3:][..., order] * clamps
    return phasors


def judged(folder, phasors, **tables):
    site = circuit_site(**tables)
    return assessed(folder, site, ten_minute_values(phasors, site))


@pytest.mark.parametrize(
    ("installation", "clamps", "order"),
    [
        ("load", -1, (0, 1, 2)),
        ("load", 1, (2, 0, 1)),
        ("mixed", 1, (1, 2, 0)),
        ("mixed", 1, (2, 0, 1)),
        ("mixed", [1, -1, -1], (0, 1, 2)),
        ("generator", -1, (0, 1, 2)),
        ("generator", 1, (1, 0, 2)),
    ],
)
def test_no_miswiring_passes_a_failing_drive(tmp_path, installation, clamps, order):
    assessment = judged(tmp_path, drive_week(clamps, order), grid={"installation": installation})
    assert assessment.verdict not in PASSES
    assert assessment.wiring.angles_in_doubt


@pytest.mark.parametrize(
    ("clamps", "order", "tables", "code"),
    [
        ([1, -1, 1], (0, 1, 2), {}, "power_exported"),
        (1, (1, 0, 2), {}, "clamp_wrong_phase"),
        (1, (2, 0, 1), {}, "unusual_angle"),
        (1, (1, 2, 0), MIXED, "direction_jump"),
    ],
)
def test_a_fault_of_three_hours_is_found_and_dated(tmp_path, clamps, order, tables, code):
    hours = (DAY == 4) & (HOUR >= 9) & (HOUR < 12)
    assessment = judged(tmp_path, drive_week(clamps, order, hours), **tables)
    (found,) = assessment.wiring.open_findings
    start_us = to_us(circuits.START) + (4 * 24 + 9) * 3600 * 10**6
    assert found.code == code
    assert assessment.wiring.stretches(found) == ((start_us, start_us + 3 * 3600 * 10**6),)
    assert assessment.verdict == "fails"


@pytest.mark.parametrize("tables", [{}, MIXED | {"wiring": {"confirmed": ["polarity"]}}])
def test_clamps_turned_round_while_the_drive_runs_cost_the_pass(tmp_path, tables):
    """It runs for 12 hours, enough for the 95th percentile, and they are reversed for 8."""
    runs, turned = ((DAY == 4) & (abs(HOUR - 12) < hours) for hours in (6, 4))
    assessment = judged(tmp_path, drive_week(-1, rows=turned, when=runs), **tables)
    assert (assessment.verdict, assessment.reasons[0]) == ("undecided", "wiring_unconfirmed")
    assert judged(tmp_path / "right", drive_week(when=runs), **tables).verdict == "fails"


@pytest.mark.parametrize(("rows", "lag_deg"), [(~WORK, -110), (~WORK, 50), (WORK, 45)])
def test_an_odd_load_that_comes_and_goes_keeps_the_verdict(tmp_path, rows, lag_deg):
    """A capacitor or idle motors at night, or a thyristor bridge by day."""
    phasors = drive_week()
    phasors[rows, 1, 3:] *= np.exp(-1j * np.radians(lag_deg))
    assessment = judged(tmp_path, phasors)
    assert codes(found for found, _ in assessment.wiring.findings) == "unusual_angle"
    assert (assessment.verdict, assessment.wiring.open_findings) == ("fails", ())


def test_rotated_clamps_that_make_a_leading_plant_look_usual_are_found(tmp_path):
    phasors = drive_week()
    phasors[:, 1, 3:] += 400j * phasors[:, 1, :3] / abs(phasors[:, 1, :3])
    phasors[..., 3:] = phasors[..., [4, 5, 3]]
    assessment = judged(tmp_path, phasors)
    remedies = {found.code: found.facts["remedies"] for found in assessment.wiring.doubts}
    assert (assessment.verdict, remedies["negative_impedance"]) == (
        "undecided",
        "I1=I2 I2=I3 I3=I1",
    )


def test_a_welder_between_two_phases_raises_no_doubt(tmp_path):
    phasors, welds = drive_week(), WORK & (np.random.default_rng(1).random(len(ROW)) < 0.4)
    phasors[welds, 1, 3:5] += 300 * np.exp(-1j * np.radians(30)) * np.array([1, -1])
    wiring = judged(tmp_path, phasors).wiring
    assert wiring.findings and not wiring.open_findings


def test_idle_nights_do_not_hide_a_fault_by_day(tmp_path):
    phasors = drive_week(1, (2, 0, 1), (DAY == 4) & (HOUR >= 9) & (HOUR < 12))
    phasors[~WORK, 1, 3:] *= np.exp(1j * np.radians(110))
    (found,) = judged(tmp_path, phasors).wiring.occurrences
    assert [(end_us - start_us) / 3.6e9 for start_us, end_us in found.suspect] == [3]


def test_the_voltage_that_follows_the_load_proves_the_polarity(tmp_path):
    right, wrong = (judged(tmp_path / str(k), drive_week(k), **MIXED) for k in (1, -1))
    assert (right.verdict, right.wiring.polarity) == ("fails", "values")
    assert (wrong.verdict, wrong.wiring.polarity) == ("undecided", "contradicted")
    assert wrong.wiring.doubts[0].facts["remedies"] == "I1=-I1 I2=-I2 I3=-I3"


@pytest.mark.parametrize("clamps", [1, -1])
def test_a_voltage_that_the_neighbours_turn_round_proves_nothing(tmp_path, clamps):
    """They raise the voltage by twice what the drive lowers it, at the very same moments."""
    phasors = drive_week(clamps)
    phasors[WORK, 1, :3] *= (abs(phasors[0, 1, 0]) / abs(phasors[WORK][0, 1, 0])) ** 2
    assessment = judged(tmp_path, phasors, **MIXED)
    assert (assessment.verdict, assessment.reasons) == ("undecided", ("polarity_unproven",))
    assert assessment.to_confirm == ("polarity",)


@pytest.mark.parametrize("name", ["polarity", "power_exported I1 I2 I3"])
def test_a_confirmation_settles_the_polarity_of_a_steady_load(tmp_path, name):
    steady = drive_week(when=ROW >= 0)
    assert judged(tmp_path / "open", steady, **MIXED).verdict == "undecided"
    assert judged(tmp_path, steady, **MIXED, wiring={"confirmed": [name]}).verdict == "fails"


@pytest.mark.parametrize(("share", "verdict"), [(0.5, "complies"), (2, "fails")])
def test_an_unproven_polarity_keeps_a_verdict_by_currents(tmp_path, share, verdict):
    steady = drive_week(-1, when=ROW >= 0)
    steady[:, 2:, 3:] *= share
    assessment = judged(tmp_path, steady, **MIXED)
    assert (assessment.verdict, assessment.wiring.polarity) == (verdict, "unproven")


@pytest.mark.parametrize("names", [SIX, ("U12", "U23", "I1", "I3")])
@pytest.mark.parametrize(("sign", "polarity"), [(1, "values"), (-1, "contradicted")])
def test_polarity_in_medium_voltage(tmp_path, names, sign, polarity):
    """A battery behind 200 MVA, with U = E − Z·I at the fundamental and the fifth."""
    ohm = 2 * np.exp(1j * np.arctan(5))
    amperes = np.where(WORK, 60, -20)[:, None] * spectrum(1, h5=0.02j)
    volts = spectrum(11547, h5=100) - spectrum(ohm, h5=ohm.real + 5j * ohm.imag) * amperes
    turns = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(51)))
    u, i = volts * turns[:, None], sign * amperes * turns[:, None]
    channels = dict(zip(SIX, [*u, *i], strict=True)) | {"U12": u[0] - u[1], "U23": u[1] - u[2]}
    grid = MV | {"short_circuit_mva": 200, "x_over_r": 5, "impedance_ohm": None}
    grid |= {"installation": "mixed", "wiring": "phase_to_earth" if names == SIX else "aron"}
    values = values_of({name: channels[name] for name in names}, 1008)
    assert assessed(tmp_path, make_site(grid=grid), values).wiring.polarity == polarity


@pytest.mark.parametrize(
    ("clamps", "tables", "polarity", "remedy"),
    [
        (1, MIXED, "steps", None),
        (-1, MIXED, "contradicted", "I1=-I1 I2=-I2 I3=-I3"),
        ([1, -1, 1], {}, "contradicted", "I2=-I2"),
    ],
)
def test_load_steps_prove_the_polarity(tmp_path, clamps, tables, polarity, remedy):
    site = circuit_site(**tables)
    played = circuits.samples(circuits.toggle([IDLE, DRIVE], 6), clamps)
    assessment = assessed(tmp_path, site, *circuits.metered(played, site))
    faults = [found for found in assessment.wiring.doubts if found.code == "negative_impedance"]
    assert assessment.wiring.polarity == polarity
    assert [found.facts["remedies"] for found in faults] == [remedy] * bool(remedy)
    assert ("wiring_fault" in assessment.reasons) == bool(remedy)


def test_a_fault_that_was_put_right_before_the_week_costs_nothing(tmp_path):
    values = values_of(week(25, SIX), 143 + 1008, start=at(-1, minutes=10))
    values.rows["angle_deg"][: 6 * 4, SLOT["I2"]] += 180
    assessment = assessed(tmp_path, make_site(**AWAY), values)
    assert (assessment.verdict, assessment.wiring.doubts) == ("complies", ())


def test_the_report_names_the_confirmation(tmp_path):
    site = circuit_site(**MIXED, site={"language": "de"})
    report = circuits.imported(tmp_path, drive_week(when=ROW >= 0), site)
    (found,) = report.data["wiring"]["findings"]
    assert (found["id"], found["bears_on_verdict"]) == ("polarity", True)
    assert found["stretches"] == [{"start": "2026-06-06T00:00:00+00:00", "duration_s": 7 * 86400}]
    assert '"polarity"' in str(report.document) and "durchgehend" in str(report.document)
