"""What a fault in the meter's own wiring does to the campaign's verdict."""

import pytest
from support.emission import at, balanced, spectrum, values_of
from support.sites import make_site
from support.ten_minutes import logged

from pocmeter.assess import assess
from pocmeter.records.values import SLOT

SIX = ("U1", "U2", "U3", "I1", "I2", "I3")
UNLOADED = {"wiring": {"confirmed": ["current_absent I3"]}}
AWAY = {"grid": {"at_busbar": False}}


def week(fifth_a=20, **gains):
    """The sample site may draw 58 A of order 5."""
    channels = balanced(current=spectrum(100, h3=5, h5=fifth_a))
    return {name: gains.get(name, 1) * phasors for name, phasors in channels.items()}


def without_neutral(channels):
    return {name: channels[name] for name in SIX}


@pytest.mark.parametrize(
    ("channels", "tables", "verdict", "doubts"),
    [
        (week(I2=-1), {}, "undecided", "clamp_reversed"),
        (week(I2=-1), {"corrections": {"reversed": ["I2"]}}, "complies", ""),
        (week(I2=-1), {"wiring": {"confirmed": ["clamp_reversed I2"]}}, "complies", ""),
        # An idle plant or an unloaded phase looks the same as an open clamp.
        (week(I1=0, I2=0, I3=0, IN=0), {}, "complies", "no_current"),
        (without_neutral(week(I3=0)), {}, "complies", "current_absent"),
        (without_neutral(week(I3=0)), UNLOADED, "complies", ""),
        # The neutral counts only away from the busbar.
        (week(IN=0), {}, "complies", ""),
        (week(IN=0), AWAY, "undecided", "neutral_missing"),
        # A failure stands only if the size of a phase current alone makes it one.
        (week(100, I2=-1), {}, "undecided", "clamp_reversed"),
        (week(200, I3=0), {}, "fails", "current_missing current_absent"),
        (week(200, I2=-1), AWAY, "undecided", "clamp_reversed"),
    ],
)
def test_a_lasting_fault_leaves_the_verdict_undecided(tmp_path, channels, tables, verdict, doubts):
    assessment = assess(logged(tmp_path, make_site(**tables), values_of(channels, 1008)))
    assert assessment.verdict == verdict
    assert assessment.reasons == (() if verdict == "complies" else ("wiring_fault",))
    assert [found.code for found in assessment.wiring.doubts] == doubts.split()


def test_the_angle_of_an_idle_plant_raises_no_doubt(tmp_path):
    working = values_of(week(), 3 * 144)
    capacitor = values_of(balanced(current=spectrum(10j)), 4 * 144, start=at(3))
    wiring = assess(logged(tmp_path, make_site(), working, capacitor)).wiring
    assert ([found.code for found, _ in wiring.findings], wiring.doubts) == (["unusual_angle"], ())


@pytest.mark.parametrize(("hours", "doubts"), [(23, []), (24 + 10, ["clamp_reversed"])])
def test_a_fault_that_was_soon_put_right_is_at_most_a_doubt(tmp_path, hours, doubts):
    """The campaign's first 24 hours but ten minutes lie before its week."""
    values = values_of(week(), 143 + 1008, start=at(-1, minutes=10))
    values.rows["angle_deg"][: 6 * hours, SLOT["I2"], 1] = 60
    assessment = assess(logged(tmp_path, make_site(), values))
    assert assessment.verdict == "complies"
    assert [found.code for found in assessment.wiring.doubts] == doubts
