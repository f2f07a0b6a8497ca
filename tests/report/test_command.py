import html
import json
import re

import pytest
from blake3 import blake3
from support.command import pocmeter
from support.emission import logged, spectrum, week_of
from support.reports import pdf_pages, plain, strings
from support.sites import make_site, site_text

from pocmeter.log.archive import write_archive
from pocmeter.log.writer import LogWriter
from pocmeter.report.job import write_report
from pocmeter_drivers.errors import InputError

#: Half the sample site's published limit of order 5, 58.18 A.
HALF = spectrum(100, h5=29.09)


@pytest.fixture
def campaign(tmp_path):
    logged(tmp_path / "data", make_site(), week_of(current=HALF))
    return tmp_path / "data"


def log_hash(folder):
    files = sorted(folder.glob("*.pqlog"))
    return blake3(b"".join(path.read_bytes() for path in files)).hexdigest()


def fifth(data):
    (week,) = data["periods"]
    assert (week["kind"], week["start"], week["whole"]) == ("week", "2022-05-02", True)
    return next(one for one in week["results"] if (one["order"], one["phase"]) == (5, "L2"))


def test_the_command_writes_three_files_in_the_fixed_form(campaign):
    run = pocmeter("report", campaign)
    assert (run.returncode, run.stderr) == (0, "")
    verdict, *paths = run.stdout.splitlines()
    assert verdict.startswith("The installation keeps to its limits.")
    assert paths == [str(campaign / "report" / f"report.{end}") for end in ("pdf", "html", "json")]
    data = json.loads((campaign / "report" / "report.json").read_text())
    assert (data["format"], data["verdict"]) == (1, "complies")
    assert (data["events"], data["impedance_estimate"]) == ([], [])
    assert fifth(data)["current"] == pytest.approx(50, abs=0.05)
    assert {"magnitude", "difference", "verdict"} < fifth(data).keys()
    assert data["data_blake3"] == log_hash(campaign)


def test_reassessment_changes_the_verdict_and_not_the_log(campaign, tmp_path):
    before = log_hash(campaign)
    corrected = tmp_path / "corrected.toml"
    corrected.write_text(site_text(sensors={"current_ratio": 5}))
    out = tmp_path / "new" / "folder"
    run = pocmeter("report", campaign, "--site", corrected, "--out", out, "--language=DE", "--json")
    data = json.loads(run.stdout)
    assert (run.returncode, data["verdict"]) == (0, "fails")
    assert fifth(data)["current"] == pytest.approx(250, abs=0.25)
    assert data == json.loads((out / "report.json").read_text())
    assert '<html lang="de">' in (out / "report.html").read_text()
    assert log_hash(campaign) == before and not (campaign / "report").exists()


def test_pdf_and_html_say_the_same(campaign):
    report = write_report(campaign)
    in_pdf = "".join("".join(pdf_pages(report)).split())
    in_html = plain(html.unescape(re.sub("<[^>]*>", " ", report.files[1].read_text())))
    texts = set(strings([report.document.cover, report.document.blocks]))
    assert len(texts) > 200
    assert [text for text in texts if text not in in_html] == []
    assert [text for text in texts if text.replace(" ", "") not in in_pdf] == []
    assert report.data["data_blake3"] in in_pdf and report.data["parameters_sha256"] in in_pdf


def test_an_archive_in_another_language_gives_the_same_json(campaign, tmp_path):
    write_archive(campaign, tmp_path / "week.zip")
    from_archive = write_report(tmp_path / "week.zip", language="de")
    assert from_archive.files[0] == tmp_path / "week-report" / "report.pdf"
    assert from_archive.files[2].read_text() == write_report(campaign).files[2].read_text()


def test_a_report_while_the_meter_writes(tmp_path):
    values, shares = week_of(current=HALF), []
    with LogWriter(tmp_path, make_site(), origin="simulator", simulated=True) as writer:
        writer.append(values.part(slice(100)))
        writer.sync()

        def measure_on(share):
            writer.append(values.part(slice(100 + len(shares), 101 + len(shares))))
            writer.sync()
            shares.append(share)

        report = write_report(tmp_path, progress=measure_on)
    assert report.data["coverage"]["10min"]["valid"] == 100
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 2
    assert all("SIMULATED DATA" in page for page in pdf_pages(report))


def test_a_folder_without_a_campaign_is_bad_input(tmp_path):
    run = pocmeter("report", tmp_path, "--json")
    assert (run.returncode, run.stdout) == (2, "")
    assert "holds no campaign" in run.stderr and not list(tmp_path.iterdir())


def test_an_output_folder_that_is_a_file_is_bad_input(campaign, tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match=r"taken is a file\. Name another folder with --out"):
        write_report(campaign, out=tmp_path / "taken" / "report")


def test_an_unknown_language_is_bad_input(tmp_path):
    with pytest.raises(InputError, match='Choose "en" or '):
        write_report(tmp_path, language="xx")
