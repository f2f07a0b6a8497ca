"""Reporting again: with single keys changed, on a span, and after a late correction."""

import json
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from pypdf import PdfReader
from support.reports import plain
from support.sites import make_site
from support.weeks import emitting, finished_week
from typer.testing import CliRunner

from pocmeter.cli import build_app
from pocmeter.cli._settings import with_settings
from pocmeter.evaluate.stored_report import stored_report
from pocmeter.log.amending import amend
from pocmeter.log.archive import save_archive
from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import earlier_reports
from pocmeter.records.base import from_us
from pocmeter.report.job import write_report
from pocmeter.site import parse_site
from pocmeter_drivers.errors import InputError


def page_one(path):
    return plain(PdfReader(path).pages[0].extract_text())


def has_warning(archive):
    with zipfile.ZipFile(archive) as opened:
        return "report/OUTDATED.txt" in opened.namelist()


def pocmeter(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_late_correction_is_on_page_one_and_travels_in_the_archive(tmp_path):
    folder, reports = tmp_path / "data", tmp_path / "data/report"
    measured = finished_week(folder, "Mill", 150).site
    assert write_report(folder, short=True).data["verdict"] == "fails"
    lunch = {"start": "2022-05-03T12:00:00", "end": "2022-05-03T13:00:00"}
    # Four times the agreed power doubles the limit.
    corrected = make_site(
        site={"name": "Mill"}, grid={"agreed_kva": 1108}, assessment={"exclude": [lunch]}
    )
    amend(folder, corrected, "test")
    assert stored_report(reports).outdated_by(corrected, None) == "parameters"
    assert has_warning(save_archive(folder, tmp_path))
    on_meter = write_report(folder).data
    assert on_meter["verdict"] == "complies"
    assert stored_report(reports).outdated_by(corrected, open_campaign(folder).end_us) is None
    for said in ("from 277 kVA to 1108 kVA", "Corrected in the log after", "Excluded spans"):
        assert said in page_one(reports / "report.pdf").replace("1,108", "1108")
    assert "keeps to its limits" in page_one(reports / "letter.pdf")
    [earlier] = earlier_reports(reports).values()
    assert stored_report(earlier).verdict == "fails"

    archive = save_archive(folder, tmp_path)
    assert not has_warning(archive)
    assert json.loads(pocmeter("report", archive, "--json")) == on_meter
    assert parse_site(pocmeter("site", archive)) == corrected
    assert parse_site(pocmeter("site", archive, "--as-measured")) == measured


def test_a_span_is_judged_alone_for_every_phenomenon(tmp_path):
    values, bad = emitting(50, 1008 + 288), emitting(150, 288)
    for field in ("magnitude", "angle_deg"):
        values.rows[field][:288] = bad.rows[field]
    values.rows["unbalance_pct"][:, 0] = np.where(np.arange(1296) < 288, 3, 0.5)
    campaign = finished_week(tmp_path, "Mill", None, values)
    start = from_us(campaign.start_us, campaign.site.site.zone) + timedelta(2)
    whole = write_report(tmp_path).data
    arguments = ("--from", f"{start:%Y-%m-%d}", "--set", "letter.reference=17", "--short", "--json")
    part = json.loads(pocmeter("report", tmp_path, *arguments))
    assert (whole["verdict"], part["verdict"]) == ("fails", "complies")
    assert '"fails"' in json.dumps(whole["en50160"])
    assert '"fails"' not in json.dumps(part["en50160"])
    assert (part["start"], part["whole_campaign"]) == (start.isoformat(), False)
    assert "Only the span from" in page_one(tmp_path / "report/report.pdf")
    assert "Only the span from" in page_one(tmp_path / "report/letter.pdf")
    assert open_campaign(tmp_path).digest() == campaign.digest()


@pytest.mark.parametrize(
    ("span", "said"),
    [
        ({"start": "2001-01-01", "end": "2001-01-02"}, "which runs from"),
        ({"start": "2025-01-02", "end": "2025-01-01"}, "must be later"),
        ({"end": "teatime"}, "teatime"),
    ],
)
def test_a_bad_span_is_refused(tmp_path, span, said):
    finished_week(tmp_path, "Mill", 50, emitting(50, 3))
    with pytest.raises(InputError, match=said):
        write_report(tmp_path, **span)


def test_settings_lie_on_top_of_the_site():
    settings = ["grid.agreed_kva = 300,5", 'site.name="A=B"', 'corrections.reversed=["I2"]']
    assert with_settings(make_site(), [*settings, "grid.at_busbar="]) == make_site(
        grid={"agreed_kva": 300.5, "at_busbar": None},
        site={"name": "A=B"},
        corrections={"reversed": ["I2"]},
    )


def test_a_setting_may_be_a_list_of_tables():
    setting = 'assessment.exclude=[{start = 2025-03-24T08:00:00, reason = "Test"}]'
    assert with_settings(make_site(), [setting]).assessment.exclude[0].reason == "Test"


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (["agreed_kva=300"], "Did you mean grid.agreed_kva"),
        (["grid.agred_kva=300"], "Did you mean grid.agreed_kva"),
        (["grid.agreed_kva"], "lacks a value"),
        (["grid.agreed_kva=lots"], "(?s)--set.*agreed_kva"),
        (["site.name=A", "site.name=B"], "twice"),
    ],
)
def test_a_bad_setting_is_named(settings, said):
    with pytest.raises(InputError, match=said):
        with_settings(make_site(), settings)
