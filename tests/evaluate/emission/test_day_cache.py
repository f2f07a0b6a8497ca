"""The cache of finished days spares work, and never changes a result."""

import errno
import os
import shutil
import zipfile
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from blake3 import blake3
from tests.support.emission import SHORT, at, balanced, logged, spectrum, values_of
from tests.support.sites import make_site
from tests.support.waiting import wait_until

from pocmeter import write_report
from pocmeter.evaluate.attribution.bursts import BurstCounter
from pocmeter.evaluate.attribution.study import prepare_last_day
from pocmeter.evaluate.emission import assess, day_cache
from pocmeter.evaluate.emission.day_cache import DayCache
from pocmeter.log.amending import amend
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import open_campaign
from pocmeter.log.card import Card
from pocmeter.log.folder import CACHE_FOLDER, day_paths, shelve_campaign
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter.measure.tracking import Tracker
from pocmeter.records.base import Note, to_us
from pocmeter.records.values import CURRENTS, Flag
from pocmeter.rules.impedance import supply_impedance
from pocmeter.supervisor.day_ranking import LOOK_EVERY_S, DayRanking

#: With limits for two orders only, a day is judged quickly.
RULES = {
    "standard": "contract",
    "short_term_factor": 1.2,
    "contract_current_a": {"5": 20, "7": 20},
    "contract_voltage_v": {"5": 1},
}
SITE = make_site(rules=RULES)
COUNT = 120


def evening(day, seed=0):
    """Six minutes of varying values up to the end of this day, with a gap and some flags."""
    channels = balanced(spectrum(230, h5=4j), spectrum(100, h5=20, h7=9j))
    values = values_of(channels, COUNT + 3, SHORT, at(day + 1) - timedelta(seconds=3 * (COUNT + 3)))
    random = np.random.default_rng([day, seed])
    values.rows["magnitude"][:, CURRENTS] *= random.uniform(0.5, 1.5, (COUNT + 3, 3, 1))
    values.rows["flags"][40:44] = Flag.CLIPPED
    return values.part(np.delete(np.arange(COUNT + 3), [70, 71, 72]))


def morning(day):
    return values_of(balanced(), 10, SHORT, at(day))


@pytest.fixture
def folder(tmp_path):
    """Two finished days, and ten values of a third."""
    logged(tmp_path / "data", SITE, evening(0), evening(1), morning(2), origin="adc")
    return tmp_path / "data"


@pytest.fixture
def ranked(monkeypatch):
    """Returns how many values have been ranked since it was last called."""
    counts, add = [], Tracker.add

    def counting(self, values, valid):
        counts.append(len(valid))
        add(self, values, valid)

    def taken():
        return sum(counts.pop() for _ in range(len(counts)))

    monkeypatch.setattr(Tracker, "add", counting)
    return taken


def found(folder, cached, site=None, **options):
    campaign = open_campaign(folder)
    bursts, cache = BurstCounter(site or campaign.site), DayCache(campaign) if cached else None
    one = assess(campaign, site, follower=bursts, cache=cache, plots=False, **options)
    if cache:
        cache.prune()
    judgements = [one, *([one.alternative] if one.alternative else [])]
    return (
        [(day.span, day.coverage, day.results) for each in judgements for day in each.periods],
        (one.gaps, one.flagged, one.notices, one.channels, one.without_current, one.data_hash),
        [bursts.result(phase, 5) for phase in range(3)],
    )


def entries(folder):
    return sorted((folder / CACHE_FOLDER).iterdir())


def test_finished_days_are_not_ranked_again(folder, ranked):
    expected = found(folder, cached=False)
    assert (ranked(), (folder / CACHE_FOLDER).exists()) == (2 * COUNT + 10, False)
    assert (found(folder, cached=True), ranked()) == (expected, 2 * COUNT + 10)
    assert (found(folder, cached=True), ranked()) == (expected, 10)
    assert expected[2][0].count > 0


def test_the_hash_is_that_of_the_files_while_the_log_grows(folder, ranked):
    found(folder, cached=True)
    logged(folder, SITE, Note(to_us(at(0, hours=1)), "stop"), evening(2), morning(3), origin="adc")
    ranked()
    later = found(folder, cached=True)
    assert ranked() == 10 + COUNT + 10
    assert later == found(folder, cached=False)
    assert later[1][-1] == blake3(b"".join(p.read_bytes() for p in day_paths(folder))).hexdigest()


@pytest.mark.parametrize(
    "changes",
    [
        {"site": {"timezone": "America/New_York"}},
        {"grid": {"at_busbar": False}},
        {"sensors": {"current_ratio": 1.1}},
        {"corrections": {"factors": {"I2": 2}}},
        {"rules": RULES | {"contract_current_a": {"5": 10}}},
        {"assessment": {"current_threshold_a": 15}},
        {"assessment": {"exclude": [{"start": at(1, minutes=-4), "end": at(1, minutes=-2)}]}},
    ],
    ids=str,
)
def test_other_settings_are_not_answered_from_the_cache(folder, changes):
    before, site = found(folder, cached=True), make_site(**{"rules": RULES} | changes)
    assert before != found(folder, True, site) == found(folder, False, site)
    assert len(entries(folder)) <= 4, "those of the earlier settings are deleted"


def rewrite_a_day(folder):
    logged(folder, SITE, evening(0, seed=1), origin="adc")


