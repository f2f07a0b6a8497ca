"""Each catalogue's display texts fit the display."""

import pytest
from support.served import three_second_values
from support.sites import make_site

from pocmeter.i18n import LANGUAGES, Wording
from pocmeter.i18n.spelling import in_ascii
from pocmeter.interfaces.panel.screens import PanelState, screens
from pocmeter.live.snapshot import Health, Latest, Progress, ReportState, Snapshot, Standing
from pocmeter.measure.wiring.texts import FINDINGS
from pocmeter.records.alarms import Alarm
from pocmeter.records.findings import Finding
from pocmeter.records.values import Interval
from pocmeter_drivers.simulator import Wiring

VERDICTS = ("complies", "complies_with_risk", "undecided", "fails")
PARTS = ("adc", "card", "clock", "battery", "panel", "modbus", "web", "site", "software")


def widest_states(site):
    """Between them they show every text of the display, with its longest facts."""
    yield {"wiring": ()}
    yield {"wiring": tuple(Finding(code, "fault", ("U12", "U23", "U31"), {}) for code in FINDINGS)}
    yield {"health": Health(battery_pct=100, on_battery=True)}
    yield {"report": ReportState("running", 100)}
    yield {"report": ReportState("failed")}
    for days in (0, 1, 2, 5, 98, 99):
        for state in ("recording", "ended"):
            yield {"progress": Progress(state, whole_days=days, planned_days=99)}
    values = three_second_values(site, [], Wiring())
    yield {
        "progress": Progress("recording", start_us=values.filed_us, planned_days=7),
        "latest": {Interval.THREE_SECONDS: Latest(values, 1, 0)},
    }
    for verdict in VERDICTS:
        yield {"standing": Standing(verdict, worst_order=40, worst_utilisation_pct=1234)}
        yield {"report": ReportState("done", verdict=verdict)}
    for part in PARTS:
        yield {"health": Health(alarms={part: Alarm("on_battery")})}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_screen_has_at_most_8_lines_of_21_ascii_characters(language):
    site = make_site(site={"language": language})
    panels = [PanelState(pin="12345678", stick=stick) for stick in ("", "copying", "copied")]
    panels += [PanelState(shutdown=stage) for stage in ("release", "shutting_down")]
    shown = [
        screen
        for state in widest_states(site)
        for panel in panels
        for screen in screens(Snapshot(site=site, simulated=True, **state), panel)
    ]
    assert max(map(len, shown)) == 8
    assert {
        line for lines in shown for line in lines if len(line) > 21 or not line.isascii()
    } == set()


@pytest.mark.parametrize(
    ("language", "words", "shown"),
    [
        ("de", "Überhöhung, größer", "Ueberhoehung, groesser"),
        ("en", "Łódź, cœur, Müller", "Lodz, coeur, Mueller"),
        ("en", "Карта −5\u00a0%", "Karta -5 %"),
    ],
)
def test_letters_that_the_font_lacks_are_spelled_out(language, words, shown):
    assert in_ascii(words, Wording(language)) == shown
