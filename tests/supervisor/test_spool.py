"""A card that stalls, fills up or fails never holds up the meter, and costs nothing for hours."""

import pytest
from support.fakes.card import FakeCard
from support.logs import MIDNIGHT_US, SECOND_US, one_by_one, random_values, starts_s
from support.sites import make_site
from support.waiting import wait_until

from pocmeter.log.campaign import open_campaign
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import Note
from pocmeter.records.supply import Event
from pocmeter.supervisor import spool as spooling
from pocmeter.supervisor.spool import Spool
from pocmeter_drivers.errors import DeviceError

VALUES = list(one_by_one(random_values(100)))
ALL_STARTS_S = list(range(0, 300, 3))
DIP = Event("dip", MIDNIGHT_US, 0.1, 150.0, 230.0, 1)


@pytest.fixture
def card(monkeypatch):
    monkeypatch.setattr(spooling, "STALL_ALARM_S", 0.05)
    monkeypatch.setattr(spooling, "_LONGEST_RETRY_S", 0.05)
    return FakeCard()


@pytest.fixture
def log(tmp_path, card):
    with LogWriter(tmp_path, make_site(storage={"reserve_mb": 0}), card=card) as writer:
        yield writer


def put(spool, records):
    for record in records:
        spool.put(record)


def alarm_text(spool):
    return alarm.text() if (alarm := spool.alarm) else ""


def test_a_power_cut_costs_at_most_10_s():
    assert 3 / 0.85 + spooling.SYNC_AFTER_S <= 8


def test_a_value_is_synced_without_waiting_for_the_next(log, card, monkeypatch):
    monkeypatch.setattr(spooling, "SYNC_AFTER_S", 0.05)
    spool = Spool(log)
    spool.put(VALUES[0])
    assert wait_until(lambda: card.syncs) == 1
    spool.close(60)


def test_a_stall_of_five_minutes_raises_an_alarm_and_costs_nothing(log, card):
    spool = Spool(log)
    card.responding.clear()
    put(spool, VALUES)
    wait_until(lambda: "does not respond" in alarm_text(spool))
    card.responding.set()
    spool.close(60)
    assert (starts_s(open_campaign(log.folder)), spool.alarm) == (ALL_STARTS_S, None)


@pytest.mark.parametrize(
    ("fault", "broken", "mended", "cause"),
    [("room_bytes", 5000, None, "No space left"), ("read_only", True, False, "Read-only")],
)
def test_logging_resumes_by_itself_and_nothing_is_lost(log, card, fault, broken, mended, cause):
    spool = Spool(log)
    put(spool, [DIP, *VALUES[:10]])
    wait_until(lambda: not spool.waiting)
    setattr(card, fault, broken)
    put(spool, VALUES[10:])
    wait_until(lambda: cause in alarm_text(spool))
    setattr(card, fault, mended)
    wait_until(lambda: spool.alarm is None)
    spool.close(60)
    campaign = open_campaign(log.folder)
    assert (starts_s(campaign), list(campaign.records(Event))) == (ALL_STARTS_S, [DIP])
    assert not verify(log.folder)[0].damaged


def test_what_a_failed_sync_discarded_is_written_again(log, card):
    spool = Spool(log)
    card.sync_fails = True
    put(spool, VALUES)
    spool.close(60)
    assert (starts_s(open_campaign(log.folder)), card.sync_fails) == (ALL_STARTS_S, False)


def test_an_overflow_is_counted_and_logged_as_a_gap_and_events_outlast_values(log, card):
    spool = Spool(log, capacity_bytes=50_000)
    card.responding.clear()
    put(spool, [*VALUES[:90], DIP])
    wait_until(lambda: "Values are being lost" in alarm_text(spool))
    card.responding.set()
    wait_until(lambda: not spool.waiting)
    put(spool, VALUES[90:])
    spool.close(60)
    campaign = open_campaign(log.folder)
    kept = 90 - spool.dropped
    assert 10 < kept < 25
    assert starts_s(campaign) == ALL_STARTS_S[:kept] + ALL_STARTS_S[90:]
    [gap] = campaign.notes("gap")
    assert gap.time_us == MIDNIGHT_US + 3 * kept * SECOND_US
    assert gap.facts["end_us"] == MIDNIGHT_US + 270 * SECOND_US
    assert list(campaign.records(Event)) == [DIP]


def test_a_replay_waits_instead(log):
    spool = Spool(log, may_block=lambda: True, capacity_bytes=1)
    put(spool, VALUES)
    spool.close(60)
    assert (starts_s(open_campaign(log.folder)), spool.dropped) == (ALL_STARTS_S, 0)


def test_closing_on_a_dead_card_says_what_is_lost(log, card):
    spool = Spool(log)
    card.read_only = True
    put(spool, VALUES)
    wait_until(lambda: "Read-only" in alarm_text(spool))
    with pytest.raises(DeviceError, match=r"100 records could not be written.*Read-only"):
        spool.close(0.1)


def test_little_free_space_raises_the_alarm_early(tmp_path, card):
    card.room_bytes = 150_000_000
    with LogWriter(tmp_path, make_site(), card=card) as log:
        spool = Spool(log)
        spool.put(VALUES[0])
        assert wait_until(lambda: "150 MB left" in alarm_text(spool))
        spool.close(60)


@pytest.mark.parametrize("error", [PermissionError(13, "Not yours"), OverflowError("Not yours")])
def test_a_job_that_fails_on_a_sound_card_is_left_out(log, error):
    def fail(_):
        raise error

    spool = Spool(log)
    put(spool, VALUES[:50])
    job = spool.call(fail)
    put(spool, VALUES[50:])
    spool.close(60)
    assert (starts_s(open_campaign(log.folder)), job.exception(0)) == (ALL_STARTS_S, error)
    assert (spool.alarm.code, "Not yours" in alarm_text(spool)) == ("card_skipped", True)
    assert not (log.folder / "probe.tmp").exists()


def test_a_job_waits_for_a_failing_card_however_long(log, card):
    attempts = []

    def sync_folder(writer):
        attempts.append(card.read_only)
        card.read_only = len(attempts) < 10
        card.sync_folder(writer.folder)

    spool = Spool(log)
    spool.call(sync_folder).result(60)
    spool.close(60)
    assert (len(attempts), spool.alarm) == (10, None)


def test_a_record_that_cannot_be_encoded_or_written_costs_only_itself(log, monkeypatch):
    write, poisoned = log.write, Note(MIDNIGHT_US + 1, "test", {})
    monkeypatch.setattr(log, "write", lambda e: 1 / (e.time_us - poisoned.time_us) and write(e))
    spool = Spool(log)
    put(spool, [*VALUES[:50], Note(MIDNIGHT_US, "test", {"x": object()}), poisoned, *VALUES[50:]])
    spool.close(60)
    campaign = open_campaign(log.folder)
    assert (starts_s(campaign), campaign.notes("test")) == (ALL_STARTS_S, [])
    assert spool.alarm.code == "card_skipped"
