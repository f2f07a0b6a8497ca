"""What the meter logs and raises can be read in both languages."""

import pytest

from pocmeter.log.notes import Reason, reason_text
from pocmeter.records import alarms


@pytest.mark.parametrize("code", alarms._TEXTS)
def test_a_german_alarm_keeps_the_systems_words_for_its_end(code):
    alarm = alarms.Alarm(code, "Bad luck", {"free_mb": 5, "port": "/dev/ttyUSB0", "name": "web"})
    german, english = alarm.text("de"), alarm.text("en")
    assert german.startswith(("Der ", "Die ", "Das ", "Ein ", "Auf "))
    assert german.endswith("Bad luck") == ("Bad luck" in english)


def test_each_reason_for_a_gap_has_german_words_or_a_german_lead():
    assert [reason for reason in Reason if reason in reason_text(reason, "de")] == []
    assert reason_text("the battery is empty", "de") == "Akku leer"
    assert reason_text("Scan ended", "de") == "Abtastung gestört: Scan ended"
    assert [reason_text(reason, "en") for reason in ("SIGINT", "Scan ended", "")] == [
        "stopped by SIGINT",
        "Scan ended",
        "",
    ]
