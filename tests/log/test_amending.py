"""Corrections after the end, deletion, spans, and what an archive carries."""

import shutil
import zipfile
from pathlib import Path

import pytest
from support.emission import logged
from support.sites import make_site
from support.weeks import emitting, finished_week

from pocmeter.log.amending import amend, delete_campaign
from pocmeter.log.archive import download_name, save_archive, unpack_reports
from pocmeter.log.campaign import open_campaign
from pocmeter.log.card import Card
from pocmeter.log.folder import day_paths, past_campaigns, shelve_campaign
from pocmeter.log.reading import read_values
from pocmeter.log.verify import verify
from pocmeter.records.values import SLOT, Interval
from pocmeter.site import parse_site
from pocmeter_drivers.errors import InputError

TEN = Interval.TEN_MINUTES


def test_a_correction_is_appended_and_rescales_every_value(tmp_path):
    before = finished_week(tmp_path, "Mill", 50, emitting(50, 200))
    stored = [path.read_bytes() for path in day_paths(tmp_path)]
    corrected = make_site(sensors={"current_ratio": 2})
    amend(tmp_path, make_site(sensors={"current_ratio": 5}), "test")
    amend(tmp_path, corrected, "test")
    after = open_campaign(tmp_path)
    assert all(map(bytes.startswith, (path.read_bytes() for path in day_paths(tmp_path)), stored))
    assert (after.site, after.measured_site) == (corrected, before.site)
    assert [site.sensors.current_ratio for _, site in after.amendments()] == [5, 2]
    assert after.site_changes() == before.site_changes()
    for batch in read_values(after, None, TEN):
        assert batch.rows["magnitude"][:, SLOT["I1"], 1] == pytest.approx(760, rel=1e-3)
        assert not batch.rows["flags"].any()
    assert not any(check.losses for check in verify(tmp_path))


def test_a_released_log_takes_a_correction(tmp_path):
    released = next((Path(__file__).parent / "format-1").rglob("*.pqlog")).parent
    folder = shutil.copytree(released, tmp_path / "campaigns/old")
    site = open_campaign(folder).site
    renamed = site.model_copy(update={"site": site.site.model_copy(update={"name": "New"})})
    amend(folder, renamed, "test")
    after = open_campaign(folder)
    assert (after.site.site.name, after.measured_site) == ("New", site)
    assert after.span(TEN) == open_campaign(released).span(TEN)


def test_a_running_campaign_is_neither_amended_nor_deleted(tmp_path):
    digest = logged(tmp_path, make_site(), emitting(50, 3)).digest()
    for act in (lambda: amend(tmp_path, make_site(), "test"), lambda: delete_campaign(tmp_path)):
        with pytest.raises(InputError, match="End it first"):
            act()
    assert open_campaign(tmp_path).digest() == digest


def test_deleting_the_ended_campaign_spares_the_past_ones_and_the_pin(tmp_path):
    finished_week(tmp_path, "Mill", 50, emitting(50, 3))
    kept = shelve_campaign(tmp_path, "Mill", Card())
    finished_week(tmp_path, "Mill", 50, emitting(50, 3))
    (tmp_path / "report").mkdir()
    (tmp_path / "web.pin").touch()
    delete_campaign(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["campaigns", "web.pin"]
    assert list((tmp_path / "campaigns").iterdir()) == past_campaigns(tmp_path) == [kept]


def test_a_span_holds_only_the_values_that_lie_wholly_in_it(tmp_path):
    campaign = finished_week(tmp_path, "Mill", 50, emitting(50, 400))
    start_us, step_us = campaign.start_us, TEN.length_us
    part = campaign.within(start_us + step_us // 2, start_us + 200 * step_us - step_us // 2)
    assert part.span(TEN) == (start_us + step_us, start_us + 199 * step_us)
    assert sum(len(batch.rows) for batch in part.values(TEN, 0, 2**60)) == 198
    assert part.notes() == campaign.notes() != []


def test_an_archive_is_named_for_the_customer_and_carries_site_and_reports(tmp_path):
    site = make_site(site={"name": 'Bäckerei "Süß"/../', "language": "de"})
    logged(tmp_path / "data", site, emitting(50, 3))
    for name in ("report.pdf", "earlier/2025-01-01T000000Z-abc/report.pdf"):
        (tmp_path / "data/report" / name).parent.mkdir(parents=True)
        (tmp_path / "data/report" / name).write_text(name)
    path = save_archive(tmp_path / "data", tmp_path)
    assert path.name == f"Baeckerei-Suess-{day_paths(tmp_path / 'data')[0].stem}-campaign.zip"
    assert download_name(path, "campaign.zip") == path.name
    with zipfile.ZipFile(path, "a") as archive:
        assert parse_site(archive.read("site.toml").decode()) == site
        archive.writestr("report/../../escaped.pdf", "")
    unpack_reports(path, tmp_path / "a/b")
    assert not list(tmp_path.rglob("escaped.pdf"))
    assert len(list((tmp_path / "a/b").rglob("*.pdf"))) == 2