def damage_a_day(folder):
    with day_paths(folder)[0].open("r+b") as file:
        file.seek(50_000)
        file.write(b"wrong")


def correct_the_clock(folder):
    with LogWriter(folder, SITE, origin="adc") as log:
        log.append(values_of(balanced(), 10, SHORT, at(2, hours=1)))
        log.begin_timeline(-7200 * 1_000_000)


def amend_the_site(folder):
    logged(folder, SITE, Note(to_us(at(2)), "campaign", {"state": "ended"}), origin="adc")
    amend(folder, make_site(rules=RULES, sensors={"current_ratio": 2}), "test")


@pytest.mark.parametrize("change", [rewrite_a_day, damage_a_day, correct_the_clock, amend_the_site])
def test_a_changed_log_is_not_answered_from_the_cache(folder, change):
    before = found(folder, cached=True)
    change(folder)
    after = found(folder, cached=True)
    assert after[0] != before[0]
    assert after == found(folder, cached=False)


def test_a_new_estimate_is_ranked_alone(folder, ranked):
    stated = supply_impedance(SITE)
    for factor, count in ((2, 2 * (2 * COUNT + 10)), (3, 2 * COUNT + 20), (3, 20)):
        other = replace(stated, phase_ohm=stated.phase_ohm * factor)
        cached = found(folder, True, alternative=other)
        assert ranked() == count
        assert cached == found(folder, False, alternative=other)
        ranked()
    swapped = {"impedance": other, "alternative": stated}
    assert found(folder, True, **swapped) == found(folder, False, **swapped)


def test_other_software_ranks_again(folder, ranked, monkeypatch):
    found(folder, cached=True)
    ranked()
    monkeypatch.setattr(day_cache, "packages_digest", lambda packages: "newer")
    found(folder, cached=True)
    assert ranked() == 2 * COUNT + 10


def flip_bits(folder):
    for path in entries(folder):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 64
        path.write_bytes(content)


def cut_short(folder):
    for size, path in enumerate(entries(folder)):
        os.truncate(path, 20 * size)


def exchange(folder):
    contents = [path.read_bytes() for path in entries(folder)]
    for path, content in zip(entries(folder), contents[::-1], strict=True):
        path.write_bytes(content)


def put_a_file_in_its_place(folder):
    shutil.rmtree(folder / CACHE_FOLDER)
    (folder / CACHE_FOLDER).touch()


@pytest.mark.parametrize("spoil", [flip_bits, cut_short, exchange, put_a_file_in_its_place])
def test_a_spoilt_cache_only_costs_time(folder, ranked, spoil):
    expected = found(folder, cached=True)
    spoil(folder)
    ranked()
    assert (found(folder, cached=True), ranked()) == (expected, 2 * COUNT + 10)


def test_the_cache_gives_way_on_a_card_that_is_nearly_full(folder, monkeypatch):
    expected, usage = found(folder, cached=True), shutil.disk_usage(folder)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=250_000_000))
    assert (found(folder, cached=True), entries(folder)) == (expected, [])


def test_a_read_error_that_passes_leaves_no_trace(folder, monkeypatch):
    expected, pread, campaign = found(folder, cached=False), os.pread, open_campaign(folder)
    cache = DayCache(campaign)
    data_hash = cache.data_hash()

    def failing(handle, size, offset):
        if offset <= 100_000 < offset + size:
            raise OSError(errno.EIO, "Input/output error")
        return pread(handle, size, offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pread", failing)
        patch.setattr(cache, "data_hash", lambda: data_hash)
        spoilt = assess(campaign, follower=BurstCounter(SITE), cache=cache, plots=False)
    assert spoilt.days[0].coverage != expected[0][0][1]
    assert found(folder, cached=True) == expected


def test_the_last_day_can_be_ranked_ahead(folder, ranked):
    prepare_last_day(open_campaign(folder))
    assert ranked() == COUNT
    cached = found(folder, cached=True)
    assert ranked() == COUNT + 10
    assert cached == found(folder, cached=False)


def test_the_meter_has_a_day_ranked_once_the_next_has_begun(folder, monkeypatch):
    monkeypatch.setattr("pocmeter.supervisor.day_ranking.send_to_background", lambda pid: None)
    ranking = DayRanking(folder)
    for look in range(3):
        ranking.tend(look * LOOK_EVERY_S)
    logged(folder, SITE, morning(3), origin="adc")
    ranking.tend(3 * LOOK_EVERY_S)
    assert not (folder / CACHE_FOLDER).exists()
    ranking.tend(4 * LOOK_EVERY_S)
    wait_until(lambda: len([*folder.glob(f"{CACHE_FOLDER}/*")]) == 2)
    ranking.stop()


def test_the_cache_is_no_part_of_the_campaign(folder, tmp_path):
    first = write_report(folder, cached=True).data
    assert entries(folder)
    assert write_report(folder, cached=True).data == first
    assert not any(check.damaged for check in verify(folder))
    write_archive(folder, tmp_path / "campaign.zip")
    with zipfile.ZipFile(tmp_path / "campaign.zip") as archive:
        assert not any(CACHE_FOLDER in name for name in archive.namelist())
    shelve_campaign(folder, "done", Card())
    assert not [*folder.rglob(CACHE_FOLDER)]
