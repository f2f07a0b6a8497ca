"""A new phenomenon is one entry in the list, and gets verdicts, a section, JSON and registers."""

import json
import struct
import subprocess
import sys

import pytest
from pypdf import PdfReader
from support.emission import at, balanced, logged, spectrum, values_of
from support.needs import ROOT
from support.reports import plain
from support.sites import make_site
from support.toy_phenomenon import ADDRESS, PEAK

from pocmeter.evaluate.conclusions import CONCLUSIONS_FILE, read_conclusions
from pocmeter.evaluate.phenomenon import Evaluation

#: The one line that a new phenomenon needs, before anything reads the list.
PLUG_IN = """
import json, sys
from pathlib import Path
from pocmeter.evaluate import phenomena
from support.toy_phenomenon import ADDRESS, PEAK
phenomena.PHENOMENA += (PEAK,)
"""
REPORT = """
from pocmeter import write_report
write_report(sys.argv[1])
"""
SERVE = """
from types import SimpleNamespace
import pocmeter.interfaces.modbus.server
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.conclusions import read_conclusions
from pocmeter.interfaces.modbus.registers import registers
from pocmeter.interfaces.modbus.registers import Registers
from pocmeter.live.snapshot import ReportState, Snapshot
from pocmeter.log.campaign import open_campaign
from pocmeter.site.modbus import Modbus

def words(report):
    meter = SimpleNamespace(snapshot=lambda: Snapshot(report=report))
    return Registers(meter, Modbus()).read(ADDRESS, 3)

campaign = open_campaign(sys.argv[1])
conclusions = Evaluation(campaign, campaign.site).conclusions(phenomena.PHENOMENA)
print(json.dumps({
    "before": words(ReportState()),
    "after": words(ReportState("done", conclusions=read_conclusions(Path(sys.argv[1], "report")))),
    "addresses": {one.name: one.address for one in registers() if one.name.startswith("peak.")},
    "verdicts": {one.kind: one.verdict for one in conclusions},
    "modules": sorted(sys.modules),
}))
"""


def campaign_of(folder, *daily_a):
    """Each day draws this current, with a 5th harmonic of 1 A."""
    days = (
        values_of(balanced(current=spectrum(amperes, h5=1)), 144, start=at(day))
        for day, amperes in enumerate(daily_a)
    )
    return logged(folder, make_site(), *days)


def run_with_toy(script, folder):
    command = [sys.executable, "-c", PLUG_IN + script, str(folder)]
    return subprocess.run(
        command, cwd=ROOT / "tests", stdout=subprocess.PIPE, text=True, check=True
    ).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy") / "data"
    campaign_of(folder, 100, 100, 150, 100, 100, 100, 100)
    run_with_toy(REPORT, folder)
    return folder


@pytest.fixture(scope="module")
def served(folder):
    return json.loads(run_with_toy(SERVE, folder))


def test_it_gets_a_finding_on_page_one_and_a_section(folder):
    pages = [plain(page.extract_text()) for page in PdfReader(folder / "report/report.pdf").pages]
    assert "fails" in pages[0].partition("Peak of L1")[2][:10]
    assert any("The peak current It reached 150 A." in page for page in pages[1:])


def test_its_fields_join_report_json_whose_verdict_stays_that_of_the_harmonics(folder):
    data = json.loads((folder / "report/report.json").read_text())
    assert (data["peak_current_a"], data["verdict"]) == (pytest.approx(150, rel=1e-3), "complies")


def test_its_registers_show_the_latest_report_and_are_blank_without_one(served):
    assert served["addresses"] == {"peak.verdict": ADDRESS, "peak.current": ADDRESS + 1}
    assert served["before"] == [0xFFFF, 0x7FC0, 0]
    decoded = struct.unpack(">Hf", struct.pack(">3H", *served["after"]))
    assert decoded == (4, pytest.approx(150, rel=1e-3))


def test_verdicts_and_registers_need_no_section_chart_or_report_library(served):
    expected = {"harmonics": "complies", "supply.en50160": "undecided", "peak": "fails"}
    assert served["verdicts"].items() >= expected.items()
    heavy = (".sections", "evaluate.document", "pocmeter.report", "reportlab", "jinja2")
    assert [name for name in served["modules"] if any(part in name for part in heavy)] == []


@pytest.mark.parametrize(
    ("daily_a", "verdict", "reasons"),
    [
        ([100] * 3, "undecided", ("part_period",)),
        ([100, 150], "fails", ()),
        ([100] * 9, "complies", ()),
        ([100] * 8 + [150], "fails", ()),
    ],
)
def test_a_part_week_counts_only_where_it_fails_for_certain(tmp_path, daily_a, verdict, reasons):
    campaign = campaign_of(tmp_path, *daily_a)
    (conclusion,) = Evaluation(campaign, campaign.site).conclusions([PEAK])
    assert (conclusion.verdict, conclusion.reasons) == (verdict, reasons)


@pytest.mark.parametrize(
    "content",
    [
        None,
        b"",
        b"\xff\xfe{",
        b"[]",
        b'{"peak": {"kind": "peak", "verdict": "fine", "reasons": [], "figures": {}}}',
        b'{"peak": {"kind": "peak", "verdict": "fails", "reasons": [], "figures": {"a": "x"}}}',
    ],
)
def test_missing_or_damaged_conclusions_are_none(tmp_path, content):
    if content is not None:
        (tmp_path / CONCLUSIONS_FILE).write_bytes(content)
    assert read_conclusions(tmp_path) == {}
