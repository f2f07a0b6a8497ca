"""Damage costs the records in it and no others, and is told from a torn tail."""

import errno
import json
import os
import random

import numpy as np
import pytest
import typer
from support.command import pocmeter
from support.fakes.card import FakeCard
from support.logs import MIDNIGHT_US, SECOND_US, one_by_one, random_values, starts_s
from support.sites import make_site

from pocmeter.cli import verify as verify_command
from pocmeter.log import header
from pocmeter.log.campaign import open_campaign
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter_drivers.errors import InputError

SITE, COUNT = make_site(), 400


class Day:
    """A closed file of single values, large enough to have an index, and where each one ends."""

    def __init__(self, folder):
        self.folder, self.path, self.ends = folder, folder / "2022-03-24.pqlog", []
        with LogWriter(folder, SITE, card=FakeCard()) as log:
            for value in one_by_one(random_values(COUNT)):
                log.append(value)
                self.ends.append(self.path.stat().st_size)
        self.data = self.path.read_bytes()

    def splice(self, start, end, replacement):
        self.path.write_bytes(self.data[:start] + replacement + self.data[end:])

    def missing(self):
        found = starts_s(open_campaign(self.folder))
        return [at for at in range(COUNT) if 3 * at not in found]

    def kinds(self):
        [check] = verify(self.folder)
        return ["torn" if loss.hole.torn else "damaged" for loss in check.losses]

    def resume(self, first, count=3):
        with LogWriter(self.folder, SITE, card=FakeCard()) as log:
            log.append(random_values(count, MIDNIGHT_US + 3 * first * SECOND_US))


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path)


def test_any_flipped_bit_costs_one_record_even_the_last(day):
    chance = random.Random(1)
    for victim in (1, 270, COUNT - 1):
        start, end = day.ends[victim - 1 : victim + 1]
        for at in [*range(start, start + 28, 3), chance.randrange(start + 28, end), end - 1]:
            day.splice(at, at + 1, bytes([day.data[at] ^ 1 << chance.randrange(8)]))
            assert (day.missing(), day.kinds()) == ([victim], ["damaged"])


@pytest.mark.parametrize("replacement", [bytes(4096), b"\xff" * 4096, b"", bytes(900_000)], ids=len)
def test_a_lost_block_costs_the_records_that_it_touches(day, replacement):
    start = day.ends[99] + 1000
    day.splice(start, start + 4096, replacement)
    assert (day.missing(), day.kinds()) == ([100, 101, 102], ["damaged"])


def test_a_block_that_the_card_cannot_read_costs_its_records_and_logging_goes_on(day, monkeypatch):
    start, pread = day.ends[99] // 4096 * 4096, os.pread

    def failing(handle, size, offset):
        if offset < start + 4096 and start < offset + size:
            raise OSError(errno.EIO, "Input/output error")
        return pread(handle, size, offset)

    monkeypatch.setattr(os, "pread", failing)
    first, last = np.searchsorted(day.ends, [start, start + 4095], "right")
    day.resume(COUNT)
    assert (day.missing(), day.kinds()) == (list(range(first, last + 1)), ["damaged"])
    assert starts_s(open_campaign(day.folder))[-1] == 3 * (COUNT + 2)


def test_a_damaged_start_loses_neither_the_site_nor_the_rest(day):
    day.splice(0, 512, bytes(512))
    assert (open_campaign(day.folder).site, day.missing(), day.kinds()) == (SITE, [0], ["damaged"])


def test_a_damaged_index_costs_no_value(day):
    at = len(day.data) - 60
    day.splice(at, at + 4, b"oops")
    assert (day.missing(), day.kinds()) == ([], ["damaged"])


@pytest.mark.parametrize("tail", [b"", bytes(5000), random.Random(2).randbytes(5000)], ids=len)
@pytest.mark.parametrize("kept_bytes", [1, 27, 700])
def test_a_torn_tail_stays_one_after_restarts_have_appended_behind_it(day, tail, kept_bytes):
    day.splice(day.ends[-4] + kept_bytes, len(day.data), tail)
    assert (day.missing(), day.kinds()) == ([397, 398, 399], ["torn"])
    day.resume(397, 2)
    day.resume(399, 1)
    assert (day.missing(), day.kinds()) == ([], ["torn"])


def test_damage_is_not_forgiven_by_a_restart_nor_by_a_torn_tail_beside_it(day):
    day.splice(day.ends[-2] + 9, len(day.data), b"")
    day.resume(399, 1)
    day.data = day.path.read_bytes()
    day.splice(day.ends[-2] - 5, day.ends[-2], bytes(5))
    day.resume(400)
    assert (day.missing(), day.kinds()) == ([398], ["damaged"])


def test_the_next_frame_cannot_complete_a_torn_one(tmp_path):
    """Its last byte, which never arrived, is the same as a frame's first."""
    values = random_values(1, channels=("U1",))
    for name in ("angle_deg", "prevailing"):
        values.rows[name] = np.nan
    values.rows["magnitude"][0, 0, 50] = np.exp((0xC180 - 32237) / 2000)
    log = LogWriter(tmp_path, SITE)
    log.append(values)
    log.abandon_files()
    log.close()
    [path] = tmp_path.iterdir()
    assert path.read_bytes()[-1] == 0xC1
    path.write_bytes(path.read_bytes()[:-1])
    with LogWriter(tmp_path, SITE) as log:
        log.append(random_values(1, MIDNIGHT_US + 3 * SECOND_US))
    assert (starts_s(open_campaign(tmp_path)), verify(tmp_path)[0].damaged) == ([3], False)


def test_more_than_can_have_been_unsynced_is_damage(day):
    day.splice(day.ends[9], len(day.data), bytes(20_000_000))
    assert day.kinds() == ["damaged"]


def test_verify_says_which_values_are_gone_and_exits_with_1(day):
    day.splice(day.ends[19] + 5, day.ends[21] - 5, b"?")
    result = pocmeter("verify", day.folder, "--json")
    [file] = json.loads(result.stdout)["files"]
    assert (result.returncode, file["records"]) == (1, {"3s": COUNT - 2})
    between = "2022-03-23T23:00:57+00:00", "2022-03-23T23:01:06+00:00"
    assert [(loss["after"], loss["before"]) for loss in file["losses"]] == [between]


def test_verify_reports_a_torn_tail_and_exits_with_0(day):
    day.splice(day.ends[-1] - 7, len(day.data), b"")
    result = pocmeter("verify", day.folder)
    assert (result.returncode, "torn tail" in result.stdout) == (0, True)


def test_verify_does_not_call_a_file_without_any_record_intact(day, capsys):
    day.splice(0, len(day.data), random.Random(3).randbytes(5000))
    with pytest.raises(typer.Exit):
        verify_command.command(day.folder)
    assert capsys.readouterr().out.splitlines()[-1].startswith("The log holds no record.")


def test_a_newer_format_is_neither_read_nor_appended_to(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(header, "FORMAT", 2)
        Day(tmp_path)
    for use in (open_campaign, verify, lambda folder: LogWriter(folder, SITE)):
        with pytest.raises(InputError, match=r"format 2.*newer pocmeter"):
            use(tmp_path)
