"""What the meter logs and raises can be read in both languages."""

import pytest
from support.sites import make_site

from pocmeter.i18n import Text, Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.log.frames import Entry
from pocmeter.log.notes import StopReason, gap_note, reason_of
from pocmeter.log.record_codec import decode_record, pack
from pocmeter.log.writer import LogWriter
from pocmeter.records import alarms
from pocmeter.records.base import Note


@pytest.mark.parametrize("code", alarms.MESSAGES)
def test_a_german_alarm_keeps_the_systems_own_words(code):
    alarm = alarms.Alarm(code, "Bad luck", {"free_mb": 5, "port": "/dev/ttyUSB0", "name": "web"})
    german, english = alarm.text("de"), alarm.text("en")
    assert german != english
    assert ("Bad luck" in german) == ("Bad luck" in english)


def read_back(folder, *notes):
    with LogWriter(folder, make_site()) as log:
        for note in notes:
            log.append(note)
    return open_campaign(folder).notes()


@pytest.mark.parametrize(
    ("given", "fact", "english", "german"),
    [
        (StopReason.BATTERY, "the battery is empty", "the battery is empty", "Akku leer"),
        ("the battery is empty", "the battery is empty", "the battery is empty", "Akku leer"),
        ("SIGINT", "SIGINT", "stopped by SIGINT", "Gerät angehalten (SIGINT)"),
        ("Scan {ended}", "Scan {ended}", "Scan {ended}", "Abtastung gestört: Scan {ended}"),
        (Text("an error"), "an error", "an error", "Abtastung gestört: Programmfehler"),
        ("", "", "", ""),
    ],
)
def test_reasons_as_new_and_older_meters_log_them(tmp_path, given, fact, english, german):
    [note] = read_back(tmp_path, gap_note(0, 1, given))
    assert note.facts["reason"] == fact
    assert [Wording(language)(reason_of(note)) for language in ("en", "de")] == [english, german]


def test_the_log_holds_no_sentence_also_when_a_note_is_written_again(tmp_path):
    warning = Note(1, "warning", {"message": Text("stopped by {signal}")(signal="X1")})
    notes = read_back(tmp_path / "first", gap_note(0, 1, StopReason.BATTERY), warning)
    assert notes[1].facts["message"] == "stopped by X1"
    assert notes[1].facts["message_de"] == "Gerät angehalten (X1)"
    assert read_back(tmp_path / "second", *notes) == notes
    for path in tmp_path.glob("*/*.pqlog"):
        assert not any(words in path.read_bytes() for words in (b"empty", b"by X1", b"angehalten"))


@pytest.mark.parametrize("text", [7, {}, {"english": "{lost}", "facts": {"other": 1}}])
def test_a_malformed_text_costs_only_its_note(text):
    entry = Entry(
        0, 0, pack(["note", {"time_us": 0, "topic": "x", "facts": {"message_text": text}}])
    )
    assert decode_record(Note, entry) is None
