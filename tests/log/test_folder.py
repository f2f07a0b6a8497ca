"""The lock, past campaigns, archives, daily budgets and retention."""

import errno
import io
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.fakes.card import FakeCard, PowerCut
from support.logs import DAY_US, MIDNIGHT_US, SECOND_US, THREE, random_values, starts_s
from support.sites import make_site

from pocmeter.log import retention, writer
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import open_campaign
from pocmeter.log.card import Card
from pocmeter.log.folder import day_paths, past_campaigns
from pocmeter.log.retention import DeletedDays, apply_retention
from pocmeter.log.verify import verify
from pocmeter.log.writer import DAILY_BUDGET_BYTES, LogWriter
from pocmeter.records.disturbances import EventPhasors
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import Interval
from pocmeter.site import SiteError
from pocmeter_drivers.errors import DeviceError, InputError

SITE = make_site()


def dip(time_us):
    return Event("dip", time_us, 0.1, 150.0, 230.0, 1)


def write_days(folder, count):
    with LogWriter(folder, SITE, card=FakeCard()) as log:
        for day in range(count):
            start_us = MIDNIGHT_US + day * DAY_US
            log.append(random_values(4, start_us))
            log.append(random_values(1, start_us, Interval.TEN_MINUTES))
            log.append(dip(start_us))
    return folder


def test_two_meters_cannot_share_a_folder(tmp_path):
    with LogWriter(tmp_path, SITE), pytest.raises(InputError, match="in use by another pocmeter"):
        LogWriter(tmp_path, SITE)
    LogWriter(tmp_path, SITE).close()


@pytest.mark.parametrize("operations", range(5))
def test_a_power_cut_while_a_campaign_is_shelved_mixes_nothing(tmp_path, operations):
    write_days(tmp_path, 3)
    card = FakeCard()
    log = LogWriter(tmp_path, SITE, card=card)
    card.operations_left = operations
    with pytest.raises(PowerCut):
        log.shelve("Müller & Söhne/AG")
    log.close()
    with LogWriter(tmp_path, SITE) as log:
        log.append(random_values(1, MIDNIGHT_US + 60 * SECOND_US))
    [past] = past_campaigns(tmp_path)
    assert (past.name, open_campaign(past).count(THREE)) == ("2022-03-24-müller-söhne-ag", 12)
    assert starts_s(open_campaign(tmp_path)) == [60]


class Download(io.BytesIO):
    def seek(self, *_):
        raise OSError("a socket cannot seek")


def test_an_archive_holds_no_pin_and_reads_like_the_folder(tmp_path):
    folder = write_days(tmp_path / "data", 2)
    (folder / "web.pin").write_text("123456")
    stream = Download()
    write_archive(folder, stream)
    (tmp_path / "a.zip").write_bytes(stream.getvalue())
    assert zipfile.ZipFile(tmp_path / "a.zip").namelist() == [
        *(p.name for p in day_paths(folder)),
        "site.toml",
    ]
    original, copy = open_campaign(folder), open_campaign(tmp_path / "a.zip")
    assert (copy.digest(), starts_s(copy)) == (original.digest(), starts_s(original))
    assert verify(tmp_path / "a.zip") == verify(folder)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def test_a_folder_that_was_zipped_by_hand_is_read_and_its_paths_are_never_used(tmp_path):
    [day] = day_paths(write_days(tmp_path / "data", 1))
    outside = tmp_path / "outside"
    outside.mkdir()
    members = {f"{outside}/{day.name}": day.read_bytes(), f"{outside}/campaigns/x/{day.name}": b""}
    assert starts_s(open_campaign(zipped(tmp_path / "a.zip", members))) == [0, 3, 6, 9]
    assert not list(outside.iterdir())


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"2022-03-24.pqlog": bytes(5_000_000)}, "would expand to 5 MB"),
        ({"notes.txt": b"hello"}, "holds no campaign"),
        ({"a/2022-03-24.pqlog": b"", "b/2022-03-24.pqlog": b""}, "several campaigns"),
        ({"2022-03-24.pqlog": b"hello"}, "empty or damaged"),
    ],
)
def test_an_unusable_archive_is_refused_with_the_reason(tmp_path, members, message):
    with pytest.raises(InputError, match=message):
        open_campaign(zipped(tmp_path / "a.zip", members))


def test_the_budgets_keep_a_week_within_its_limits():
    assert set(DAILY_BUDGET_BYTES) == {Event.KIND, Capture.KIND, Step.KIND, EventPhasors.KIND}
    assert 7 * DAILY_BUDGET_BYTES[Step.KIND] <= 20e6
    assert 408e6 + 7 * sum(DAILY_BUDGET_BYTES.values()) <= 490e6


def test_a_storm_cannot_break_the_days_budget_even_across_restarts(tmp_path, monkeypatch):
    monkeypatch.setitem(writer.DAILY_BUDGET_BYTES, "event", 10_000)
    for first in (0, 1500):
        with LogWriter(tmp_path, SITE, card=FakeCard()) as log:
            for second in range(first, first + 1500):
                log.append(dip(MIDNIGHT_US + second * SECOND_US))
            log.append(random_values(1, MIDNIGHT_US + first * SECOND_US, channels=("U1",)))
            log.append(dip(MIDNIGHT_US + DAY_US + first))
    campaign = open_campaign(tmp_path)
    kept = len(list(campaign.records(Event, None, MIDNIGHT_US + DAY_US)))
    assert 10_000 / 200 < kept < 10_000 / 100
    assert sum(note.facts["count"] for note in campaign.notes("dropped")) == 3000 - kept
    assert (campaign.count(THREE), len(list(campaign.records(Event)))) == (2, kept + 2)


def days_with(campaign, interval):
    return sorted({round(start_s / 86400) for start_s in starts_s(campaign, interval)})


def test_retention_drops_old_3s_values_first_and_says_so(tmp_path):
    storage = make_site(storage={"keep_3s_days": 2, "keep_days": 4, "reserve_mb": 0}).storage
    apply_retention(write_days(tmp_path, 7), storage, FakeCard())
    campaign = open_campaign(tmp_path)
    assert days_with(campaign, THREE) == [4, 5, 6]
    assert days_with(campaign, Interval.TEN_MINUTES) == [2, 3, 4, 5, 6]
    assert len(list(campaign.records(Event))) == 5
    assert [note.facts["day"] for note in campaign.notes("retention")] == [
        "2022-03-26",
        "2022-03-27",
    ]
    assert not any(check.losses for check in verify(tmp_path))


@pytest.mark.parametrize(("storage", "kept"), [({}, [0, 1, 2, 3]), ({"keep_days": 30}, [2, 3])])
def test_a_full_card_costs_old_values_only_where_a_retention_is_set(tmp_path, storage, kept):
    card = FakeCard()
    card.room_bytes = 1_000_000
    apply_retention(write_days(tmp_path, 4), make_site(storage=storage).storage, card)
    assert days_with(open_campaign(tmp_path), THREE) == kept


def test_a_wrong_date_does_not_make_retention_wipe_the_log(tmp_path):
    with LogWriter(write_days(tmp_path, 2), SITE) as log:
        log.append(random_values(1, MIDNIGHT_US + 5000 * DAY_US))
    storage = make_site(storage={"keep_days": 7, "reserve_mb": 0}).storage
    apply_retention(tmp_path, storage, FakeCard())
    np.testing.assert_array_equal(days_with(open_campaign(tmp_path), THREE), [0, 1, 5000])


def test_3s_values_cannot_be_set_to_outlive_their_days():
    with pytest.raises(SiteError, match="keep_3s_days"):
        make_site(storage={"keep_3s_days": 9, "keep_days": 8})


class FullCard(Card):
    """It holds exactly what is in the folder now, and takes more only as files shrink or go."""

    def __init__(self, folder):
        self._folder, self._capacity_bytes = folder, 0
        self._capacity_bytes = -self.free_bytes(folder)

    def free_bytes(self, folder):
        return self._capacity_bytes - sum(path.stat().st_size for path in folder.iterdir())

    def write(self, handle, data):
        if len(data) > self.free_bytes(self._folder):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        super().write(handle, data)


def write_busy_days(folder, count):
    """Each with ten minutes of 3-s values, one dip, and a 10-min value of 1 kWh."""
    with LogWriter(folder, SITE) as log:
        for start_us in range(MIDNIGHT_US, MIDNIGHT_US + count * DAY_US, DAY_US):
            ten_minutes = random_values(1, start_us, Interval.TEN_MINUTES)
            ten_minutes.details["energy"] = 1000
            for record in (dip(start_us), random_values(200, start_us), ten_minutes):
                log.append(record)
    return folder


@pytest.mark.parametrize(("storage", "deleted"), [({"keep_3s_days": 9}, 0), ({"keep_days": 2}, 2)])
def test_retention_makes_room_on_a_card_without_a_free_byte(tmp_path, storage, deleted):
    card = FullCard(write_busy_days(tmp_path, 5))
    stale = open_campaign(tmp_path)
    apply_retention(tmp_path, make_site(storage=storage).storage, card)
    campaign = open_campaign(tmp_path)
    assert card.free_bytes(tmp_path) > 1_000_000
    assert days_with(campaign, THREE) == [3, 4]
    assert days_with(campaign, Interval.TEN_MINUTES) == list(range(deleted, 5))
    assert DeletedDays.of(campaign).energy[0] == pytest.approx(1000 * deleted)
    assert not any(check.losses for check in verify(tmp_path))
    with pytest.raises((DeviceError, FileNotFoundError)):
        starts_s(stale)


def test_a_deletion_that_a_power_cut_undid_is_not_counted_twice(tmp_path):
    storage = make_site(storage={"keep_days": 2, "reserve_mb": 0}).storage
    oldest = day_paths(write_busy_days(tmp_path, 5))[0]
    content = oldest.read_bytes()
    apply_retention(tmp_path, storage, Card())
    oldest.write_bytes(content)
    apply_retention(tmp_path, storage, Card())
    deleted = DeletedDays.of(open_campaign(tmp_path))
    assert (deleted.energy[0], deleted.event_counts, oldest.exists()) == (2000, {"dip": 2}, False)


@pytest.mark.parametrize("frames_moved", [1, 2, 3])
def test_thinning_in_place_loses_nothing_to_a_power_cut(tmp_path, monkeypatch, frames_moved):
    storage = make_site(storage={"keep_3s_days": 1}).storage
    card, framed, moved = FullCard(write_busy_days(tmp_path, 3)), retention.framed, []

    def cut_the_power(*arguments):
        if len(moved) == frames_moved:
            raise PowerCut
        moved.append(framed(*arguments))
        return moved[-1]

    with monkeypatch.context() as patch, pytest.raises(PowerCut):
        patch.setattr(retention, "framed", cut_the_power)
        apply_retention(tmp_path, storage, card)
    for _ in ("after the cut", "after the next retention"):
        campaign = open_campaign(tmp_path)
        assert len(starts_s(campaign, Interval.TEN_MINUTES)) == 3
        assert len(list(campaign.records(Event))) == 3
        apply_retention(tmp_path, storage, card)
    assert days_with(open_campaign(tmp_path), THREE) == [1, 2]
    assert not any(check.losses for check in verify(tmp_path))


def test_a_shelving_that_fails_half_way_is_undone(tmp_path, monkeypatch):
    first, second = day_paths(write_days(tmp_path, 2))
    rename = Path.rename

    def refuse_the_second(path, target):
        if path == second:
            raise PermissionError
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refuse_the_second)
    with LogWriter(tmp_path, SITE) as log, pytest.raises(PermissionError):
        log.shelve("Works")
    assert (day_paths(tmp_path), list((tmp_path / "campaigns").iterdir())) == ([first, second], [])
